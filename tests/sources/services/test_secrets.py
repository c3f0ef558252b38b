import gzip
import sys

import pytest

from companion.errors import UserError
from companion.sources.services.secrets import Secrets
from companion.store.backups import make_backup
from companion.store.log import Log


@pytest.fixture
def log(data_dir):
    with Log.open(data_dir) as opened:
        yield opened


def test_the_keyring_keeps_fetches_and_drops(log, secrets):
    Secrets(log).keep("one", "made up")
    assert Secrets(log).fetch("one") == "made up" and list(secrets.values()) == ["made up"]
    Secrets(log).drop("one")
    with pytest.raises(UserError, match="no longer in the keyring"):
        Secrets(log).fetch("one")


def test_a_file_is_private_remembered_and_in_no_backup(log, data_dir, secrets):
    file = data_dir / "secrets"
    Secrets(log).keep("one", "in the keyring")
    Secrets(log).keep("one", "made up", file)
    Secrets(log).keep("two", "älso made up", file)
    Secrets(log).keep("one", "made up anew")
    assert not secrets and (sys.platform == "win32" or file.stat().st_mode & 0o777 == 0o600)
    assert [Secrets(log).fetch(name) for name in ("one", "two")] == ["made up anew", "älso made up"]
    assert b"made up" not in gzip.decompress(make_backup(log.database).read_bytes())
    Secrets(log).drop("one")
    assert "anew" not in file.read_text() and Secrets(log).fetch("two") and Secrets(log).file_of("one") is None


def test_a_file_of_the_users_is_read_and_never_overwritten(log, tmp_path):
    file = tmp_path / "mine"
    file.write_text("made up\n")
    with pytest.raises(UserError, match="left alone"):
        Secrets(log).keep("one", "another", file)
    Secrets(log).keep("one", "made up", file)
    assert Secrets(log).fetch("one") == "made up"
    Secrets(log).drop("one")
    assert file.read_text() == "made up\n"
    with pytest.raises(UserError, match="not a file of secrets"):
        Secrets(log).keep("one", "made up", tmp_path)
