"""Telling long-acting insulin by its name."""

import re

from companion.files.tables.encodings import plain
from companion.kinds import LONG_ACTING

LONG_ACTING_NAMES = (
    r"lantus|toujeo|basaglar|semglee|glargin|levemir|detemir|tresiba|degludec|\bnph\b|insulatard|protaphan"
    r"|humulin [ni]\b"
)
"""Brands and substances, as a pattern for `plain` text."""
_LONG = rf"\bl[oa]ng|basal|\blent|{LONG_ACTING_NAMES}"


def insulin_note(name: str) -> str:
    return LONG_ACTING if re.search(_LONG, plain(name)) else ""
