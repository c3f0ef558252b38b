"""Telling a file's format from its content, and handing it to that format's reader."""

import re

from companion.files.findings import Findings
from companion.files.formats import (
    apple_health,
    carelink,
    clarity,
    empatica,
    libre,
    nightscout,
    sensewear,
    session_csv,
    xdrip,
)
from companion.files.formats.spreadsheet import reader as spreadsheet
from companion.files.tables.archives import Member
from companion.files.tables.encodings import decode
from companion.files.tables.header import find_header
from companion.files.tables.table import Table

_MARKUP = r'\s*(<[?!a-z]|[\[{]\s*["{]|%PDF)'
# The spreadsheet is last: most exports would pass for one.
_TABLES = {
    session_csv.LAYOUT: session_csv.read,
    clarity.LAYOUT: clarity.read,
    libre.LAYOUT: libre.read,
    carelink.LAYOUT: carelink.read,
    xdrip.LAYOUT: xdrip.read,
    sensewear.LAYOUT: sensewear.read,
    spreadsheet.LAYOUT: spreadsheet.read,
}


def read_member(member: Member, findings: Findings) -> None:
    """Leaves `findings.format` empty if the member's start shows no known format."""
    head, _ = decode(member.head)
    if apple_health.recognises(head):
        findings.format = apple_health.TITLE
        apple_health.read(member, findings)
    elif nightscout.recognises(head):
        findings.format = nightscout.TITLE
        nightscout.read(_text(member, findings), findings, member.progress)
    elif signal := empatica.signal_of(member.name, head):
        findings.format = empatica.TITLE
        empatica.read(signal, _text(member, findings), findings)
    elif not re.match(_MARKUP, head):
        # A spreadsheet that did not split the lines saves each as one quoted cell.
        for tidied in (str, _unquoted):
            if find_header(tidied(head), list(_TABLES)):
                _read_table(tidied(_text(member, findings)), member, findings)
                break


def _unquoted(text: str) -> str:
    return re.sub(r'(?m)^"((?:[^"\n]|"")*)"(?=\r?$)', lambda line: line[1].replace('""', '"'), text)


def _text(member: Member, findings: Findings) -> str:
    text, code_page = decode(member.load())
    if code_page:
        findings.remark(f"The text is not Unicode and was read as {code_page}. If notes look wrong, save it as UTF-8.")
    return text


def _read_table(text: str, member: Member, findings: Findings) -> None:
    # The whole file may have shown another code page than its start did.
    if not (header := find_header(text[: len(member.head)], list(_TABLES))):
        return
    findings.format = header.layout.title
    table = Table.under(header, text, findings, member.progress)
    _TABLES[header.layout](table)
    table.finish()
    unread = [cell.strip() for place, cell in enumerate(header.cells) if place not in header.positions.values()]
    if header.layout.lists_unread and any(unread):
        findings.remark(f"Columns that were not read: {', '.join(filter(None, unread))}.")
