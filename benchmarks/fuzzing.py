"""Fuzzes the readers with atheris: whatever the bytes, only events or a one-line refusal may come out.

    pip install atheris
    python -m benchmarks.fuzzing PARSER [SECONDS] [FOLDER]

PARSER is one of `PARSERS`. The seeds are the files that the readers' tests make.
FOLDER keeps them, the corpus, and an input for each fault. It exits non-zero if there is a fault.
"""

import importlib
import io
import pkgutil
import re
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
import zlib
from pathlib import Path
from zoneinfo import ZoneInfo

PARSERS = {
    "workbook": rb"\xd0\xcf|@@",
    "archive": rb"PK|\x1f\x8b",
    "fit": rb"(?s).{8}\.FIT",
    "xml": rb"\s*<",
    "json": rb"\s*[\[{]",
    "session": rb"(?i)\W*time\W+kind",
    "dates": rb"Date,Time,(BG|Meter)\n",
    "spreadsheet": rb"(Date|Time|Day)[,;]",
    "table": rb"",
}
"""How each one's seeds begin."""
LONGEST, SLOW = 12_000, 5.0
PART = b"@@"


def taken_apart(content: bytes) -> bytes:
    """A workbook's parts in the open, since a change to a packed one would only fail its checksum."""
    if not (zipfile.is_zipfile(io.BytesIO(content)) and re.search(rb"xl/workbook|content\.xml", content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(PART + name.encode() + b"\n" + archive.read(name) for name in archive.namelist())


def put_together(content: bytes) -> bytes:
    if content[8:12] == b".FIT":
        from fitdecode.utils import compute_crc

        return content[:-2] + compute_crc(content[:-2]).to_bytes(2, "little")
    if not content.startswith(PART):
        return content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in dict(each.partition(b"\n")[::2] for each in content.split(PART)[1:]).items():
            archive.writestr(zipfile.ZipInfo(name.decode("latin-1")[:200]), part)
    return packed.getvalue()


def gather_seeds(folder: Path) -> None:
    import pytest

    from companion.files import reading

    members_of = reading.members_of

    def keeping(path: Path, progress):
        if path.is_file() and path.stat().st_size < LONGEST and "shared" not in path.parts:
            seed = taken_apart(path.read_bytes())[:LONGEST]
            parser = next(name for name, start in PARSERS.items() if re.match(start, seed))
            (folder / parser).mkdir(parents=True, exist_ok=True)
            (folder / parser / f"{zlib.crc32(seed):08x}").write_bytes(seed)
        return members_of(path, progress)

    reading.members_of = keeping
    pytest.main(["-q", "--tb=no", "tests/files"])


def fuzz(parser: str, seconds: str, folder: Path) -> None:
    import atheris

    with atheris.instrument_imports(include=["companion"], enable_loader_override=False):
        import companion.files
        from companion.errors import UserError
        from companion.files.formats.session_csv import write_events
        from companion.files.reading import ReadOptions, read_files

        for module in pkgutil.walk_packages(companion.files.__path__, "companion.files."):
            importlib.import_module(module.name)  # Those that are loaded late too.

    path, options = folder / f"{parser}-steps-2025-05-06", ReadOptions(ZoneInfo("Europe/Berlin"))
    warnings.simplefilter("error", RuntimeWarning)
    warnings.filterwarnings("ignore", "Duplicate name")

    def read(content: bytes) -> None:
        path.write_bytes(put_together(content))
        start = time.process_time()
        try:
            recording = read_files([path], options)
            recording.summary()
            write_events(recording.rows(), io.TextIOWrapper(io.BytesIO(), "utf-8"), arrivals=True)
        except UserError as error:
            assert path.name in str(error), "the refusal does not name the file"
            assert str(error).isprintable(), "the refusal is not one plain line"
        # A small workbook may rightly describe a million rows.
        assert time.process_time() - start < SLOW or content.startswith(PART), "too slow"

    def attempt(content: bytes) -> None:
        try:
            read(content)
        except Exception as error:
            where = [each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename]
            fault = folder / f"fault-{parser}-{type(error).__name__}-{Path(where[-1].filename).stem}-{where[-1].lineno}"
            if not fault.exists():
                traceback.print_exc()
                fault.write_bytes(path.read_bytes())

    limits = [f"-max_total_time={seconds}", f"-max_len={LONGEST}", "-timeout=120", "-rss_limit_mb=2000"]
    quiet = ["-verbosity=0", "-print_final_stats=1", f"-artifact_prefix={folder}/fault-{parser}-"]
    atheris.Setup([sys.argv[0], str(folder / parser), *limits, *quiet], attempt)
    atheris.Fuzz()


def main() -> None:
    if not sys.argv[1:] or sys.argv[1] not in (*PARSERS, "--seeds", "--fuzz"):
        sys.exit(f"Name one of the parsers: {', '.join(PARSERS)}.")
    if sys.argv[1] == "--seeds":
        gather_seeds(Path(sys.argv[2]))
    elif sys.argv[1] == "--fuzz":
        fuzz(sys.argv[2], sys.argv[3], Path(sys.argv[4]))
    else:  # The fuzzer ends its own process, so each step has one.
        parser, seconds = sys.argv[1], sys.argv[2] if sys.argv[2:] else "180"
        folder = Path(sys.argv[3] if sys.argv[3:] else tempfile.mkdtemp())
        itself = [sys.executable, "-m", "benchmarks.fuzzing"]
        if not (folder / parser).exists():
            subprocess.run([*itself, "--seeds", folder], check=True)
        ended = subprocess.run([*itself, "--fuzz", parser, seconds, folder], check=False).returncode
        faults = sorted(map(str, folder.glob(f"fault-{parser}-*")))
        sys.exit("\n".join(faults) or ended)


if __name__ == "__main__":
    main()
