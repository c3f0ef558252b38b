"""Passwords and tokens. They live in the system's keyring, or in a private file that the user names, and nowhere else.

The log remembers only which file holds which secret, so neither a backup nor an export has one.
"""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from companion.errors import UserError
from companion.sources.sink import Memory

_SERVICE = "glucose-companion"
_PLACES = "secret-files"
_LARGEST_FILE = 1 << 20
_NO_KEYRING = (
    "The system's keyring is missing or locked. Unlock it, install one such as GNOME Keyring or KWallet, "
    "or set this up from the shell with --secret-file FILE."
)


class Secrets:
    """Its methods block, for as long as a locked keyring's prompt is open, and raise `UserError`."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    def file_of(self, name: str) -> Path | None:
        """Nothing for a secret in the keyring."""
        place = self._memory.recall(_PLACES).get(name)
        return Path(place) if place else None

    def keep(self, name: str, secret: str, file: Path | None = None) -> None:
        """In `file`, else where it is kept now, else in the keyring. One file can hold many secrets."""
        earlier = self.file_of(name)
        file = Path(os.path.realpath(os.path.expanduser(file))) if file else earlier  # noqa: PTH111 - Path's may raise.
        if file is None:
            _keep_in_keyring(name, secret)
            return
        held = _read(file)
        if isinstance(held, dict):
            _write(file, held | {name: secret})
        elif held == secret:
            with suppress(OSError):
                file.chmod(0o600)
        else:
            raise UserError(f"{file} holds something else, and was left alone. Name a new file for the secret.")
        if file != earlier:
            self.drop(name)
            self._memory.remember(_PLACES, self._memory.recall(_PLACES) | {name: str(file)})

    def fetch(self, name: str) -> str:
        if file := self.file_of(name):
            held = _read(file)
            secret = held.get(name) if isinstance(held, dict) else held
        else:
            secret = _from_keyring(name)
        if secret is None:
            raise UserError(f"The secret is no longer in {file or 'the keyring'}. Set this up again.")
        return secret

    def drop(self, name: str) -> None:
        """A locked keyring or a lost file must not keep the user from forgetting something."""
        if (file := self.file_of(name)) is None:
            import keyring

            with suppress(Exception):
                keyring.delete_password(_SERVICE, name)
            return
        with suppress(UserError):
            if isinstance(held := _read(file), dict) and held.pop(name, None) is not None:
                _write(file, held)
        places = self._memory.recall(_PLACES)
        self._memory.remember(_PLACES, {other: place for other, place in places.items() if other != name})


def written_by_user(file: Path) -> str:
    """The secret in a file that holds just that, as a service manager or a container provides it; else empty."""
    held = _read(Path(os.path.expanduser(file)))  # noqa: PTH111
    return held if isinstance(held, str) else ""


def _keep_in_keyring(name: str, secret: str) -> None:
    import keyring

    try:
        keyring.set_password(_SERVICE, name, secret)
    except Exception as error:  # Each backend has errors of its own.
        raise UserError(_NO_KEYRING) from error
    if _from_keyring(name) != secret:
        raise UserError(_NO_KEYRING)


def _from_keyring(name: str) -> str | None:
    import keyring

    try:
        return keyring.get_password(_SERVICE, name)
    except Exception as error:
        raise UserError(_NO_KEYRING) from error


def _read(file: Path) -> dict[str, str] | str:
    """Our secrets by name, or the one line of a file that the user wrote."""
    try:
        if file.exists() and not (file.is_file() and file.stat().st_size < _LARGEST_FILE):
            raise ValueError
        text = file.read_text(encoding="utf-8-sig").strip("\r\n")
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise UserError(f"{file}: {error.strerror}.") from None
    except ValueError:
        raise UserError(f"{file} is not a file of secrets. Name a new file.") from None
    with suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {name: str(secret) for name, secret in json.loads(text)[_SERVICE].items()}
    if not text.isprintable():
        raise UserError(f"{file} is not a file of secrets. Name a new file.")
    return text or {}


def _write(file: Path, secrets: dict[str, str]) -> None:
    """The file is private from its first byte, and takes the old one's place only once it is whole."""
    try:
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, part = tempfile.mkstemp(dir=file.parent, prefix=f".{file.name[:50]}.")
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as written:
                json.dump({_SERVICE: secrets}, written, indent=2)
                written.flush()
                os.fsync(handle)
            Path(part).replace(file)
        finally:
            Path(part).unlink(missing_ok=True)
    except OSError as error:
        raise UserError(f"The secret could not be written to {file}: {error.strerror}.") from None
