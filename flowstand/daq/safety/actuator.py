"""The pump or valve: every write is kept in range, ramp-limited and read back."""

import struct
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from flowstand.daq.clock import Clock, sleep_until
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.decoding import decode, encode, number_in
from flowstand.daq.modbus.drive import DriveState, arm_watchdog, holds, read_state
from flowstand.daq.modbus.line import BusError
from flowstand.daq.modbus.profile import Device, Point, Register, Write
from flowstand.daq.poller import Backoff

IDLE = 0.05  # of the drive
SLOW_READ_BACK = 0.3  # seconds that a write may take to show
LEAST_TRIES = 4
RIVAL_MEMORY = 600.0  # seconds: two changes from elsewhere within this are no restart, but another master


@dataclass(frozen=True)
class ActuatorSettings:
    device: Device
    point_name: str
    range: tuple[float, float]  # the signals for least and most flow
    safe: float
    time_constant: float
    ramp_time: float  # the least time for the whole range

    @property
    def point(self) -> Point:
        return self.device.profile.points[self.point_name]

    def signal(self, drive: float) -> float:
        return self.range[0] + drive * (self.range[1] - self.range[0])

    def drive_at(self, signal: float) -> float:
        return min(max((signal - self.range[0]) / (self.range[1] - self.range[0]), 0.0), 1.0)

    @property
    def safe_drive(self) -> float:
        return self.drive_at(self.safe)

    @property
    def warning(self) -> str | None:
        """A loop that must keep circulating may mean this; more often `range` or `safe` is a slip."""
        if self.safe_drive <= IDLE:
            return None
        return (
            f"actuator.safe is {self.safe_drive:.0%} of the way from least to most flow, "
            "so THE FLOW DOES NOT STOP after a sweep or a trip: check safe and range"
        )


@dataclass(frozen=True)
class Change:
    """The output was found at another value than the one that was written."""

    shown: str
    was_safe: bool
    was_reset: bool  # to zero, as when a module restarts

    def __str__(self) -> str:
        what = "THE SAFE VALUE WAS LOST: the output" if self.was_safe else "the output"
        why = "the device may have restarted" if self.was_reset else "another master may have written it"
        return f"{what} changed by itself to {self.shown} ({why}), and is set again"


class Actuator:
    """The drive runs from 0 (least flow) to 1 (most). Nothing is written until it is driven or made safe."""

    def __init__(self, bus: Bus, settings: ActuatorSettings, period: float) -> None:
        self.settings, self.period = settings, period
        self.position: float | None = None  # as last confirmed by the device
        self.demand: float | None = None  # None: safe, or untouched
        self.problem: str | None = None
        self.state = DriveState()  # as last read
        self.found: float | None = None  # the drive that it had before it was first written
        self.found_safe: bool | None = None  # None until then, and False if it could not be read
        self.was_driven = False
        self.before_driving: Callable[[], None] = lambda: None  # called before each write that starts it
        self.change: Change | None = None  # made from elsewhere, for the station to take and report
        self.safe_writes = self.safe_losses = 0
        self.rival: str | None = None  # what shows that another master writes it
        self._bus = bus
        self._backoff = Backoff(bus.settings.timeout, period)
        self._running = self._safe_owed = self._busy = False
        self._next_check = self._next_beat = self._changed_at = self._rival_until = float("-inf")
        self._beats = 0

    @property
    def is_safe(self) -> bool:
        """Whether the device was last seen to hold the safe value. The flow may say otherwise."""
        return self.demand is None and self.position is not None and not self._safe_owed

    @property
    def found_driven(self) -> bool | None:
        """Whether it was away from its safe value before it was first written. None if that is not known."""
        return None if self.found is None else not self.found_safe

    def drive(self, demand: float) -> None:
        self.demand = min(max(demand, 0.0), 1.0)
        self._safe_owed = False

    def hold(self) -> None:
        """End a ramp where it is."""
        if self.demand is not None and self._running:
            self.demand = self.position
        elif self.demand is not None:  # it has not been started, or its last write is in doubt
            self.make_safe()

    def make_safe(self) -> bool:
        """Go to the safe value at once, with no ramp. Until that is confirmed, `step` tries again."""
        self.safe_writes += 1
        self.look()
        self.demand, self._running, self._safe_owed = None, False, True
        errors = []
        writes = [partial(self._set, self.settings.safe)]
        for write in writes + [partial(self._command, stop) for stop in self.settings.device.profile.stop]:
            try:
                write()
            except BusError as error:  # the next write may still stop the pump
                errors.append(error)
        self.problem, self._busy = str(errors[0]) if errors else None, any(error.busy for error in errors)
        if not errors:
            self.position, self._safe_owed = self.settings.safe_drive, False
            self._backoff.succeeded()
        return not errors

    def insist_on_safe(self, clock: Clock, seconds: float, only_if_busy: bool = False) -> bool:
        """Keep trying for this long, by the stand's clock or the real one."""
        began, really, pause, tries = clock.now(), time.perf_counter(), 0.02, 1
        while not self.make_safe():
            waited = max(clock.now() - began, time.perf_counter() - really)
            if (waited >= seconds and tries >= LEAST_TRIES) or (only_if_busy and not self._busy):
                return False
            sleep_until(clock, clock.now() + pause)
            pause, tries = min(2 * pause, 0.25), tries + 1
        return True

    def step(self, now: float) -> None:
        """Once a scan: move a step toward the demand, or see that the device still holds it."""
        if now >= self._rival_until:
            self.rival = None
        if (self.demand is None and self.position is None and not self._safe_owed) or not self._backoff.due():
            return
        try:
            if self.demand is not None:
                self._follow(self.demand, now)
            elif self._safe_owed or self._has_left(self.settings.safe, now):
                self.make_safe()
            if not self._safe_owed:
                self._beat(now)  # also when safe: a watchdog's trip may need a reset by hand
                self.problem = None
            if self.is_safe:
                self.state = read_state(self._bus, self.settings.device)
        except BusError as error:
            self.problem = str(error)
            self._next_check = now
        if self.problem:
            self._backoff.failed()
        else:
            self._backoff.succeeded()

    def read(self) -> float:
        """The signal that the device holds now."""
        point, unit = self.settings.point, self.settings.device.unit
        words = self._bus.read(unit, point.register, point.width)
        words += [self._bus.read(unit, register, 1)[0] for register in point.registers[point.width :]]
        signal, status = decode(point, struct.pack(f">{len(words)}H", *words))
        if signal is None:
            raise BusError(status, f"unit {unit} reports '{status}'")
        return signal

    def require_obedience(self) -> None:
        """A drive in local control takes every write, and ignores it."""
        self.state, name = read_state(self._bus, self.settings.device), self.settings.device.name
        if self.state.local:
            raise BusError(
                "not_held", f"drive {name} is in local control, and ignores the bus: set it to remote"
            )
        if self.state.fault:
            raise BusError("not_held", f"drive {name} reports a fault: see its panel")

    def look(self) -> None:
        """Set `found`, before the first write. The speed that a stopped drive remembers does not count."""
        if self.found_safe is not None:
            return
        settings, self.found_safe = self.settings, False
        for _ in range(2):
            with suppress(BusError):
                self.found = settings.drive_at(self._signal(self._held()))
                if settings.device.profile.stop and read_state(self._bus, settings.device).running is False:
                    self.found = settings.safe_drive
                self.found_safe = abs(self.found - settings.safe_drive) < 0.01
                return

    def _held(self) -> tuple[int, ...]:
        point = self.settings.point
        return tuple(self._bus.read(self.settings.device.unit, point.register, point.width))

    def _signal(self, words: tuple[int, ...]) -> float:
        point = self.settings.point
        return point.unit.to_si(
            point.offset + point.scale * number_in(point, struct.pack(f">{len(words)}H", *words))
        )

    def _has_left(self, signal: float, now: float) -> bool:
        """Whether the output is no longer at this signal, which is then noted."""
        point, held = self.settings.point, self._held()
        if holds(point, held, encode(point, signal)):
            return False
        there, interval = self._signal(held), now - self._changed_at
        shown = f"{1000 * there:.4g} mA" if point.is_loop else point.unit.show(there)
        if interval < RIVAL_MEMORY:
            self.rival = f"another master is writing the actuator's output (it was set to {shown})"
            self._rival_until = now + max(3 * interval, 10 * self.period)
        else:
            self.change = Change(shown, was_safe=self.demand is None, was_reset=not any(held))
        self._changed_at = now
        self.safe_losses += self.demand is None
        return True

    def _follow(self, demand: float, now: float) -> None:
        settings, profile = self.settings, self.settings.device.profile
        self.look()
        position, between_checks = self.position, min(settings.time_constant, 2 * self.period)
        if not self._running or now >= self._next_check:
            self.require_obedience()
        if position is None:  # the ramp starts where the output stands, or from rest if it must be started
            position = settings.safe_drive if profile.start else settings.drive_at(self.read())
        if self._running and (now >= self._next_check or self._beat_is_due(now)):
            if self._has_left(settings.signal(position), now):  # start again, up the ramp
                self._running, self.position = False, None
                return
            self._next_check = now + between_checks
        if not self._running:
            self.before_driving()
            arm_watchdog(self._bus, settings.device, settings.point, settings.safe)
        if position != demand or not self._running:
            reach = self.period / settings.ramp_time if settings.ramp_time else 1.0
            position, self.was_driven = min(max(demand, position - reach), position + reach), True
            try:
                self._set(settings.signal(position))
            except BusError:  # the write may have arrived all the same, so there is no value to check
                self._running = False
                raise
            self.position, self._next_check = position, now + between_checks
        if not self._running:
            for write in profile.start:
                self._command(write)
            self._running = True

    def _beat_is_due(self, now: float) -> bool:
        """A beat goes out at the last scan before it is due."""
        return self.settings.device.profile.heartbeat is not None and now + self.period > self._next_beat

    def _beat(self, now: float) -> None:
        settings, beat = self.settings, self.settings.device.profile.heartbeat
        if beat is None or self.position is None or not self._beat_is_due(now):
            return
        if beat.address is None:
            self._set(
                settings.safe if self.demand is None else settings.signal(self.position), read_back=False
            )
        else:
            self._command(Write(beat.address, beat.values[self._beats % len(beat.values)], False))
        self._beats, self._next_beat = self._beats + 1, now + beat.every

    def _set(self, signal: float, read_back: bool = True) -> None:
        point = self.settings.point
        words = encode(point, signal)
        self._write(point.register, words, (lambda held: holds(point, held, words)) if read_back else None)

    def _command(self, write: Write) -> None:
        self._write(write.register, write.words, write.words.__eq__ if write.read_back else None)
        time.sleep(write.pause)

    def _write(
        self, first: Register, words: tuple[int, ...], shows: Callable[[tuple[int, ...]], bool] | None
    ) -> None:
        """It is read back, since an adapter that echoes makes a write to a dead unit look acknowledged."""
        unit = self.settings.device.unit
        self._bus.write(unit, first.address, words, first.table)
        deadline = time.perf_counter() + SLOW_READ_BACK
        while shows:
            last_try = time.perf_counter() >= deadline
            if shows(held := tuple(self._bus.read(unit, first, len(words)))):
                return
            if last_try:
                raise BusError("not_held", f"unit {unit} holds {list(held)} after {list(words)} was written")
            time.sleep(0.02)
