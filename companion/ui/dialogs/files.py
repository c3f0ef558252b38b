"""Opening, importing and exporting files from the window, with progress and a way to cancel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QProgressDialog, QWidget

from companion.files.options import DATE_ORDERS, Ambiguous, ReadOptions, TableSample
from companion.live.file_reading import FilesRead, read_in_child
from companion.live.import_preview import Preview, make_preview
from companion.store.folder import replacing
from companion.store.imports import Imported, import_events, undo_import
from companion.store.log import Log
from companion.ui.background import Job, Progress, error_text
from companion.ui.context import Context
from companion.ui.controls.widgets import ask, choose_files
from companion.units import Unit

_ANSWERS: dict[str, dict[str, Any]] = {
    "date_order": {words.capitalize(): order for order, words in DATE_ORDERS.items()},
    "unit": {unit.value: unit for unit in Unit},
}


class Files(QObject):
    opened = Signal(list, str, str)
    """The events, a title and the summary of files that are to be replayed."""
    imported = Signal(float, float)
    """The first and last time of what was added to the log."""

    def __init__(self, context: Context, window: QWidget) -> None:
        super().__init__(window)
        self._context, self._window = context, window
        self.log: Log | None = context.session.history.log if context.session and context.folder else None
        """Only the user's own log takes imports."""

    def choose(self) -> None:
        choose_files(self._window, "Open an export or a spreadsheet", self.take)

    def take(self, paths: Sequence[Path], options: ReadOptions | None = None) -> None:
        if not paths:
            return
        given = options or ReadOptions(self._context.zone, remembered=self._context.preferences.columns)

        def failed(error: Exception) -> None:
            if not isinstance(error, Ambiguous):
                self._complain(error)
            elif error.sample:
                self._ask_for_columns(paths, given, error.sample, error.question)
            else:
                choices = {
                    text: partial(self.take, paths, replace(given, **{error.option: its}))
                    for text, its in _ANSWERS[error.option].items()
                    if its != "ymd" or its in error.advice
                }
                ask(self._window, "How should this be read?", error.question, choices)

        def read(progress: Progress) -> FilesRead | Preview:
            found = read_in_child(paths, given, progress)
            return make_preview(found, self.log) if self.log else found

        self._run("Reading…", read, partial(self._offer, paths, given), failed)

    def undo_import(self) -> None:
        def done(removed: int) -> None:
            self._context.say(f"Took back {removed:,} imported events." if removed else "There is no import to undo.")

        if log := self.log:
            undo = partial(self._run, "Undoing…", lambda _: undo_import(log), done, cancellable=False)
            ask(self._window, "Undo import", "Take back all that the latest import added?", {"Undo import": undo})

    def export(self) -> None:
        choose_files(self._window, "Export the log", lambda paths: self.export_to(paths[0]), save_as="glucose.csv")

    def export_to(self, path: Path) -> None:
        def write(_: Progress) -> None:
            from companion.files.formats.session_csv import write_events

            with replacing(path) as part, part.open("w", encoding="utf-8", newline="") as stream:
                write_events(log.everything(), stream, arrivals=log.has_notable_rows())

        if self.log:
            log = self.log
            self._run("Exporting…", write, lambda _: self._context.say(f"Exported to {path}."), cancellable=False)

    def _ask_for_columns(self, paths: Sequence[Path], given: ReadOptions, sample: TableSample, why: str = "") -> None:
        from companion.ui.dialogs.columns import ColumnsDialog

        def answered(roles: tuple[str, ...]) -> None:
            answer = {sample.key: ",".join(roles)}
            self._context.prefer(columns=self._context.preferences.columns | answer)
            self.take(paths, replace(given, remembered={**given.remembered, **answer}))

        ColumnsDialog(self._window, sample, why.replace(sample.name, Path(sample.name).name), answered).show()

    def _offer(self, paths: Sequence[Path], given: ReadOptions, found: FilesRead | Preview) -> None:
        read, title = found.read if isinstance(found, Preview) else found, ", ".join(path.name for path in paths)

        def replay() -> None:
            self._run("Opening…", lambda _: read.events(), lambda events: self.opened.emit(events, title, read.summary))

        if not (self.log and isinstance(found, Preview)):
            replay()
            return
        from companion.ui.dialogs.import_preview import PreviewDialog

        choices: dict[str, Callable[[], object]] = {"Replay it": replay}
        if read.sample:
            choices["Columns…"] = partial(self._ask_for_columns, paths, given, read.sample)
        adding = "Replace them in my log" if found.overlap.misplaced else "Add it to my log"
        choices[adding] = partial(self._add, self.log, found)
        PreviewDialog(self._context, self._window, title, found, choices).show()

    def _add(self, log: Log, preview: Preview) -> None:
        def work(progress: Progress) -> Imported:
            return import_events(log, preview.read.rows, progress, replacing=preview.overlap.misplaced)

        def done(imported: Imported) -> None:
            self._context.say(str(imported))
            if preview.counts:
                self.imported.emit(preview.start, preview.end)

        self._run("Importing…", work, done)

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
