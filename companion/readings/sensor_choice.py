"""Which of several devices of one kind to follow."""

from collections.abc import Sequence

from companion.readings.sampling_interval import SamplingInterval, telling


class SensorChoice:
    """Stays with one source until it goes stale, so that two series are never interleaved."""

    def __init__(self, source: str = "") -> None:
        self.source = source
        self.sampling = SamplingInterval()
        self.samplings: dict[str, SamplingInterval] = {source: self.sampling}

    def offer(self, source: str, time: float) -> bool:
        """Count a reading; true if it continues the series that is followed."""
        if source == self.source:
            return self.sampling.beat(time)
        sampling = self.samplings.setdefault(source, SamplingInterval())
        if not sampling.beat(time) or self.sampling.fresh(time):
            return False
        self.source, self.sampling = source, sampling
        return True

    def would_follow(self, source: str, time: float) -> bool:
        return source == self.source or not self.sampling.fresh(time)

    def offer_all(self, source: str, times: Sequence[float]) -> None:
        """Count rising times from a source that it would follow."""
        for time in telling(times):
            self.offer(source, time)
