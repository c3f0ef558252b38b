"""All paired devices, kept going on a thread and an asyncio loop of their own."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from companion.api import Event
from companion.clock import Clock
from companion.errors import UserError
from companion.sources.bluetooth.radio import Radio
from companion.sources.bluetooth.scanner import Scanner
from companion.sources.device_feed import DeviceFeed
from companion.sources.device_kinds import Nearby
from companion.sources.paired_devices import Paired, PairedDevices
from companion.sources.reconnect import Reconnector
from companion.sources.sink import DeviceStatus, Sink

if TYPE_CHECKING:
    from companion.sources.services.following import Following

T = TypeVar("T")

_JUMP = 30.0
"""Seconds that the clock may gain or lose between two looks, before the computer is taken to have slept."""
_LONGEST_STOP = 5.0
_LIST_WATCHED_EVERY = 1.0


class Hub:
    """Public methods may be called from any thread. Futures fail with `UserError` for what the user can mend."""

    def __init__(self, sink: Sink, clock: Clock, radio: Radio | None = None) -> None:
        self._sink, self.clock, self._radio = sink, clock, radio or Radio()
        self._paired, self._scanner = PairedDevices(sink), Scanner(self._radio)
        self._reconnectors: dict[str, Reconnector] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._ready, self._stopping, self._changing = asyncio.Event(), asyncio.Event(), asyncio.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._thread = threading.Thread(target=self._work, name="devices", daemon=True)
        self._starting = threading.Lock()

    def start(self) -> None:
        """Returns at once."""
        with self._starting:
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                self._thread.start()

    def stop(self) -> None:
        """Disconnect everything, for good."""
        if self._loop and self._thread.is_alive():
            with suppress(RuntimeError):  # It has just closed.
                self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(_LONGEST_STOP)

    def statuses(self) -> list[DeviceStatus]:
        return [reconnector.feed.status for reconnector in list(self._reconnectors.values())]

    def scan(self) -> Future[list[Nearby]]:
        """The devices in range that are not paired yet."""

        async def unpaired() -> list[Nearby]:
            paired = {reconnector.feed.device.address for reconnector in self._reconnectors.values()}
            return [nearby for nearby in await self._scanner.nearby() if nearby.address not in paired]

        return self.submit(unpaired)

    def add(self, nearby: Nearby, transmitter: str = "") -> Future[Paired]:
        return self.submit(lambda: self._enrol(lambda: self._paired.add(nearby, transmitter)))

    def follow(self, trial: "Callable[[], Awaitable[Following]]") -> "Future[Following]":
        """Follow the service that `trial` gives, once it has been tried."""

        async def enter() -> "Following":
            if self._radio.emulated:
                raise UserError("Real readings do not belong in a demo. Run `companion` to follow a service.")
            its = await trial()
            return its._replace(
                device=await self._enrol(lambda: self._paired.follow(its.device, its.secret, its.session))
            )

        return self.submit(enter)

    def forget(self, id: str) -> Future[None]:
        async def remove() -> None:
            async with self._changing:
                await self._change_paired(lambda: self._paired.forget(id))
                await self._drop(id)

        return self.submit(remove)

    def send_calibration(self, id: str, fingerstick: Event) -> Future[str]:
        """The result is a sentence on what the sensor made of it."""

        async def send() -> str:
            if id not in self._reconnectors:
                raise UserError(f"There is no device {id!r}.")
            return await self._reconnectors[id].calibrate(fingerstick)

        return self.submit(send)

    def submit(self, job: Callable[[], Awaitable[T]]) -> Future[T]:
        """Run a coroutine on the hub's loop, once the paired devices have been started."""

        async def when_ready() -> T:
            await self._ready.wait()
            return await job()

        self.start()
        if self._loop is None or self._stopping.is_set():
            refusal: Future[T] = Future()
            refusal.set_exception(UserError("The devices have been stopped."))
            return refusal
        return asyncio.run_coroutine_threadsafe(when_ready(), self._loop)

    def _work(self) -> None:
        loop = self._loop
        assert loop
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        watches = [asyncio.create_task(self._watch_clock())]
        try:
            # The feeds come first, so that the no-data alarm is armed whatever becomes of the radio.
            feeds = [self._feed(device) for device in self._paired.devices()]
            await self._radio.open()
            for feed in feeds:
                self._keep(feed)
            watches.append(asyncio.create_task(self._watch_list()))
        except Exception as error:  # A broken installation or log, which must not pass for a quiet sensor.
            problem = f"They could not be started ({error}). Restart the app, and install it again if this lasts."
            self._sink.device_status(
                DeviceStatus("devices", "Devices", state="problem", problem=problem, alarming=True)
            )
        self._ready.set()
        await self._stopping.wait()
        for watch in watches:
            watch.cancel()
        await asyncio.gather(*(self._halt(id) for id in list(self._tasks)))
        await self._scanner.close()
        await self._radio.close()

    async def _enrol(self, enter: Callable[[], Paired]) -> Paired:
        async with self._changing:
            device = await self._change_paired(enter)
            await self._halt(device.id)
            self._keep(self._feed(device))
            return device

    async def _change_paired(self, change: Callable[[], T]) -> T:
        try:
            return await asyncio.wait_for(asyncio.to_thread(change), self._radio.pace.connect)
        except TimeoutError:
            raise UserError("The system's keyring does not answer. Unlock it and try again.") from None

    def _feed(self, device: Paired) -> DeviceFeed:
        return DeviceFeed(device, self._sink, self.clock, self._radio.pace)

    def _keep(self, feed: DeviceFeed) -> None:
        reconnector: Reconnector
        # Imported here, so that someone without such a device waits for neither httpx nor bleak.
        if feed.device.kind.command:
            from companion.sources.services.following import poller_for

            reconnector = poller_for(feed)
        else:
            from companion.sources.bluetooth.reconnect import BluetoothReconnector

            reconnector = BluetoothReconnector(feed, self._radio, self._scanner)
        self._reconnectors[feed.device.id] = reconnector
        self._tasks[feed.device.id] = asyncio.create_task(reconnector.run())

    async def _halt(self, id: str) -> None:
        if task := self._tasks.pop(id, None):
            task.cancel()
            await asyncio.wait([task])

    async def _drop(self, id: str) -> None:
        await self._halt(id)
        self._reconnectors.pop(id, None)
        self._sink.device_forgotten(id)

    async def _watch_list(self) -> None:
        """Takes up what another program, such as `companion follow`, has changed."""
        stopping = asyncio.create_task(self._stopping.wait())
        while not (await asyncio.wait([stopping], timeout=_LIST_WATCHED_EVERY))[0]:
            async with self._changing:
                with suppress(UserError):  # While the log cannot be read, or has lost the list, the devices carry on.
                    if (devices := await asyncio.to_thread(self._paired.stored)) is None:
                        continue
                    listed = {device.id: device for device in devices}
                    for id in self._reconnectors.keys() - listed.keys():
                        await self._drop(id)
                    for id, device in listed.items():
                        if id not in self._reconnectors or self._reconnectors[id].feed.device != device:
                            await self._halt(id)
                            self._keep(self._feed(device))

    async def _watch_clock(self) -> None:
        """After a sleep, links are dead without saying so; after a jump, anchors are wrong. Both start afresh."""
        while period := self._radio.pace.watch:
            before = self.clock()
            await asyncio.sleep(period)
            if abs(self.clock() - before - period) > _JUMP:
                async with self._changing:
                    await asyncio.gather(*map(self._restart, list(self._reconnectors)))

    async def _restart(self, id: str) -> None:
        reconnector = self._reconnectors[id]
        if reconnector.feed.status.state == "connected":
            reconnector.feed.link_is("searching")
        await self._halt(id)
        self._tasks[id] = asyncio.create_task(reconnector.run())
