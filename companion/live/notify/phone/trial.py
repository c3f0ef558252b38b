"""The test message."""

import time
from contextlib import closing

from companion.alarms.kinds import URGENT_LOW
from companion.live.notify.phone.ntfy import Ntfy
from companion.live.notify.phone.quota import count_message
from companion.live.notify.phone.settings import load_settings, load_topics
from companion.sources.sink import Memory

SENT = "The server took a test, as loud as an urgent low. Check that the phone rang, also when it is muted and locked."


def send_test(memory: Memory) -> None:
    settings = load_settings(memory)
    with closing(Ntfy(settings.server, load_topics(memory, settings))) as ntfy:
        ntfy.publish("Test", "This is only a test, from Glucose Companion.", settings.priority(URGENT_LOW))
    count_message(memory, time.time())
