"""Following a service that needs a login. Both are unofficial, so only the fields that are needed are read."""

import json
import math
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, NamedTuple

from companion.api import Event
from companion.sources.device_feed import DeviceFeed
from companion.sources.paired_devices import Paired
from companion.sources.problems import DeviceError
from companion.sources.services.http import AGAIN, Expired, Http, Reply, Unreachable, Wait
from companion.sources.services.poller import Poller, keyed_by_time


class Fetched(NamedTuple):
    events: list[Event]
    bad: list[str]
    """Each item that could not be used, as text."""
    reply: Reply


class Refused(Wait):
    """A wrong password, or what looks like one."""

    def __init__(self, device: Paired, cause: str) -> None:
        cure = f"enter the password again, in Devices or with `companion follow {device.kind.command}`"
        super().__init__(f"{cause} So as not to lock the account, no login is tried until you {cure}.", math.inf)
        self.cause = cause


class Account(ABC):
    """Its methods raise `Expired`, `Wait` or another `DeviceError`. None tries a password twice."""

    def __init__(self, device: Paired) -> None:
        self.device = device
        self.session: dict[str, Any] = {}
        """What a login gave and what was learnt on the way, as JSON. It is a secret. Logged in, it has a `token`."""

    @abstractmethod
    async def log_in(self, http: Http, password: str) -> None: ...

    @abstractmethod
    async def read(self, http: Http, seconds: float) -> Fetched:
        """The readings of at least so many seconds, as far as the service keeps them."""


class AccountPoller(Poller):
    """It keeps the session beside the password, so that a restart costs no login."""

    def __init__(self, feed: DeviceFeed, account: Account) -> None:
        super().__init__(feed)
        self._account = account
        self._kept: str | None = None

    async def attempt(self) -> float | None:
        try:
            return await super().attempt()
        except DeviceError as error:
            if not isinstance(error, Unreachable):
                self._delay = max(self._delay, self.feed.pace.poll)  # A service in trouble is not hurried.
            raise

    async def fetch(self, http: Http, since: float) -> None:
        account, name, password = self._account, self.feed.device.session_name, self.feed.device.secret_name
        if self._kept is None:
            self._kept = ""
            with suppress(DeviceError, ValueError, TypeError):
                self._kept = await self.with_secrets(lambda secrets: secrets.fetch(name))
                account.session = dict(json.loads(self._kept))
        fetched = await self._read(http, self.clock.now() - since)
        await self.take(list(map(keyed_by_time, fetched.events)), fetched.reply.stated, fetched.bad)
        if self._kept != (session := json.dumps(account.session)):
            self._kept = session
            with suppress(DeviceError):  # It only saves a login.
                await self.with_secrets(lambda secrets: secrets.keep(name, session, secrets.file_of(password)))

    async def _read(self, http: Http, seconds: float) -> Fetched:
        account = self._account
        if account.session.get("token"):
            with suppress(Expired):
                return await account.read(http, seconds)
            account.session["token"] = ""
        if await self.hold.remaining() > 0:  # Another process has been turned away meanwhile.
            raise DeviceError(self.hold.problem.text, alarming=self.hold.problem.alarming)
        password = await self.with_secrets(lambda secrets: secrets.fetch(account.device.secret_name))
        await self.hold.before_login()
        try:
            await account.log_in(http, password)
        except Unreachable:
            await self.hold.login_never_left()
            raise
        try:
            return await account.read(http, seconds)
        except Expired:
            account.session["token"] = ""
            text = f"{self.feed.device.kind.title} ends each session at once.{AGAIN}"
            raise DeviceError(text, alarming=False) from None
