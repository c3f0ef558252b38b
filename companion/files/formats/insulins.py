"""Telling long-acting insulin by its name."""

import re

from companion.files.tables.encodings import plain

_LONG = r"\bl[oa]ng|basal|\blent|lantus|glargin|levemir|detemir|tresiba|degludec|toujeo|basaglar|semglee|\bnph\b"


def insulin_note(name: str) -> str:
    return "long-acting" if re.search(_LONG, plain(name)) else ""
