"""Telling a file's format from its content, and handing it to that format's reader.

Readers are loaded when they are needed, so that the commonest exports do not wait for the others.
"""

import re
from collections.abc import Callable
from functools import cache

from companion.files.findings import Findings
from companion.files.formats import nightscout, session_csv
from companion.files.formats.activity import empatica
from companion.files.formats.sensors import clarity, libre
from companion.files.tables.archives import Member
from companion.files.tables.encodings import decode
from companion.files.tables.header import Header, Layout, find_header
from companion.files.tables.table import Table

_JSON = r'\s*((```|//|/\*|#).*\n\s*)?[\[{]\s*["{]'
"""A line before it, such as a comment, still shows JSON, whose reader then names that line."""
_TIDEPOOL_TYPES = "cbg|smbg|basal|bolus|wizard|food|deviceEvent|dosingDecision|pumpSettings|cgmSettings|upload"
_COMMONEST = {session_csv.LAYOUT: session_csv.read, clarity.LAYOUT: clarity.read, libre.LAYOUT: libre.read}
_TITLE_LINES = 3


@cache
def _other_tables() -> dict[Layout, Callable[[Table], None]]:
    from companion.files.formats import totals
    from companion.files.formats.activity import fitbit, google_fit, samsung_health, sensewear
    from companion.files.formats.food import cronometer, myfitnesspal
    from companion.files.formats.meters import mysugr
    from companion.files.formats.pumps import carelink, glooko, tandem, tidepool
    from companion.files.formats.sensors import dexcom_studio, lingo, xdrip

    modules = [carelink, xdrip, sensewear, lingo, dexcom_studio, glooko, tandem, tidepool, mysugr]
    modules += [myfitnesspal, cronometer, fitbit, google_fit, samsung_health, totals]
    return {module.LAYOUT: module.read for module in modules}


def _header_of(head: str) -> Header | None:
    """The spreadsheet is last: most exports would pass for one."""
    first_lines = "".join(f"{line}\n" for line in head.split("\n", _TITLE_LINES)[:-1])
    if header := find_header(first_lines, list(_COMMONEST)):
        return header
    from companion.files.formats.spreadsheet import reader as spreadsheet

    return find_header(head, [*_COMMONEST, *_other_tables(), spreadsheet.LAYOUT])


def read_member(member: Member, findings: Findings) -> None:
    """Leaves `findings.format` empty if the member's start shows no known format."""
    head, _ = decode(member.head)
    if member.head[8:12] == b".FIT":
        from companion.files.formats.activity.workouts import read_fit

        read_fit(member, findings)
    elif re.match(r"\s*<[?!A-Za-z]", head):
        _read_xml(head, member, findings)
    elif nightscout.recognises(head):
        findings.format = nightscout.TITLE
        nightscout.read(_text(member, findings), findings, member.progress)
    elif re.match(_JSON, head):
        _read_json(head, member, findings)
    elif signal := empatica.signal_of(member.name, head):
        findings.format = empatica.TITLE
        empatica.read(signal, _text(member, findings), findings)
    elif not re.match(r"\s*%PDF", head):
        # A spreadsheet that did not split the lines saves each as one quoted cell.
        for tidied in (str, _unquoted):
            if _header_of(tidied(head)):
                _read_table(tidied(_text(member, findings)), member, findings)
                break
    if findings.total and member.tally.unopened:
        findings.remark(f"Other files in the archive were not opened, being of no use here: {member.tally.unopened:,}.")
        member.tally.unopened = 0


def _read_xml(head: str, member: Member, findings: Findings) -> None:
    from companion.files.formats.activity import apple_health, workouts
    from companion.files.formats.meters import smart_pix
    from companion.files.formats.sensors import dexcom_studio

    if apple_health.recognises(head):
        findings.format = apple_health.TITLE
        apple_health.read(member, findings)
    elif re.search(r"(?i)<(\w+:)?TrainingCenterDatabase\b", head):
        workouts.read_tcx(member, findings)
    elif re.search(r"(?i)<(\w+:)?ACSPIX\b", head):
        smart_pix.read(member, findings)
    elif re.search(r"(?i)<(\w+:)?(Meter|Glucose)Readings\b", head):
        dexcom_studio.read_as_xml(member, findings)


def _read_json(head: str, member: Member, findings: Findings) -> None:
    from companion.files.formats.activity import fitbit
    from companion.files.formats.pumps import tidepool

    if re.search(r'(?i)"\s*dateTime\s*"\s*:', head) and re.search(r'(?i)"\s*value\s*"\s*:', head):
        fitbit.read_as_json(member, findings, head)
    elif re.search(rf'(?i)"\s*type\s*"\s*:\s*"\s*({_TIDEPOOL_TYPES})\b', head):
        tidepool.read_as_json(member, findings)


def _unquoted(text: str) -> str:
    return re.sub(r'(?m)^"((?:[^"\n]|"")*)"(?=\r?$)', lambda line: line[1].replace('""', '"'), text)


def _text(member: Member, findings: Findings) -> str:
    text, code_page = decode(member.load())
    if code_page:
        findings.remark(f"The text is not Unicode and was read as {code_page}. If notes look wrong, save it as UTF-8.")
    return text


def _read_table(text: str, member: Member, findings: Findings) -> None:
    # The whole file may have shown another code page than its start did.
    if not (header := _header_of(text[: len(member.head)])):
        return
    findings.format = header.layout.title
    if not (read := _COMMONEST.get(header.layout) or _other_tables().get(header.layout)):
        from companion.files.formats.spreadsheet import reader as spreadsheet

        spreadsheet.read(header, text, findings, member.progress)
        return
    table = Table.under(header, text, findings, member.progress)
    read(table)
    table.finish()
    unread = [cell.strip() for place, cell in enumerate(header.cells) if place not in header.positions.values()]
    if header.layout.lists_unread and any(unread):
        findings.remark(f"Columns that were not read: {', '.join(filter(None, unread))}.")
