"""Stations, replays and databases behind the real server, on loopback."""

import math
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import httpx

from flowstand.daq.commands import Command
from flowstand.daq.records import Scan
from flowstand.live.connections import Simulated
from flowstand.live.session import LiveSession
from flowstand.live.start import open_session
from flowstand.recordings.recording import Recording
from flowstand.recordings.replay import Replay
from flowstand.standfile.stand import load_stand
from flowstand.web.scene import Scene
from flowstand.web.server import serving
from tests.rigs.stands import COMMAND

PATIENCE = 60


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "this never came true"
        time.sleep(0.02)
    return found


def client(url):
    return httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False, verify=False)  # plain HTTP only


@contextmanager
def served(scene):
    with serving(scene, "127.0.0.1", 0) as url, client(url) as http:
        yield http


def browsing(database, stand=None):
    return served(Scene(Recording.open(database, stand=stand)))


@contextmanager
def replaying(database, speed, stand=None):
    replay = Replay(Recording.open(database, stand=stand), speed)
    replay.stay = True
    thread = threading.Thread(target=replay.run)
    thread.start()
    try:
        with served(Scene(replay.recording, replay.monitor, replay=replay)) as http:
            yield http
    finally:
        replay.stop()
        thread.join()


class Gate:
    """Holds the station at scan `last`, so that a test sees a known moment however slow the machine is."""

    def __init__(self, last):
        self.last = last

    def __call__(self, record):
        while isinstance(record, Scan) and record.number >= self.last:
            time.sleep(0.01)


@dataclass
class Station:
    live: LiveSession
    http: httpx.Client
    gate: Gate

    def status(self):
        return self.http.get("/api/status").json()

    def advance_to(self, point, sample):
        """Let scans through the gate until the sweep has got this far, and return the last one's number."""
        monitor = self.live.monitor
        while True:
            until(lambda: (scan := monitor.snapshot().scan) and scan.number == self.gate.last)
            if monitor.activity.point == point and (monitor.activity.sample or 0) >= sample:
                return self.gate.last
            self.gate.last += 10


@contextmanager
def station(path, work, speed=100, hold_at=math.inf):
    with (
        open_session(load_stand(path), work, Simulated(speed, 0)) as live,
        served(Scene(live.recording, live.monitor, live.commands)) as http,
    ):
        live.viewers.append(gate := Gate(hold_at))
        thread = threading.Thread(target=live.run)
        thread.start()
        try:
            yield Station(live, http, gate)
        finally:
            gate.last = math.inf
            live.commands.send(Command("abort"))
            thread.join()


@contextmanager
def command(*arguments):
    """The real command, and the address that it printed."""
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            yield process, next(line for line in process.stdout if line.startswith("Dashboard: ")).split()[1]
        finally:
            process.kill()


@contextmanager
def cable(port):
    """A way to the server that can be unplugged: its address, and an event that is set while it works."""
    plugged, ends = threading.Event(), []

    def carry(source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and plugged.wait():
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                pair = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                ends.extend(pair)
                for way in (pair, pair[::-1]):
                    threading.Thread(target=carry, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        plugged.set()
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/", plugged
        finally:
            plugged.set()
            for end in (listener, *ends):
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)
                end.close()
