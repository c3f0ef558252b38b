"""An ntfy server on loopback, with a phone's Snooze button. Import the fixture `ntfy`."""

import json
import re
import threading
import time
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

_TOPIC = re.compile(r"[\w-]{1,64}", re.ASCII)


class NtfyServer:
    """`messages` has what went out at once, each with `arrived` by `time.monotonic`; `waiting` has the delayed."""

    def __init__(self):
        self.messages, self.waiting, self.requests = [], {}, []
        self.quota, self.used = 250, 0
        self.token = ""
        """Required if set, except for posting to a topic of snoozes."""
        self.version = "new"
        """`old` knows no sequence ids. `lenient` takes one and ignores it."""
        self.cancels = True
        self.status = 0
        """If set, the answer to everything."""
        self.stalled = lambda method, path, body: False
        """A request for which it is true hangs until it is false."""
        self._lock, self._http, self._port = threading.Lock(), None, 0
        self.start()

    def start(self):
        self._http = ThreadingHTTPServer(("127.0.0.1", self._port), _Handler)
        self._http.ntfy, self._port = self, self._http.server_port
        self.url = f"http://127.0.0.1:{self._port}"
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.stalled = lambda *_: False
        self._http.shutdown()
        self._http.server_close()

    def alarms(self, title=None):
        """What a subscribed phone has been shown."""
        return [its for its in self.messages if "title" in its and title in (None, its["title"])]

    def press_snooze(self, message):
        (action,) = message["actions"]
        assert (action["action"], action["label"]) == ("http", "Snooze") and action["url"].startswith(f"{self.url}/")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(action["url"], action["body"].encode()).close()

    def answer(self, method, target, headers, body):
        path, query = urlsplit(target).path.strip("/").split("/"), parse_qs(urlsplit(target).query)
        self.requests.append((method, target))
        while self.stalled(method, target, body):
            time.sleep(0.01)
        if self.status:
            return _error(self.status, self.status * 100 + 1)
        snoozing = method == "POST" and "snooze" in path[0]
        if self.token and headers.get("Authorization") != f"Bearer {self.token}" and not snoozing:
            return _error(403, 40301)
        with self._lock:
            if method == "GET" and path[1:] == ["json"] and query.get("poll") == ["1"]:
                posts = [its for its in self.messages if its["topic"] == path[0]]
                ids, since = [its["id"] for its in posts], query.get("since", [""])[0]
                return 200, posts[ids.index(since) + 1 :] if since in ids else posts
            known = method == "POST" or (method == "DELETE" and self.cancels and self.version == "new")
            if not known or len(path) > (1 if self.version == "old" else 2):
                return _error(404, 40401)
            return self._publish(method, path, headers, body)

    def _publish(self, method, path, headers, body):
        message = {"topic": path[0], "message": body.decode()} if path[0] else json.loads(body)
        message |= {name.lower(): headers[name] for name in ("Title", "Priority", "In") if name in headers}
        if not _TOPIC.fullmatch(message["topic"]) or int(message.setdefault("priority", 3)) not in range(1, 6):
            return _error(400, 40009)
        if len(body) > 4096:
            return _error(413, 41301)
        if self.used >= self.quota:
            return _error(429, 42908)
        self.used += 1
        message |= {"id": f"m{self.used:011}", "event": "message", "arrived": time.monotonic()}
        if path[1:] and self.version == "new":
            message["sequence_id"] = path[1]
        key = message["topic"], message.get("sequence_id", message["id"])
        if method == "DELETE":
            self.waiting.pop(key, None)
        elif "in" in message:
            self.waiting[key] = message
        else:
            self.messages.append(message)
        return 200, [message]


def _error(status, code):
    return status, [{"code": code, "http": status, "error": "refused"}]


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, lines = self.server.ntfy.answer(self.command, self.path, self.headers, body)
        reply = "".join(f"{json.dumps(line)}\n" for line in lines).encode()
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def ntfy():
    server = NtfyServer()
    yield server
    server.stop()
