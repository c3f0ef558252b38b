"""A stand-in site whose times count from the rig's start, and following it."""

from companion.sources.services import following
from tests.sources.rig import START, until
from tests.sources.services.stand_ins import Nightscout


class Site(Nightscout):
    def add(self, seconds, glucose, **fields):
        super().add(START + seconds, glucose, **fields)

    def more_requests(self, count=12):
        wanted = len(self.requests) + count
        until(lambda: len(self.requests) >= wanted)


def follow(rig, site, secret="", path=""):
    async def untried():
        return following.site(site.url + path, secret)

    rig.hub.follow(untried).result(20)


def standing(rig):
    return rig.sink.log.between(0, 1e11)
