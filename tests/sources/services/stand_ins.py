"""Dexcom Share, LibreLinkUp and Nightscout on loopback, as other clients' source describes them."""

import hashlib
import json
import threading
import time
import uuid
from collections import deque
from datetime import UTC, datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

USER, PASSWORD = "someone@example.org", " made up pässword"


class Request(NamedTuple):
    path: str
    query: dict
    headers: object
    body: object


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        request = Request(url.path, dict(parse_qsl(url.query)), self.headers, json.loads(body or "null"))
        server.requests.append(request)
        server.awake.wait(10)
        queue = server.at_login if server.is_login(request) else () if "General/" in url.path else server.at_read
        status, reply, *headers = server.canned or (queue.popleft() if queue else server.answer(request))
        self.send_response_only(status)
        for name, value in {**server.time_headers(), "Location": "/elsewhere", **dict(*headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    do_POST = do_GET

    def log_message(self, *_):
        pass


def dated(time, **others):
    return {"Date": formatdate(time, usegmt=True), **others}


class StandIn(ThreadingHTTPServer):
    """A reply is a status, a body and perhaps headers. `canned` answers everything; the queues, one request each."""

    canned = None

    def __init__(self, clock=time.time):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.clock = f"http://127.0.0.1:{self.server_port}", clock
        self.readings, self.requests, self.at_login, self.at_read = [], [], deque(), deque()
        self.password, self.sessions, self.awake = PASSWORD, set(), threading.Event()
        self.awake.set()
        self.time_headers = lambda: dated(clock())
        self.served = {}
        """When each value was first sent, on the performance counter."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.awake.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that gave up waiting."""

    def add(self, time, glucose, **fields):
        self.readings.append((time, glucose, fields))

    def newest_first(self, seconds):
        readings = sorted(
            (its for its in self.readings[:] if its[0] >= self.clock() - seconds), key=lambda its: -its[0]
        )
        for _, glucose, _ in readings[:1]:
            self.served.setdefault(glucose, time.perf_counter())
        return readings

    def is_login(self, request):
        return False

    @property
    def logins(self):
        return sum(map(self.is_login, self.requests[:]))

    def new_session(self):
        self.sessions.add(session := str(uuid.uuid4()))
        return session


def fault(code, message="Its id is 1b7e0c52"):
    return 500, {"Code": code, "Message": message, "SubCode": "<OnlineException />", "TypeName": "FaultException"}


class Dexcom(StandIn):
    command, account = "dexcom", "1b7e0c52-64aa-4d0e-9c31-5f2a8d7e4b10"
    application = "d89443d2-327c-4a6f-89e5-496bbb0317db"

    def is_login(self, request):
        return request.path.endswith("AuthenticatePublisherAccount")

    def answer(self, request):
        call, body = request.path.removeprefix("/ShareWebServices/Services/"), request.body
        if {request.headers["Content-Type"], request.headers["Accept"]} != {"application/json"}:
            return 415, b""
        secret = {"password": self.password, "applicationId": self.application}
        if call == "General/AuthenticatePublisherAccount":
            return (200, self.account) if body == {"accountName": USER, **secret} else fault("AccountPasswordInvalid")
        if call == "General/LoginPublisherAccountById":
            right = body == {"accountId": self.account, **secret}
            return (200, self.new_session()) if right else fault("AccountPasswordInvalid")
        if call != "Publisher/ReadPublisherLatestGlucoseValues":
            return 404, b""
        minutes, count = int(request.query["minutes"]), int(request.query["maxCount"])
        if request.query["sessionId"] not in self.sessions:
            return fault("SessionIdNotFound")
        if not (1 <= minutes <= 1440 and 1 <= count <= 288):
            return fault("InvalidArgument")
        return 200, [
            {
                "WT": f"Date({at * 1000:.0f})",
                "DT": f"Date({at * 1000 + 3.6e6:.0f}-0500)",
                "Value": value,
                "Trend": "Flat",
            }
            | fields
            for at, value, fields in self.newest_first(60 * minutes)[:count]
        ]


def libre_reading(time, glucose, fields):
    def stamp(time):
        at = datetime.fromtimestamp(time, UTC)
        return f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at:%M:%S} {'PM' if at.hour >= 12 else 'AM'}"

    times = {"FactoryTimestamp": stamp(time), "Timestamp": stamp(time + 3600)}
    return times | {"ValueInMgPerDl": glucose, "Value": 6.2, "isHigh": False, "isLow": False} | fields


class Libre(StandIn):
    command, user_id, version, sensor = "libre", "7d1e-follower", "4.17.0", None
    wearers = (("a93f", "Ada"),)

    def is_login(self, request):
        return request.path == "/llu/auth/login"

    def answer(self, request):
        headers = request.headers
        if (headers["product"], headers["version"]) != ("llu.android", self.version):
            return 403, {"status": 920, "data": {"minimumVersion": self.version}}
        if self.is_login(request):
            if request.body != {"email": USER, "password": self.password}:
                return 200, {"status": 2, "error": {"message": "notAuthenticated"}}
            return 200, {
                "status": 0,
                "data": {"user": {"id": self.user_id}, "authTicket": {"token": self.new_session()}},
            }
        if str(headers["Authorization"]).removeprefix("Bearer ") not in self.sessions:
            return 401, {"message": "invalid or expired jwt"}
        if headers["Account-Id"] != hashlib.sha256(self.user_id.encode()).hexdigest():
            return 400, {"message": "RequiredHeaderMissing"}
        connections = [
            {"id": "52c0", "patientId": id, "firstName": name, "lastName": "Doe", "sensor": self.sensor}
            for id, name in self.wearers
        ]
        if request.path == "/llu/connections":
            return 200, {"status": 0, "data": connections}
        connection = next(
            (its for its in connections if request.path == f"/llu/connections/{its['patientId']}/graph"), None
        )
        if connection is None:
            return 200, {"status": 4, "error": {"message": "couldNotLoadPatient"}}
        readings = self.newest_first(12 * 3600)
        graph = [libre_reading(*its) for its in reversed(readings) if its[0] <= readings[0][0] - 15 * 60]
        current = {"glucoseMeasurement": libre_reading(*readings[0])} if readings else {}
        return 200, {"status": 0, "data": {"connection": connection | current, "graphData": graph}}


class Nightscout(StandIn):
    """`app` is `nightscout`, `xdrip` or `juggluco`."""

    command, app, folder, fails_deep, other_status = "nightscout", "nightscout", "", False, 200

    def __init__(self, clock=time.time):
        super().__init__(clock)
        self.password, self.treatments, self.deep = "", [], threading.Event()
        """`deep` holds back every page but the newest."""
        self.deep.set()

    def __exit__(self, *_):
        self.deep.set()
        super().__exit__()

    @property
    def entries(self):
        readings = self.newest_first(float("inf"))
        return [{"type": "sgv", "date": int(time * 1000), "sgv": sgv} | fields for time, sgv, fields in readings]

    def treat(self, time, kind, **fields):
        created = datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        self.treatments.append(
            {"eventType": kind, "created_at": round(time * 1000) if self.app == "xdrip" else created} | fields
        )

    def answer(self, request):
        query, hashed = request.query, self.password and hashlib.sha1(self.password.encode()).hexdigest()
        paths = {"/api/v1/entries/sgv.json": "sgv", "/api/v1/entries/mbg.json": "mbg", "/api/v1/treatments.json": ""}
        paths = {"/sgv.json": "sgv", "/treatments.json": ""} if self.app == "xdrip" else paths
        if (kind := {self.folder + path: kind for path, kind in paths.items()}.get(request.path)) is None:
            return 404, b""
        if not self.folder and (request.headers["api-secret"] or "") != hashed:
            return 401, b""
        if kind != "sgv" and self.other_status != 200:
            return self.other_status, b""
        field, convert = ("date", int) if kind else ("created_at", str)
        records = [its for its in self.entries if its["type"] == kind] if kind else self.treatments[:]
        records.sort(key=lambda its: its[field], reverse=True)
        if self.app == "xdrip":
            return 200, records[: int(query["count"]) if "all_data" in query or not kind else 1]
        if before := query.get(f"find[{field}][$lt]"):
            self.deep.wait(10)
            if self.fails_deep:
                return 500, b""
            records = [its for its in records if its[field] < convert(before)]
        records = [its for its in records if its[field] >= convert(query[f"find[{field}][$gte]"])]
        if self.app == "juggluco":
            return 200, records[:: 1 if query.get("interval") == "0" or kind != "sgv" else 5] or {}
        return 200, records[: min(int(query["count"]), 400)]
