"""Finding a time zone."""

import copyreg
import pickle
from datetime import UTC, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from companion.errors import UserError


def find_zone(name: str | None = None) -> tzinfo:
    """The zone of that IANA name; the computer's without one."""
    if name and name.upper() == "UTC":
        return UTC
    try:
        if name:
            return ZoneInfo(name)
        import tzlocal

        return tzlocal.get_localzone()
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        what = f"There is no time zone {name!r}" if name else f"The computer's time zone is unknown ({error})"
        raise UserError(f"{what}. Name one such as Europe/Berlin, America/New_York or UTC.") from error


def _pickled(zone: ZoneInfo) -> str | tuple[Any, ...]:
    """The computer's zone may have been read from a file without a name. A child process then finds it again."""
    try:
        return zone.__reduce__()
    except pickle.PicklingError:
        return find_zone, ()


copyreg.pickle(ZoneInfo, _pickled)
