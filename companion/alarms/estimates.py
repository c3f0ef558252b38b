"""What the estimators have last said, as far as alarms and the current value need it."""

from collections.abc import Iterable

from companion.estimation.outputs import Check
from companion.readings.rows import SENSOR, Row


class Estimates:
    def __init__(self, outputs: Iterable[Row | Check] = ()) -> None:
        self.row: Row | None = None
        """The latest of the estimator on display."""
        self.calibrated: dict[str, Row] = {}
        """The latest calibrated value of each sensor that has one."""
        self.unreliable: dict[str, Row] = {}
        """Each sensor's latest, while its estimator does not vouch for it. It counts only as a low."""
        self.repeat: Check | None = None
        """A fingerstick that the estimator on display wants repeated."""
        for output in outputs:
            self.take(output)

    def take(self, output: Row | Check) -> None:
        """In time order."""
        if isinstance(output, Check):
            if output.shown:
                self.repeat = output if output.verdict.repeat else None
            return
        if output.followed:
            self.row = output
        if output.virtual:
            return
        self.unreliable.pop(output.source, None)
        if output.estimator == SENSOR or output.status == "learning":
            self.calibrated.pop(output.source, None)
        elif output.status == "ok":
            self.calibrated[output.source] = output
        else:
            self.unreliable[output.source] = output
