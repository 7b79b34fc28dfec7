"""Two rigs on adapters that can be moved, with real stations, guards and stops that run in virtual time.

To flowstand they are real: only the lines and the clock are replaced. A station is a thread, and its guard
runs here when it is killed.
"""

import copy
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from queue import SimpleQueue
from types import SimpleNamespace

import pytest

from flowstand.daq.clock import VirtualClock
from flowstand.daq.commands import Command
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.line import BusError
from flowstand.daq.modbus.link import Medium
from flowstand.daq.records import Scan
from flowstand.daq.safety import machine_locks
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.errors import FlowstandError
from flowstand.live import hardware, session
from flowstand.live.simulation import Simulation
from flowstand.live.start import open_session
from flowstand.live.stopping import guard, requests
from flowstand.live.whereabouts import announcing
from flowstand.sim.wire import Wire
from flowstand.standfile.stand import load_stand
from tests.rigs.stands import stand_file, sweep_of
from tests.rigs.virtual_line import VirtualLine

QUICK = {
    'time_constant = "5 s"': 'time_constant = "0.9 s"',
    'time_constant = "1 s"': 'time_constant = "0.3 s"',
    'time_constant = "2 s"': 'time_constant = "0.5 s"',
    "samples = 30 ": "samples = 9000 ",  # so that no sweep ends by itself
}
NO_FLOW = 0.03  # of the most: 2 % of the reference's span, and the instrument's own error
WRITES = (6, 16)  # Modbus functions

_thread = threading.local()  # `owed`: time that has passed for this thread, and not yet for its rig


class Clock(VirtualClock):
    def arrive(self, moment):
        _thread.owed = getattr(_thread, "owed", 0.0) + moment - self.now()
        super().arrive(moment)


class Rig:
    """The water, the pump and the instruments. It has no leak until it jams."""

    def __init__(self, stand, port, seed):
        self.port, self.time, self.writes = port, 0.0, 0
        self._stand = stand
        self.instruments = Simulation(stand, SimpleNamespace(now=lambda: self.time), seed).instruments
        self.give_unit(stand.actuator.device.unit)

    def give_unit(self, unit, adc_unit=1):
        self.unit, self.adc_unit, devices = unit, adc_unit, self._stand.devices
        renumbered = [replace(devices["adc"], unit=adc_unit), replace(devices["dac"], unit=unit)]
        self.wire = Wire(renumbered, self.instruments, True, 0.3, 0)

    @property
    def flow(self):
        return self.instruments.truth().q_m / self.instruments.plant.rig.most_flow

    @property
    def is_flowing(self):
        return self.flow > NO_FLOW

    @property
    def is_jammed(self):
        return self.instruments.plant.valve.traits.leak > 0

    def jam(self, share):
        valve = self.instruments.plant.valve
        valve.traits = replace(valve.traits, leak=share)

    def set_by_hand(self, milliamps):
        self.instruments.write("dac", 0, [round(1000 * milliamps)])
        self.time += 10


class Line(VirtualLine):
    def __init__(self, lab, port):
        super().__init__(None, port)
        self._lab = lab
        self.medium = Medium(self._open, lambda: self.time, self._sleep, lingers=False)

    def _open(self, port, timeout):
        self._rigs = [rig for rig in self._lab.rigs if rig.port == port.port]
        if not self._rigs or getattr(_thread, "is_dead", False):
            raise BusError("no_port", f"there is no port {port}")
        self.wire = self._rigs[0].wire
        return super()._open(port, timeout)

    def send(self, data):
        if getattr(_thread, "is_dead", False):
            raise OSError("this station is dead")
        rig = next((rig for rig in self._rigs if data[0] in (rig.adc_unit, rig.unit)), self._rigs[0])
        self.wire = rig.wire
        rig.time += vars(_thread).pop("owed", 0.0)
        rig.writes += data[0] == rig.unit and data[1] in WRITES
        super().send(data)


class Guarding:
    """It keeps what a guard's process would have been sent."""

    process = True

    def __init__(self, orders):
        self.orders = orders

    def pulse_with(self, progress, past):
        self.past = past

    def close(self):
        pass


class Death(BaseException):
    pass


class Station:
    """A real session in a thread. It takes scans when it is told to, or when a command is waiting."""

    def __init__(self, lab, path, work):
        self.stand, self.live, self.outcome, self.error = load_stand(path), None, None, None
        self.rig = lab.rig_named_by(self.stand)
        self._scans_left, self._is_killed, self._waiting = 1, False, threading.Event()
        self._thread = threading.Thread(target=self._work, args=(work,), daemon=True)
        self._thread.start()
        self._wait()

    def _work(self, work):
        try:
            with open_session(self.stand, work) as live, announcing(self.stand, live.recording, None):
                self.live = live
                live.viewers.append(self._gate)
                self.outcome = live.run()
        except BaseException as error:
            self.error = error

    def _gate(self, record):
        if isinstance(record, Scan):
            self._waiting.clear()
            self._scans_left -= 1
            while self._scans_left <= 0 and not self._is_killed and self.live.commands._queue.empty():
                self._waiting.set()
                time.sleep(0.001)
            self._waiting.clear()
            if self._is_killed:
                _thread.is_dead = True
                raise Death

    def _wait(self):
        while self.is_alive and not (self._scans_left <= 0 and self._waiting.is_set()):
            time.sleep(0.001)
        if self.error and not isinstance(self.error, FlowstandError) and not self._is_killed:
            raise self.error

    @property
    def is_alive(self):
        return self._thread.is_alive()

    @property
    def is_ending(self):
        return not (self._waiting.is_set() and self.live.commands._queue.empty())

    def join(self):
        self._thread.join(60)
        assert not self.is_alive

    def scan(self, count=1):
        self._scans_left = count
        self._wait()

    def drive_to(self, flow):
        for _ in range(60):
            if self.is_alive and self.rig.flow <= flow:
                self.scan(4)
        return self

    def end(self, kind="abort"):
        if self.is_alive:
            self.live.commands.send(Command(kind))
        self._thread.join()

    def cut_power(self):
        """The thread unwinds, which frees its locks, but nothing of that reaches the rig or the disk."""
        live, recorder = self.live, self.live.recorder
        self.past = copy.deepcopy(live.guarding.past)
        live.keeper, recorder.failure = None, "dead"
        recorder.append, recorder.close = lambda _: None, lambda *_: recorder.connection.close()
        self._is_killed = True
        self._thread.join()

    def kill(self):
        self.cut_power()
        news = SimpleQueue()
        news.put(self.past), news.put(guard.DEAD)
        guard.Guard(self.live.guarding.orders, news).serve(lambda: None)


class Lab:
    """Stand files a.toml and b.toml, which name the rigs at COM3 and COM4."""

    def __init__(self, folder):
        self.folder, self.stations, self.rigs = folder, [], []
        for seed, name in enumerate("ab"):
            path = self.write(f"{name}.toml", name, f"COM{3 + seed}")
            self.rigs.append(Rig(load_stand(path), f"COM{3 + seed}", seed))

    def write(self, file, name, port, unit=2, **options):
        own = {"DN50 water stand": f"Stand {name}", "stand.db": f"{name}.db", "COM3": port}
        return stand_file(self.folder, QUICK | own | {"unit = 2": f"unit = {unit}"}, name=file, **options)

    def rig_named_by(self, stand):
        address = stand.buses["rs485"].port.port, stand.devices["dac"].unit
        return next((rig for rig in self.rigs if (rig.port, rig.unit) == address), None)

    def start(self, path, work=None):
        self.stations.append(Station(self, self.folder / path, work or sweep_of("12000")))
        return self.stations[-1]

    @property
    def running(self):
        return [station for station in self.stations if station.is_alive]

    def let_time_pass(self):
        for rig in self.rigs:
            rig.time += 0 if any(station.rig is rig for station in self.running) else 8


@contextmanager
def virtual_lab(folder, locks):
    """`locks` is a folder, so that its COM3 is no other test's."""
    locks.mkdir(parents=True, exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        lab = Lab(folder)
        patch.setattr(hardware, "clock", Clock)
        patch.setattr(hardware, "bus", lambda settings: Bus(settings, Line(lab, settings.port).medium))
        patch.setattr(session, "Guarding", Guarding)
        patch.setattr(machine_locks, "FOLDER", locks)
        patch.setattr(requests, "LOOK_EVERY", 0.01)
        try:
            yield lab
        finally:
            for station in lab.running:
                station.cut_power()


def power_cut(lab, file="a.toml"):
    """A sweep whose station and guard are both killed, with the pump on. Gives its rig."""
    station = lab.start(file).drive_to(0.3)
    station.cut_power()
    return station.rig


def jammed(lab, file="a.toml", work=None):
    """A sweep that ends in an alarm, as its valve sticks at 9 %. Gives its rig."""
    station = lab.start(file, work).drive_to(0.3)
    station.rig.jam(0.09)
    station.end()
    assert isinstance(station.error, UnsafeError)
    return station.rig


def swap(lab):
    first, second = lab.rigs
    first.port, second.port = second.port, first.port
