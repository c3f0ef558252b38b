"""Addresses, and the secrets in them."""

import hashlib

import pytest
from keyring.backends import fail

from companion.errors import UserError
from companion.sources.paired_devices import PairedDevices
from companion.sources.services import following
from companion.sources.services.nightscout.address import split_address
from tests.sources.rig import START, until
from tests.sources.services.nightscout.site import follow

SECRET, TOKEN = "made up for this test", "reader-0123456789abcdef"


@pytest.mark.parametrize("secret", [SECRET, TOKEN])
def test_the_secret_is_in_the_keyring_and_nowhere_else(rig, site, secrets, data_dir, secret):
    site.password = secret
    site.add(0, 100)
    follow(rig, site, "wrong")
    until(lambda: rig.status.alarming and "refused" in rig.status.problem)
    follow(rig, site, secret)
    rig.logged("glucose", 1)
    assert list(secrets.values()) == [secret]
    kept = kept_in(data_dir) + repr([rig.sink.history, [its[:2] for its in site.requests]]).encode()
    assert b"127.0.0.1" in kept
    assert secret.encode() not in kept and hashlib.sha1(secret.encode()).hexdigest().encode() not in kept
    rig.hub.forget("nightscout").result(20)
    assert not secrets


def test_without_a_keyring_the_follower_is_not_added(rig, site, monkeypatch):
    monkeypatch.setattr("keyring.core._keyring_backend", fail.Keyring())
    with pytest.raises(UserError, match="keyring is missing"):
        follow(rig, site, SECRET)
    assert not (PairedDevices(rig.sink).devices() or site.requests)


def test_a_pasted_address_gives_up_its_secret():
    assert split_address(f" https://Site.example/api/v1/entries.json?token={TOKEN}")[:3] == (
        "https://site.example",
        "site.example",
        TOKEN,
    )
    assert split_address("https://my%20secret@site.example:8443/ns/")[::2] == (
        "https://site.example:8443/ns",
        "my secret",
    )
    assert split_address("http://phone:17580/mine/api/v1/entries.json") == ("http://phone:17580", "phone", "mine", True)


@pytest.mark.parametrize(
    "address", ["", "site.example", "ftp://site.example", "http://", "http://a:b", "http://[", "http://a b"]
)
def test_there_is_no_default_address(address):
    with pytest.raises(UserError, match="must look like"):
        split_address(address)


def test_juggluco_gives_every_minute_and_its_secret_leaves_the_address(rig, site, secrets, data_dir):
    site.app, site.folder = "juggluco", "/made-up-secret"
    follow(rig, site, path="/made-up-secret/sgv.json")
    site.more_requests()
    assert rig.status.state == "connected"
    site.readings = [(START - 60 * ago, 100 + ago, {}) for ago in range(20)]
    assert len(rig.logged("glucose", 20)) == 20
    until(lambda: rig.sink.recall(PairedDevices(rig.sink).devices()[0].state_name).get("cursor") == START)
    assert list(secrets.values()) == ["made-up-secret"] and b"made-up-secret" not in kept_in(data_dir)


def kept_in(folder):
    return b"".join(path.read_bytes() for path in folder.iterdir() if path.is_file())


def test_following_again_replaces_an_address_that_held_its_secret(rig, secrets):
    paired, site = PairedDevices(rig.sink), following.site("http://127.0.0.1:17580/mine")
    paired.replace_all([site.device._replace(id="nightscout", address="http://127.0.0.1:17580/mine")])
    paired.follow(site.device, site.secret)
    assert [(device.id, device.address) for device in paired.devices()] == [("nightscout", "http://127.0.0.1:17580")]
