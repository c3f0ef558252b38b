"""A radio made of bumble's in-process link, with emulated devices in range of it."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Sequence

from bleak.backends.device import BLEDevice
from bumble import att, hci
from bumble.link import LocalLink

from companion.simulation.devices.bleak_backend import Air, VirtualClient, VirtualScanner
from companion.simulation.devices.peripheral import Peripheral, make_device
from companion.sources.bluetooth.radio import Pace, Radio

BRISK = Pace(listing=0.3, waking=1.0, first_retry=0.002, last_retry=1.0, meter_rest=0.002, stamp=0.02, watch=None)
"""For a clock that outruns real time."""

Wearer = Callable[[], Coroutine[None, None, None]]
"""Gives the devices their readings for as long as the radio is open."""


def _quieten_bumble() -> None:
    # It warns of each packet that was in the air when its link dropped.
    logging.getLogger("bumble").setLevel(logging.ERROR)
    # It also words every packet for its debug log, read or not, which takes a third of an emulation's time.
    for packet in (hci.HCI_Command, hci.HCI_Event, hci.HCI_AclDataPacket, att.ATT_PDU):
        packet.__str__ = object.__repr__  # type: ignore[method-assign]


class VirtualRadio(Radio):
    emulated = True

    def __init__(self, peripherals: Sequence[Peripheral], pace: Pace = BRISK, wearer: Wearer | None = None) -> None:
        super().__init__(pace)
        self.peripherals, self._wearer = peripherals, wearer
        self._wearing: asyncio.Task[None] | None = None

    async def open(self) -> None:
        _quieten_bumble()
        link = LocalLink()  # type: ignore[no-untyped-call]
        central, _ = await make_device(link, "computer", "F0:00:00:00:00:00")
        air = Air(central, {peripheral.address: peripheral for peripheral in self.peripherals}, asyncio.Lock())
        self.scanner_options = {"backend": VirtualScanner, "air": air}
        self.client_options = {"backend": VirtualClient, "air": air}
        for peripheral in self.peripherals:
            await peripheral.switch_on(link, air.connecting)
        if self._wearer:
            self._wearing = asyncio.create_task(self._wearer())

    async def close(self) -> None:
        if self._wearing:
            self._wearing.cancel()
        for peripheral in self.peripherals:
            await peripheral.leave()

    async def held(self, services: list[str]) -> list[BLEDevice]:
        return []
