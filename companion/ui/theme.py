"""The light and dark looks."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """Colours as `#rrggbb`. Those for text have a contrast of at least 4.5 on `window` and `surface`."""

    dark: bool
    window: str
    surface: str
    text: str
    muted: str
    line: str
    accent: str
    on_accent: str
    in_range: str
    high: str
    low: str
    estimate: str
    series: tuple[str, ...]
    """For lines that are told apart; give each its own dash as well."""


LIGHT = Theme(
    dark=False,
    window="#f3f5f7",
    surface="#ffffff",
    text="#17212b",
    muted="#566270",
    line="#d9dee4",
    accent="#1565b0",
    on_accent="#ffffff",
    in_range="#14705a",
    high="#935600",
    low="#a3121e",
    estimate="#6b46b0",
    series=("#1565b0", "#b35300", "#14705a", "#a8327d", "#6b46b0", "#566270"),
)
DARK = Theme(
    dark=True,
    window="#12171d",
    surface="#1b222b",
    text="#dde3ea",
    muted="#9aa7b5",
    line="#323c48",
    accent="#6cb2f5",
    on_accent="#0c1620",
    in_range="#57c7a5",
    high="#f0b050",
    low="#ff9d9d",
    estimate="#bba2f2",
    series=("#6cb2f5", "#f5a25d", "#57c7a5", "#f08cc5", "#bba2f2", "#9aa7b5"),
)


def choose_theme(name: str) -> Theme:
    """`light`, `dark`, or the desktop's."""
    if name in ("light", "dark"):
        return DARK if name == "dark" else LIGHT
    return DARK if QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def apply_theme(theme: Theme) -> None:
    """Widgets choose a look with the property `role`: `card`, `title`, `heading`, `muted`, `error` or `primary`."""
    application, style = QApplication.instance(), _style(theme)
    if not isinstance(application, QApplication) or application.styleSheet() == style:
        return
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.surface), QColor(theme.window))
    for roles, colour in (
        ((role.Base, role.ToolTipBase, role.Button), theme.surface),
        ((role.AlternateBase,), theme.window),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), theme.text),
        ((role.PlaceholderText,), theme.muted),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, tint(theme.muted, 0.6))
    application.setPalette(palette)
    application.setStyleSheet(style)


def _picture(name: str) -> str:
    path = Path(str(files("companion_resources")), f"{name}.svg").as_posix().replace('"', '\\"')
    return f'url("{path}")'


def _style(t: Theme) -> str:
    edge = tint(t.muted, 0.55).name(QColor.NameFormat.HexArgb)
    return f"""
    QFrame[role=card] {{ background: {t.surface}; border: 1px solid {t.line}; border-radius: 10px; }}
    QLabel[role=title] {{ font-size: 15pt; font-weight: 600; }}
    QLabel[role=heading] {{ font-weight: 600; }}
    QLabel[role=muted] {{ color: {t.muted}; }}
    QLabel[role=mark] {{
        background: {t.text}; color: {t.surface}; font-weight: 600; border-radius: 6px; padding: 3px 8px; }}
    QLabel[role=error] {{ color: {t.low}; font-weight: 600; }}
    QPushButton, QToolButton[role=button] {{
        background: {t.surface}; color: {t.text}; border: 1px solid {t.line}; border-radius: 6px; padding: 5px 11px; }}
    QPushButton:hover, QToolButton[role=button]:hover {{ border-color: {t.muted}; }}
    QPushButton:checked, QPushButton:pressed {{ background: {t.line}; }}
    QPushButton[role=primary] {{ background: {t.accent}; color: {t.on_accent}; border-color: {t.accent}; }}
    QPushButton:focus, QToolButton[role=button]:focus {{ border: 2px solid {t.text}; padding: 4px 10px; outline: 0; }}
    QPushButton:disabled {{ background: {t.window}; color: {t.muted}; border-color: {t.line}; }}
    QPushButton[role=span] {{
        padding: 3px 7px; border-color: transparent; background: transparent; color: {t.muted}; }}
    QPushButton[role=span]:checked, QPushButton[role=span]:hover {{ color: {t.text}; background: {t.line}; }}
    QPushButton[role=span]:focus {{ border: 2px solid {t.text}; padding: 2px 6px; }}
    QLineEdit, QComboBox, QAbstractSpinBox {{
        background: {t.surface}; color: {t.text}; border: 1px solid {edge}; border-radius: 5px; padding: 3px 5px;
        placeholder-text-color: {t.muted}; }}
    QLineEdit:focus, QComboBox:focus, QAbstractSpinBox:focus {{ border: 2px solid {t.accent}; padding: 2px 4px; }}
    QLineEdit:disabled, QComboBox:disabled, QAbstractSpinBox:disabled {{
        background: {t.window}; color: {t.muted}; border-color: {t.line}; }}
    QComboBox::drop-down, QDateEdit::drop-down {{ border: 0; width: 20px; subcontrol-position: right; }}
    QAbstractSpinBox::up-button, QAbstractSpinBox::down-button {{ border: 0; width: 18px; }}
    QComboBox::down-arrow, QAbstractSpinBox::down-arrow {{ image: {_picture("down")}; width: 10px; height: 10px; }}
    QAbstractSpinBox::up-arrow {{ image: {_picture("up")}; width: 10px; height: 10px; }}
    QScrollBar {{ background: transparent; border: 0; }}
    QScrollBar:vertical {{ width: 14px; }}
    QScrollBar:horizontal {{ height: 14px; }}
    QScrollBar::handle {{ background: {edge}; border-radius: 4px; margin: 3px; min-height: 28px; }}
    QScrollBar::handle:horizontal {{ min-height: 0; min-width: 28px; }}
    QScrollBar::handle:hover {{ background: {t.muted}; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
    QProgressBar {{ background: {t.window}; border: 1px solid {t.line}; border-radius: 5px; text-align: center; }}
    QProgressBar::chunk {{ background: {tint(t.accent, 0.45).name(QColor.NameFormat.HexArgb)}; border-radius: 4px; }}
    QCheckBox::indicator {{ width: 13px; height: 13px; border: 1px solid {t.muted}; border-radius: 3px; }}
    QCheckBox::indicator:checked {{ background: {LIGHT.accent}; border-color: {t.accent}; image: {_picture("tick")}; }}
    QCheckBox::indicator:checked:disabled {{ background: {LIGHT.muted}; border-color: {LIGHT.muted}; }}
    QCheckBox::indicator:focus {{ width: 11px; height: 11px; border: 2px solid {t.text}; }}
    QRadioButton {{ margin-right: 12px; }}
    QRadioButton::indicator {{ width: 12px; height: 12px; border: 1px solid {t.muted}; border-radius: 7px; }}
    QRadioButton::indicator:checked {{ border-color: {t.accent}; background: {t.accent}; }}
    QTabWidget::pane, QScrollArea {{ border: 0; }}
    QTabBar::tab {{ padding: 7px 12px; color: {t.muted}; border: 0; border-bottom: 2px solid transparent; }}
    QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.accent}; }}
    QTabBar::tab:selected:focus {{ background: {t.line}; }}
    QTableView {{ border: 1px solid {t.line}; border-radius: 6px; gridline-color: {t.line}; }}
    QHeaderView::section {{
        background: {t.surface}; color: {t.muted}; border: 0; border-bottom: 1px solid {t.line}; padding: 4px 6px; }}
    QStatusBar::item {{ border: 0; }}
    """


def tone_colours(theme: Theme, tone: str) -> tuple[str, str]:
    """Ink and paper for a value. A low is inverted, with the highest contrast of all."""
    if tone == "low":
        return ("#2b0003", "#ffe0de") if theme.dark else ("#ffffff", "#7d0a14")
    return getattr(theme, tone), theme.surface


def alarm_colours(theme: Theme, alarm: str) -> tuple[str, str]:
    """Ink and paper for an alarm that is not snoozed."""
    if alarm in ("urgent_low", "low"):
        return tone_colours(theme, "low")
    return theme.text, "#4d4228" if theme.dark else "#f6dfb4"
