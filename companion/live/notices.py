"""What a live run has to tell of itself: notices are only shown, and troubles raise the `device` alarm."""

from collections.abc import Sequence

from companion.live.estimation.plugin_list import PluginList
from companion.live.estimation.process import Estimation
from companion.live.worker import Worker
from companion.sources.sink import DeviceStatus
from companion.store.buffered_log import BufferedLog


class Notices:
    """Any thread may use it. Empty texts stand for nothing."""

    def __init__(
        self, log: BufferedLog, estimation: Estimation, plugins: PluginList, workers: Sequence[Worker]
    ) -> None:
        self.notices = {"log": log.log.notice}
        self.troubles: dict[str, str] = {}
        """Both by topic, for what is not asked of the parts below."""
        self.devices: dict[str, DeviceStatus] = {}
        """It is replaced, and never changed."""
        self._log, self._estimation, self._plugins, self._workers = log, estimation, plugins, workers
        self._acknowledged: set[str] = set()

    def acknowledge(self) -> None:
        """The plugins that have failed so far are from now on only shown."""
        self._acknowledged = set(map(str, self._estimation.faults))

    def shown(self) -> list[str]:
        texts = [
            *self.notices.copy().values(),
            "" if self._log.alarming else self._log.problem,
            self._estimation.notice,
            *self._plugins.problems,
            *(text for text in map(str, self._estimation.faults) if text in self._acknowledged),
        ]
        return list(filter(None, texts))

    def alarming(self) -> list[str]:
        texts = [
            self._log.problem if self._log.alarming else "",
            self._log.unreadable,
            *(f"{device.name}: {device.problem}" for device in self.devices.values() if device.alarming),
            *(text for text in map(str, self._estimation.faults) if text not in self._acknowledged),
            *(worker.problem for worker in self._workers),
            *self.troubles.copy().values(),
        ]
        return list(dict.fromkeys(filter(None, texts)))
