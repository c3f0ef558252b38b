"""What goes wrong on the air, on purpose and the same way each time."""

from dataclasses import dataclass, field
from random import Random


@dataclass
class Faults:
    corruption: float = 0.0
    """The chance that a packet of readings is damaged."""
    breakage: float = 0.0
    """The chance that the link drops in place of sending one."""
    random: Random = field(default_factory=lambda: Random(0))
    dropped: int = 0
    outages: int = 0
    corrupted: int = 0

    def breaks_link(self) -> bool:
        return self.random.random() < self.breakage

    def spoil(self, packet: bytes, *, has_checksum: bool) -> bytes:
        """Now and then, cut a packet short or flip a bit. Without a checksum no one could notice a flipped bit."""
        if self.random.random() >= self.corruption:
            return packet
        self.corrupted += 1
        if not has_checksum or self.random.random() < 0.3:
            return packet[: self.random.randrange(min(len(packet), 6))]
        place, bit = divmod(self.random.randrange(8 * len(packet)), 8)
        return packet[:place] + bytes([packet[place] ^ 1 << bit]) + packet[place + 1 :]
