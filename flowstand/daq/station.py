"""The heartbeat of a session: wait for the tick, poll, store, guard, and move the actuator."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from flowstand.analysis.model.equation import Meter
from flowstand.analysis.series.steadiness import Fault, Flows, Limits, flows, judge, settling_scans
from flowstand.daq.commands import Command, Commands
from flowstand.daq.journal import Journal
from flowstand.daq.poller import Poll, Poller
from flowstand.daq.records import OK, Activity, Exclusion, Level, Scan, columns
from flowstand.daq.safety.actuator import Actuator
from flowstand.daq.safety.frozen import FrozenWatch
from flowstand.daq.safety.interlocks import Interlocks
from flowstand.daq.safety.safe_state import NOT_SAFE, SafeState, UnsafeError, Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.daq.statuses import explain

BETWEEN_MARGIN = 2.5  # polls' time that a reading between scans leaves before the next
BUSY_PATIENCE = 2.0  # seconds that a trip waits for a busy drive, before it goes on scanning


@dataclass(frozen=True)
class Acquisition:
    period: float = 1.0
    samples: int = 30
    limits: Limits = field(default_factory=Limits)


class Interrupted(Exception):
    """The work in hand must stop. `reason` is what a series cut short is recorded with."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Held(Interrupted):
    """By a pause or an interlock: the work can be taken up again."""


class Skipped(Interrupted):
    """By the operator: the sweep goes on to its next point."""


class Replaced(Interrupted):
    """By a new target, or a sweep: the one in hand is given up."""


class Ended(Interrupted):
    """For good: `stopped` is an ordinary end, `aborted` is not."""


class Station:
    def __init__(
        self,
        meter: Meter,
        acquisition: Acquisition,
        poller: Poller,
        actuator: Actuator | None,
        interlocks: Interlocks,
        journal: Journal,
        commands: Commands,
        next_scan: int = 0,
        next_series: int = 1,
        past: Past | None = None,
    ) -> None:
        self.meter, self.acquisition, self.channels = meter, acquisition, poller.channels
        self.actuator, self.interlocks, self.journal = actuator, interlocks, journal
        self.safety = SafeState(actuator, interlocks.standstill, past) if actuator else None
        self.ending: Verdict | None = None  # what the flow did when the session ended
        self.next_series = next_series
        self.settling_scans = settling_scans(meter, acquisition.period)
        self.recent: deque[Scan] = deque(maxlen=max(self.settling_scans, acquisition.samples))
        self.requests: deque[Command] = deque()  # work asked for, which the procedure takes up
        self.context = Activity("starting")  # the point in hand
        self.expected_end: float | None = None
        self.time_after_point = 0.0  # what a sweep expects its later points to take
        self.end_at = math.inf
        self.paused = False
        self.on_way_to_target = False  # of a run, which a new one may replace
        self.trips = 0
        self.has_measured = False
        self.read_between: float | None = None  # where, from 0 to 1, in the idle time before the next scan
        self.between: list[Scan] = []  # what was read there. It is not stored, and has no number
        self._poll_time = 0.0
        self._poller, self._commands = poller, commands
        self._frozen = FrozenWatch(meter, poller.channels, acquisition.period)
        self._number = next_scan
        self._first_tick, self._tick = journal.clock.now(), 0
        self._storing_since = journal.elapsed
        self._turns = self._stops = 0

    @property
    def held(self) -> bool:
        return self.paused or bool(self.interlocks.tripped)

    @property
    def progress(self) -> int:
        """It grows for as long as the station does not hang."""
        return self._turns + (self.actuator.safe_writes if self.actuator else 0)

    def show(self, activity: Activity) -> None:
        context = self.context
        end = self.end_at if self.expected_end is None else self.expected_end
        left = max(end - self.journal.elapsed, 0) if math.isfinite(end) else None
        if self.expected_end is not None:  # a point that is overdue still has its series to take
            series = self.acquisition.samples * self.acquisition.period * (activity.state == "settling")
            left = None if self.held else max(left or 0, self.time_after_point + series)
        self.journal.publish(
            replace(
                activity,
                target_re=context.target_re,
                point=context.point,
                points=context.points,
                time_left=left,
            )
        )

    def scan(self) -> Scan:
        """Take the next scan. Raises Held when a pause or trip begins, and Ended when the session must."""
        clock, period = self.journal.clock, self.acquisition.period
        # Ticks lie on a fixed grid, so lateness never accumulates. One over half a period late is missed.
        missed = max(math.ceil((clock.now() - self._first_tick) / period - 0.5) - self._tick, 0)
        due = self._first_tick + (self._tick + missed) * period
        if due - self.journal.origin >= self.end_at - period * 1e-3:
            raise Ended("stopped", "the run's time is up")
        self._read_between(due)
        self._wait(due)
        self._tick += missed + 1
        time, elapsed = clock.utc(), self.journal.elapsed
        poll = self._poller.poll(clock.patience(due + 0.9 * period))
        self._poll_time = math.inf if poll.failures else self.journal.elapsed - elapsed
        drive = self.actuator.position if self.actuator else None
        scan = Scan(self._number, time, elapsed, self._frozen.review(poll.readings), drive)
        self._number += 1
        self.recent.append(scan)
        self.has_measured |= scan.readings["dp"].status == OK
        self.journal.publish(scan)
        if self.safety:
            self.safety.observe(elapsed, scan.readings)
        self._report(scan, poll, missed)
        self._guard(scan)
        if self.actuator:
            self.actuator.step(elapsed)
        return scan

    def _read_between(self, due: float) -> None:
        """A pulsation in step with the scans shows only off their grid. It takes a bus with time to spare."""
        clock, share, self.read_between = self.journal.clock, self.read_between, None
        idle = due - BETWEEN_MARGIN * self._poll_time - clock.now()
        if share is not None and idle > self.acquisition.period / 4:
            self._wait(clock.now() + share * idle)
            time, elapsed = clock.utc(), self.journal.elapsed
            self.between.append(Scan(-1, time, elapsed, self._poller.poll(clock.patience(due)).readings))

    def allow_for(self, time_constants: Mapping[str, float]) -> None:
        """Wait for these lags from now on, in place of the declared ones."""
        self.meter = replace(self.meter, time_constants=time_constants)
        self.settling_scans = settling_scans(self.meter, self.acquisition.period)
        self.recent = deque(self.recent, maxlen=max(self.settling_scans, self.recent.maxlen or 0))

    def flows(self, count: int) -> Flows:
        """Of the last `count` scans."""
        scans = islice(self.recent, max(len(self.recent) - count, 0), None)
        return flows(self.meter, columns(scans, self.channels))

    def re_at(self, channel: str, value: float) -> float:
        """Re at the last scan, had this channel read this value."""
        readings = columns([self.recent[-1]], self.channels) | {channel: np.array([value])}
        return float(flows(self.meter, readings).re[0])

    def judge(self, count: int) -> Fault | None:
        """What is wrong with the last `count` scans as a steady stretch."""
        scans = list(self.recent)[-count:]
        for scan in reversed(scans):
            for name, reading in scan.readings.items():
                if reading.status != OK:
                    reason = "frozen_reading" if reading.status == "frozen" else "invalid_reading"
                    return Fault(reason, f"{name}: {explain(reading.status)}")
        intervals = np.diff([scan.elapsed for scan in scans]) / self.acquisition.period
        return judge(self.flows(count), intervals, self.acquisition.limits)

    def wait_until_released(self, patient: bool = False) -> None:
        """Keep logging through a pause or trip. Unless `patient`, a trip that lasts ends the session."""
        tripped_since = self.journal.elapsed
        while self.held:
            tripped = self.interlocks.tripped
            if not tripped:
                tripped_since = self.journal.elapsed
            elif not patient and self.journal.elapsed - tripped_since > self.interlocks.give_up_after:
                raise Ended("aborted", f"the interlock did not release: {tripped[0].cause}")
            cause = "; ".join(str(interlock.cause) for interlock in tripped)
            self.show(Activity("tripped", cause) if tripped else Activity("paused", "paused by the operator"))
            try:
                self.scan()
            except Held:
                continue

    @contextmanager
    def safe_on_exit(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self.safety:
                verdict = self.ending = self._end_safely(self.safety)
                kind = "safe_state_failed" if verdict.is_alarm else "actuator_safe"
                self.journal.event(kind, verdict.message, verdict.level, "actuator")
                if verdict.is_alarm:
                    raise UnsafeError(verdict.message)

    def _end_safely(self, safety: SafeState) -> Verdict:
        """The readings taken here are no scans of the session: its last event says what they showed."""

        def going_on(words: str) -> bool:
            self._turns += 1
            self.journal.publish(Activity("stopping", f"watching the flow stop: {words}"))
            while command := self._commands.receive(0):
                self._stops += command.kind == "stop"
                if command.kind in ("note", "exclude"):
                    self._obey(command)
            return self._stops < 2

        journal, blind = self.journal, self.interlocks.tripped == [self.interlocks.lost]
        wanted = bool(self.interlocks.tripped) and not blind  # a trip wants any flow stopped
        return safety.reach(
            journal.clock, lambda: self._poller.poll().readings, going_on, wanted, journal.origin
        )

    def _wait(self, due: float) -> None:
        clock = self.journal.clock
        while True:
            self._turns += 1
            if command := self._commands.receive(clock.delay(due)):
                self._obey(command)
            elif clock.delay(due) <= 0:
                return clock.arrive(due)

    def _obey(self, command: Command) -> None:
        journal = self.journal
        match command.kind:
            case "abort":
                raise Ended("aborted", command.text or "aborted by the operator")
            case "stop":
                self._stops += 1
                ordinary = math.isinf(self.end_at) and self.context.points is None
                raise Ended("stopped" if ordinary else "aborted", command.text or "stopped by the operator")
            case "end":
                ordinary = self.context.points is None
                raise Ended("stopped" if ordinary else "aborted", "ended by the operator")
            case "pause" if not self.paused:
                self.paused = True
                if self.actuator:
                    self.actuator.hold()
                journal.event("paused", "paused by the operator")
                raise Held("paused", "paused by the operator")
            case "resume":
                if self.paused:
                    self.paused = False
                    journal.event("resumed", "resumed by the operator")
                if self.interlocks.no_flow and self.interlocks.no_flow.cause:
                    self.interlocks.no_flow.reset()
                    self._released(self.interlocks.no_flow.name)
            case "skip" if self.context.point and not self.held:
                raise Skipped("skipped", "skipped by the operator")
            case "note":
                journal.event("note", command.text)
            case "exclude" if command.series is not None:
                journal.publish(Exclusion(journal.clock.utc(), command.series, command.text))
                journal.event("series_excluded", f"series {command.series} excluded: {command.text}")
            case "series":
                self.requests.append(command)
            case "target" | "sweep":
                self._set_flow(command)

    def _set_flow(self, command: Command) -> None:
        requests = self.requests
        if command.at_once:
            self.requests = requests = deque([command, *(each for each in requests if each.kind == "series")])
        else:
            if requests and requests[-1].kind == "target":
                requests.pop()
            requests.append(command)
        if self.on_way_to_target and requests[0] is command:
            raise Replaced("replaced", "replaced by the operator")

    def _report(self, scan: Scan, poll: Poll, missed: int) -> None:
        watch = self.journal.watch
        for reader in self._poller.readers:
            failure = poll.failures.get(reader.device.name)
            watch(f"device {reader.device.name}", "instrument_lost", str(failure) if failure else None)
            notice = poll.notices.get(reader.device.name)
            watch(f"replies of {reader.device.name}", "unasked_replies", notice, "warning")
            for channel in () if failure else reader.channels:
                status = scan.readings[channel.name].status
                kind = "frozen_reading" if status == "frozen" else "invalid_reading"
                level: Level = "warning" if channel.beyond(scan.readings[channel.name]) else "alarm"
                watch(channel.name, kind, None if status == OK else explain(status), level)
        if self.safety:
            self._report_actuator(self.safety)
        late = "scans were missed: the period is too short for the bus or the PC" if missed else None
        watch("schedule", "scans_missed", late if not poll.failures else None, "warning")
        watch("database", "storage_failed", self.journal.store.failure)

    def _report_actuator(self, safety: SafeState) -> None:
        journal, actuator, verdict = self.journal, safety.actuator, safety.verdict
        unsafe = "NOT CONFIRMED SAFE: " if actuator.demand is None else ""
        change, actuator.change = actuator.change, None
        if change and change.was_safe:
            journal.event("safe_value_lost", f"actuator: {change}", "alarm")
        elif change:
            journal.watch(
                "actuator", "actuator_fault", str(change), "alarm" if change.was_reset else "warning"
            )
        if actuator.problem or not change:
            journal.watch("actuator", "actuator_fault", actuator.problem and unsafe + actuator.problem)
        wanted = (safety.past.driven or self.interlocks.tripped) and not actuator.rival
        if verdict or not actuator.is_safe:
            flowing = verdict.message if verdict and verdict.kind == "flowing" and wanted else None
            journal.watch("flow", "safe_state_failed", flowing)
        stranded = (
            self.interlocks.tripped and safety.past.driven and actuator.problem and not actuator.is_safe
        )
        journal.watch("pump", "safe_state_failed", f"{NOT_SAFE} It cannot be reached" if stranded else None)

    def _guard(self, scan: Scan) -> None:
        self.interlocks.rival.seen = self.actuator.rival if self.actuator else None
        self.interlocks.lost.actuator_lost = bool(self.actuator and self.actuator.problem)
        trips = []
        for interlock in self.interlocks.all:
            before = interlock.cause
            interlock.update(scan)
            if interlock.cause and not before:
                trips.append(interlock)
            elif before and not interlock.cause:
                self._released(interlock.name)
        self.trips += len(trips)
        if trips and self.actuator:
            self.actuator.insist_on_safe(self.journal.clock, BUSY_PATIENCE, only_if_busy=True)
        for trip in trips:
            self.journal.event(
                "interlock_tripped", f"interlock: {trip.cause}", "alarm", f"interlock {trip.name}"
            )
        store = self.journal.store
        if store.failure is None:
            self._storing_since = scan.elapsed
        elif store.full or scan.elapsed - self._storing_since > self.interlocks.give_up_after:
            raise Ended("aborted", f"the database cannot be written: {store.failure}")
        if trips:
            lost = trips[0] is self.interlocks.lost
            raise Held("instruments_lost" if lost else "interlock", str(trips[0].cause))

    def _released(self, name: str) -> None:
        self.journal.event("interlock_released", f"interlock {name} released", subject=f"interlock {name}")
