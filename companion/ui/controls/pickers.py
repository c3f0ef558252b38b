"""Choosing estimators, forecasters and lanes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QPushButton

from companion.api import Estimator, Forecaster
from companion.estimation.setup import AUTO
from companion.ui.context import Context
from companion.ui.plot.lane import LANES


def _menu_button(name: str, fill: Callable[[QMenu], None]) -> QPushButton:
    """The menu is filled when it opens, so plugins need not be loaded to draw the window."""
    made = QPushButton(name)
    made.setAccessibleName(name)
    menu = QMenu(made)

    def refill() -> None:
        menu.clear()
        fill(menu)

    menu.aboutToShow.connect(refill)
    made.setMenu(menu)
    return made


def plugin_picker(context: Context, role: str) -> QPushButton:
    """`role` is `estimator` or `forecaster`."""

    def fill(menu: QMenu) -> None:
        plugins, group = context.plugins, QActionGroup(menu)
        for name in [AUTO, *plugins.names(Estimator)] if role == "estimator" else plugins.names(Forecaster):
            action = menu.addAction(name, partial(context.prefer, **{role: name}))
            action.setCheckable(True)
            action.setChecked(name == getattr(context.preferences, role))
            group.addAction(action)

    def relabel() -> None:
        picker.setText(f"{role.title()}: {getattr(context.preferences, role)}")

    picker = _menu_button(role.title(), fill)
    context.restyled.connect(relabel)
    relabel()
    return picker


def show_picker(context: Context, lanes: Callable[[], Sequence[str]]) -> QPushButton:
    def fill(menu: QMenu) -> None:
        estimators = {name: name for name in context.plugins.names(Estimator)}
        chosen = context.preferences.overlays
        _add_choices(menu, "Overlay estimators", estimators, chosen, lambda names: context.prefer(overlays=names))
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
