"""Choosing estimators, forecasters and lanes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from textwrap import shorten

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QPushButton

from companion.api import Estimator, Forecaster
from companion.estimation.setup import AUTO
from companion.live.display.plain_names import PLAIN_NAMES, plain_name
from companion.ui.context import Context
from companion.ui.plot.lane import LANES


def _menu_button(name: str, fill: Callable[[QMenu], None]) -> QPushButton:
    """The menu is filled when it opens, so plugins need not be loaded to draw the window."""
    made = QPushButton(name)
    made.setAccessibleName(name)
    menu = QMenu(made)

    def refill() -> None:
        menu.clear()
        for inner in (*menu.findChildren(QMenu), *menu.findChildren(QActionGroup)):
            inner.deleteLater()
        fill(menu)

    menu.aboutToShow.connect(refill)
    made.setMenu(menu)
    return made


def plugin_picker(context: Context, role: str) -> QPushButton:
    """`role` is `estimator` or `forecaster`."""

    def fill(menu: QMenu) -> None:
        group, chosen = QActionGroup(menu), getattr(context.preferences, role)

        def add(to: QMenu, name: str) -> None:
            action = _add_plugin(context, to, name, name == chosen, partial(context.prefer, **{role: name}))
            group.addAction(action)

        if role == "estimator":
            for name in PLAIN_NAMES:
                add(menu, name)
            menu.addSeparator()
        others = menu.addMenu("Published methods, and your own") if role == "estimator" else menu
        for name in context.plugins.names(Estimator if role == "estimator" else Forecaster):
            if name not in PLAIN_NAMES:
                add(others, name)

    def relabel() -> None:
        name, title = getattr(context.preferences, role), "Glucose" if role == "estimator" else "Forecast"
        picker.setText(PLAIN_NAMES[name] if name in PLAIN_NAMES.keys() - {AUTO} else f"{title}: {plain_name(name)}")

    picker = _menu_button(role.title(), fill)
    picker.setMinimumWidth(150)  # On a small screen a long name gives way.
    context.restyled.connect(relabel)
    relabel()
    return picker


def _add_plugin(context: Context, menu: QMenu, name: str, chosen: bool, choose: Callable[[], None]) -> QAction:
    """One without a plain name is described as soon as the list of plugins has come from its process."""
    action = menu.addAction(plain_name(name), choose)
    action.setCheckable(True)
    action.setChecked(chosen)

    def describe() -> None:
        about = next((its.description for its in context.plugins.plugins if its.name == name), "")
        action.setText(f"{name}: {shorten(about, 110, placeholder='…')}".replace("&", "&&") if about else name)

    if name not in PLAIN_NAMES:
        describe()
        if action.text() == name:
            context.plugins.look_once()
            connection = context.changed.connect(describe)
            action.destroyed.connect(lambda: QObject.disconnect(connection))
    return action


def show_picker(context: Context, lanes: Callable[[], Sequence[str]]) -> QPushButton:
    def fill(menu: QMenu) -> None:
        beside, chosen = menu.addMenu("Another method beside it"), context.preferences.overlays
        for name in sorted(context.plugins.names(Estimator), key=lambda name: name not in PLAIN_NAMES):
            toggled = tuple(sorted({*chosen} ^ {name}))
            _add_plugin(context, beside, name, name in chosen, partial(context.prefer, overlays=toggled))
        present = {kind: title for kind, (title, _) in LANES.items() if kind in context.feed.streams.spans}
        _add_choices(menu, "Armband", present, lanes(), lambda kinds: context.prefer(lanes=kinds or ("none",)))

    return _menu_button("Show", fill)


def _add_choices(
    menu: QMenu,
    title: str,
    offered: Mapping[str, str],
    chosen: Sequence[str],
    choose: Callable[[tuple[str, ...]], None],
) -> None:
    if offered:
        menu.addSeparator()
        menu.addAction(title).setEnabled(False)
    for name, text in offered.items():
        toggled = tuple(other for other in offered if (other in chosen) != (other == name))
        action = menu.addAction(text, partial(choose, toggled))
        action.setCheckable(True)
        action.setChecked(name in chosen)
