"""Finding a time zone."""

import copyreg
import pickle
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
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


def reload_zone() -> bool:
    """Look at the computer's zone again, since both tzlocal and the C library keep it. Returns whether it changed."""
    import tzlocal

    before = find_zone()
    if sys.platform != "win32":
        time.tzset()
    with suppress(LookupError, ValueError, OSError):  # Half-way through a change, the old zone stays.
        tzlocal.reload_localzone()
    return len({(str(zone), datetime.now(zone).utcoffset()) for zone in (before, find_zone())}) > 1


def _pickled(zone: ZoneInfo) -> str | tuple[Any, ...]:
    """The computer's zone may have been read from a file without a name. A child process then finds it again."""
    try:
        return zone.__reduce__()
    except pickle.PicklingError:
        return find_zone, ()


copyreg.pickle(ZoneInfo, _pickled)
