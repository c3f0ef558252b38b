"""What the Report and Compare pages and their PDFs consist of."""

from collections.abc import Sequence
from typing import NamedTuple

from companion.analysis.tables import TextTable
from companion.ui.documents.canvas import Chart


class Note(NamedTuple):
    text: str
    warning: bool = False


class Gallery(NamedTuple):
    """Charts of which the window shows the chosen one, and a PDF all."""

    label: str
    charts: Sequence[Chart]


Part = Chart | TextTable | Note | Gallery


class Section(NamedTuple):
    title: str
    parts: Sequence[Part]
    new_page: bool = False


class Document(NamedTuple):
    title: str
    subtitle: str
    sections: Sequence[Section]
    footnote: str
