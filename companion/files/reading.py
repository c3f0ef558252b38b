"""Reading any supported files into one recording."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from companion.errors import UserError
from companion.files.findings import Findings
from companion.files.formats import nightscout, session_csv
from companion.files.options import Ambiguous, Progress, ReadOptions
from companion.files.recognition import read_member
from companion.files.recording import Recording
from companion.files.tables import limits
from companion.files.tables.archives import Member, members_of, part_of
from companion.files.tables.dates.journeys import unfold_journeys

__all__ = ["Ambiguous", "ReadOptions", "Recording", "read_files"]


def read_files(
    paths: Iterable[Path],
    options: ReadOptions,
    progress: Progress | None = None,
    on_file: Callable[[Path], object] = lambda path: None,
) -> Recording:
    """Reads all the files or raises `UserError`. Whatever `progress` raises comes through."""
    paths = list(map(Path, paths))
    report = _rising(progress)
    files: list[Findings] = []
    for number, path in enumerate(paths):
        on_file(path)
        report(number / len(paths))
        try:
            files += _read_file(path, options, part_of(report, number / len(paths), 0.95 / len(paths)))
        except MemoryError:
            raise UserError(f"{path}: there is not enough memory to read it. Export a shorter period.") from None
    invalid = nightscout.settle(files)
    recording = replace(Recording.merged(files), invalid=invalid)
    report(1.0)
    return recording


def _rising(progress: Progress | None) -> Progress:
    highest = 0.0

    def report(fraction: float) -> None:
        nonlocal highest
        highest = max(highest, fraction)
        if progress:
            progress(highest)

    return report


def _read_member(member: Member, findings: Findings) -> None:
    read_member(member, findings)
    if not findings.format:
        from companion.files.formats.spreadsheet import reader as spreadsheet  # Slow to load.

        spreadsheet.read_unnamed(member, findings)
    if findings.local_times:
        unfold_journeys(findings)


def _read_file(path: Path, options: ReadOptions, progress: Progress) -> list[Findings]:
    files, total = [], 0
    unclear: Ambiguous | None = None
    with closing(members_of(path, progress)) as members:
        for member in members:
            findings = Findings(member.name, options)
            try:
                _read_member(member, findings)
            except Ambiguous as doubt:
                if doubt.option != "columns":
                    raise
                # An archive's other files may be what it was brought for.
                unclear, findings = unclear or doubt, Findings(member.name, options)
            total += findings.total
            limits.check_count(str(path), total, "events")
            member.progress(1.0)
            if findings.format or member.head.strip():
                files.append(findings)
    if total or [findings.format for findings in files] == [session_csv.LAYOUT.title]:  # As an empty log exports.
        return files
    for findings in files:
        for reason, lines in findings.skipped().items():
            cause = f"{findings.name}, line {lines[0]}: {reason}; no row of this {findings.format} file is usable."
            if findings.sample:
                raise Ambiguous(cause, "columns", "--columns says what each column is.", findings.sample)
            raise UserError(cause)
    if unclear:
        raise unclear
    for findings in files:
        if findings.format:
            raise UserError(f"{findings.name}: this {findings.format} file holds no readings or entries.")
    if not files:
        raise UserError(f"{path}: the file is empty.")
    raise UserError(
        f"{path}, line 1: the format is not recognised. It is no known export, and has no header "
        "with a time column and a glucose, fingerstick, meal or carbohydrate column."
    )
