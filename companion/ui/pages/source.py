"""What a page that analyses the data is given."""

from datetime import tzinfo
from typing import Protocol

from companion.estimation.history import History
from companion.estimation.setup import Setup
from companion.live.estimation.plugin_list import PluginList
from companion.ui.theme import Theme
from companion.units import Unit


class Source(Protocol):
    """The user's log, or the files being replayed. Read each property anew: settings change."""

    @property
    def simulated(self) -> bool: ...

    @property
    def history(self) -> History:
        """May be asked from any thread."""

    @property
    def plugins(self) -> PluginList: ...

    @property
    def setup(self) -> Setup: ...

    @property
    def zone(self) -> tzinfo: ...

    @property
    def unit(self) -> Unit: ...

    @property
    def theme(self) -> Theme: ...
