"""The manual's links lead somewhere, and its commands and options exist."""

import re
import sys
from pathlib import Path

import pytest

from companion.alarms.kinds import KINDS
from companion.api import ARMBAND_KINDS, SENSOR_KINDS
from companion.cli.main import COMMANDS
from companion.kinds import ENTRY_KINDS
from training.recordings import recording_files, recordings_folder

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}


def anchors(text):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.M)}


def test_links_lead_to_a_file_and_a_heading():
    broken = []
    for page, text in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)(.+?)\)", text):
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            if not target.exists() or (anchor and anchor not in anchors(target.read_text(encoding="utf-8"))):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_the_readme_leads_to_every_page():
    assert not [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in PAGES[ROOT / "README.md"]]


def test_the_commands_shown_take_the_options_shown(companion):
    shown = re.findall(r"(?:^ *|`)companion ([a-z]+)([^`#\n]*)", "\n".join(PAGES.values()), re.M)
    assert {command for command, _ in shown} == COMMANDS.keys()
    known = {command: re.findall(r"--[a-z-]+", companion(command, "--help")[1]) for command in COMMANDS}
    used = {(command, option) for command, rest in shown for option in re.findall(r"--[a-z-]+", rest)}
    assert not [(command, option) for command, option in used if option not in known[command]]


def test_the_scripts_shown_exist():
    modules = re.findall(r"\b((?:benchmarks|training)[./]\w+)", "\n".join(PAGES.values()))
    assert modules and not [name for name in modules if not (ROOT / f"{name.replace('.', '/')}.py").exists()]


def test_every_kind_of_event_and_alarm_is_listed():
    events, alarms = PAGES[ROOT / "docs/files.md"], PAGES[ROOT / "docs/alarms.md"]
    assert not [kind for kind in (*SENSOR_KINDS, *ARMBAND_KINDS, *ENTRY_KINDS) if f"`{kind}`" not in events]
    for name, kind in KINDS.items():
        times = f"{kind.repeat_minutes} | {kind.snooze_minutes}, {kind.longest_snooze}"
        assert re.search(rf"^\| {kind.title} \| `{name}` \|.*\| {re.escape(times)} \|$", alarms, re.M), name


def test_a_benchmark_says_which_recordings_it_lacks(tmp_path, monkeypatch):
    for arguments, message in (([], "Name the folder"), ([str(tmp_path / "absent")], "no folder of recordings at")):
        monkeypatch.setattr(sys, "argv", ["benchmark", *arguments])
        with pytest.raises(SystemExit, match=message):
            recordings_folder()
    (tmp_path / "uom").mkdir()
    files = [tmp_path / "uom" / name for name in ("1.csv", "2.csv.gz")]
    for file in files:
        file.touch()
    assert recording_files(tmp_path, ["uom"]) == recording_files(tmp_path) == files
    with pytest.raises(SystemExit, match=r"no recordings in .*azt1d"):
        recording_files(tmp_path, ["uom", "azt1d"])
