"""Opening, importing and exporting files from the window, with progress and a way to cancel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QFileDialog, QProgressDialog, QWidget

from companion.files.options import Ambiguous, ReadOptions
from companion.live.file_reading import FilesRead, read_in_child
from companion.store.folder import replacing
from companion.store.imports import import_events, undo_import
from companion.store.log import Log
from companion.ui.background import Job, Progress, error_text
from companion.ui.context import Context
from companion.ui.controls.widgets import ask
from companion.units import Unit

_ANSWERS: dict[str, dict[str, Any]] = {
    "date_order": {"Day first": "dmy", "Month first": "mdy"},
    "unit": {unit.value: unit for unit in Unit},
}


class Files(QObject):
    opened = Signal(list, str, str)
    """The events, a title and the summary of files that are to be replayed."""

    def __init__(self, context: Context, window: QWidget) -> None:
        super().__init__(window)
        self._context, self._window = context, window
        self.log: Log | None = context.session.history.log if context.session and context.folder else None
        """Only the user's own log takes imports."""

    def choose(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._window, "Open exports or session files")
        self.take([Path(name) for name in names])

    def take(self, paths: Sequence[Path], options: ReadOptions | None = None) -> None:
        if not paths:
            return
        given = options or ReadOptions(self._context.zone)

        def failed(error: Exception) -> None:
            if not isinstance(error, Ambiguous):
                self._complain(error)
                return
            answers = _ANSWERS[error.option].items()
            choices = {text: partial(self.take, paths, replace(given, **{error.option: its})) for text, its in answers}
            ask(self._window, "How should this be read?", str(error), choices)

        read = partial(read_in_child, paths, given)
        self._run("Reading…", read, partial(self._offer, ", ".join(path.name for path in paths)), failed)

    def undo_import(self) -> None:
        def done(removed: int) -> None:
            self._context.say(f"Took back {removed:,} imported events." if removed else "There is no import to undo.")

        if log := self.log:
            undo = partial(self._run, "Undoing…", lambda _: undo_import(log), done, cancellable=False)
            ask(self._window, "Undo import", "Take back all that the latest import added?", {"Undo import": undo})

    def export(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self._window, "Export the log", "glucose.csv", "Session CSV (*.csv)")
        if name:
            self.export_to(Path(name))

    def export_to(self, path: Path) -> None:
        def write(_: Progress) -> None:
            from companion.files.formats.session_csv import write_events

            with replacing(path) as part, part.open("w", encoding="utf-8", newline="") as stream:
                write_events(log.everything(), stream, arrivals=log.has_notable_rows())

        if self.log:
            log = self.log
            self._run("Exporting…", write, lambda _: self._context.say(f"Exported to {path}."), cancellable=False)

    def _offer(self, title: str, read: FilesRead) -> None:
        def replay() -> None:
            self._run("Opening…", lambda _: read.events(), lambda events: self.opened.emit(events, title, summary))

        def add(log: Log) -> None:
            def work(progress: Progress) -> object:
                return import_events(log, read.rows, progress)

            self._run("Importing…", work, lambda imported: self._context.say(str(imported)))

        summary = read.summary
        if self.log:
            ask(self._window, title, summary, {"Replay it": replay, "Add it to my log": partial(add, self.log)})
        else:
            replay()

    def _complain(self, error: Exception) -> None:
        ask(self._window, "That did not work", error_text(error), {}, "Close")

    def _run(
        self,
        text: str,
        work: Callable[[Progress], Any],
        finished: Callable[[Any], None],
        failed: Callable[[Exception], None] | None = None,
        *,
        cancellable: bool = True,
    ) -> None:
        dialog = QProgressDialog(text, "Cancel", 0, 1000 if cancellable else 0, self._window)
        dialog.setWindowModality(Qt.WindowModality.NonModal)
        dialog.setWindowTitle("Glucose Companion")
        dialog.setMinimumDuration(400)
        job = Job(work, dialog)
        if cancellable:
            dialog.canceled.connect(job.cancel)
            dialog.canceled.connect(dialog.deleteLater)
            job.progressed.connect(lambda share: dialog.setValue(min(int(share * 1000), 999)))
        else:
            dialog.setCancelButton(None)
        for signal, then in ((job.finished, finished), (job.failed, failed or self._complain)):
            signal.connect(dialog.deleteLater)
            signal.connect(then)
        dialog.setValue(0)
        job.start()
