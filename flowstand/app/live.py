"""A live session from start to end: locks, database, instruments, the work, and the safe state."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from flowstand.analysis.model import Model
from flowstand.app.hookup import Hookup, Simulated, hook_up
from flowstand.app.monitor import Monitor
from flowstand.app.recording import Recording
from flowstand.app.resuming import sweep_to_resume
from flowstand.app.telling import Notifier, log, log_record, logging_to
from flowstand.app.zeroing import standing_zeros
from flowstand.daq.actuator import Actuator
from flowstand.daq.commands import Commands
from flowstand.daq.control import Controller
from flowstand.daq.interlocks import Interlocks
from flowstand.daq.journal import Journal, Viewer
from flowstand.daq.line import BusError
from flowstand.daq.plan import Plan
from flowstand.daq.poller import Poller
from flowstand.daq.records import Activity
from flowstand.daq.run import Run
from flowstand.daq.station import Ended, Station, UnsafeError
from flowstand.daq.sweep import Sweep
from flowstand.errors import FlowstandError, InputError
from flowstand.standfile.stand import Stand
from flowstand.storage.database import Database
from flowstand.storage.location import location_warning
from flowstand.storage.locks import database_lock, holding
from flowstand.storage.recorder import Recorder
from flowstand.storage.sessions import (
    Session,
    Status,
    StoredChannel,
    add_session,
    find_session,
    mark_interrupted,
    read_series,
    set_status,
)
from flowstand.version import software_version

FIRST_TRIES = 4
RESUMING_GAP = 4  # periods at least, so that no window spans the break


@dataclass(frozen=True)
class Work:
    """A sweep if it has a `plan` or is to `resume` one (`session`, or the newest); else an attended run."""

    plan: Plan | None = None
    resume: bool = False
    session: int | None = None
    duration: float = math.inf
    auto: bool = False
    note: str = ""


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str


class LiveSession:
    """Viewers watch `monitor` and send to `commands`; `run` does the work, in the calling thread."""

    def __init__(
        self, stand: Stand, work: Work, hookup: Hookup, recording: Recording, viewers: Sequence[Viewer]
    ) -> None:
        self.stand, self.work, self.hookup, self.recording = stand, work, hookup, recording
        self.monitor, self.commands = Monitor(recording), Commands()
        self.viewers: list[Viewer] = [self.monitor, *viewers]
        self.recorder = Recorder(recording.database, recording.session)
        self.started = False

    def run(self) -> Outcome:
        self.started = True
        station, poller = self._station()
        journal = station.journal
        outcome = Outcome("aborted", "stopped by an internal error")
        try:
            with station.safe_on_exit():
                self._announce(journal)
                outcome = self._work(station)
        except UnsafeError as error:
            outcome = replace(outcome, message=str(error))
            raise
        except BaseException:
            log.exception("the session failed")
            raise
        finally:
            poller.close()
            summary = f"session {self.recording.session.id} {outcome.status}: {outcome.message}"
            journal.event("session_ended", summary, "info" if outcome.status == "completed" else "warning")
            journal.publish(Activity("finished", f"{outcome.status}: {outcome.message}"))
            self.recorder.close(outcome.status, journal.clock.utc())
        return outcome

    def _station(self) -> tuple[Station, Poller]:
        stand, recording, clock = self.stand, self.recording, self.hookup.clock
        session, period = recording.session, stand.acquisition.period
        count, elapsed = recording.scan_count(), 0.0
        if count:  # the time away shows as a gap, whatever the wall clock did meanwhile
            last = recording.samples(count - 1, count)
            elapsed = float(last.elapsed[0] + max(clock.utc() - last.time[0], RESUMING_GAP * period))
        channels = {name: replace(c, zero=session.channels[name].zero) for name, c in stand.channels.items()}
        poller = Poller(self.hookup.buses, channels, period)
        station = Station(
            stand.meter,
            stand.acquisition,
            poller,
            _actuator(stand, self.hookup),
            Interlocks(stand.interlocks, channels),
            Journal(clock, self.recorder, self.viewers, elapsed),
            self.commands,
            next_scan=count,
            next_series=len(recording.series()) + 1,
        )
        station.end_at = self.work.duration
        return station, poller

    def _announce(self, journal: Journal) -> None:
        session = self.recording.session
        if self.work.resume:
            journal.event(
                "session_resumed", f"session {session.id} resumed by flowstand {software_version()}"
            )
            if self.work.note:
                journal.event("note", self.work.note)
        else:
            journal.event("session_started", f"session {session.id} started ({session.source})")
        for name, stored in session.channels.items():
            if stored.zero is not None and not self.work.resume:
                channel = self.stand.channels[name]
                offset = channel.unit.show(channel.value_of(stored.zero, channel.point.is_loop), 3)
                journal.event("zero_applied", f"{name}: the recorded zero offset of {offset} is subtracted")
        if warning := location_warning(self.recording.database.path):
            journal.event("database_location", warning, "warning")
        for flag in self.recording.flags:
            journal.event("instrument_flagged", flag.replace("_", " "), "warning")

    def _work(self, station: Station) -> Outcome:
        recording, settings = self.recording, self.stand.sweep
        plan = recording.session.plan
        try:
            if plan is None or station.actuator is None:
                Run(station, settings, self.work.auto).run()
            earlier = read_series(recording.database, recording.session.id)
            missed = Sweep(
                station, Controller(station, station.actuator, settings), settings, plan, earlier
            ).run()
        except Ended as end:
            if end.reason != "stopped":
                return Outcome("aborted", str(end))
            if not station.has_measured:
                return Outcome("incomplete", "no scan had a valid dp: run 'flowstand check'")
            return Outcome("completed", str(end))
        if missed:
            targets = ", ".join(dict.fromkeys(f"{point.target_re:.0f}" for point in missed[:12]))
            return Outcome(
                "incomplete", f"{len(missed)} of {len(plan.points)} points not reached (Re {targets})"
            )
        return Outcome("completed", f"all {len(plan.points)} points taken")


def _actuator(stand: Stand, hookup: Hookup) -> Actuator | None:
    settings = stand.actuator
    return (
        Actuator(hookup.buses[settings.device.bus], settings, stand.acquisition.period) if settings else None
    )


def require_sweepable(stand: Stand) -> None:
    stand.require_instruments()
    if stand.actuator is None:
        raise InputError(
            f"{stand.path} has no [actuator], so it cannot sweep: set the flow by hand and use 'run --auto'"
        )
    if stand.meter.fluid is None and stand.stated("viscosity") is None:
        raise InputError(
            f"{stand.path}: fluid.viscosity: a sweep needs it for Re: state it, or name the fluid"
        )


def _warm_up(stand: Stand) -> None:
    """Fluid properties that are not cached take seconds, which must not fall between two scans."""
    if stand.meter.fluid is None:
        return
    if "pressure" in stand.channels:
        import CoolProp.CoolProp  # noqa: F401

        return
    channel = stand.channels.get("temperature")
    low, high = sorted(channel.range) if channel and channel.range else (273.2, 333.2)
    temperatures = {"temperature": np.linspace(low + 0.01, high + 1.5, 200)} if channel else {}
    with np.errstate(all="ignore"):
        Model(stand.meter, temperatures)["density"]


def _require_answers(stand: Stand, hookup: Hookup, sweeping: bool) -> None:
    """A port that is not there stops any start; a sweep also needs every device to answer."""
    actuator, problem = _actuator(stand, hookup), None
    for _ in range(FIRST_TRIES if sweeping else 1):
        try:
            for bus in hookup.buses.values():
                bus.open()
            if sweeping and actuator:
                for reader in Poller(hookup.buses, stand.channels, stand.acquisition.period).readers:
                    reader.require_answer()
                actuator.read()
            return
        except BusError as error:
            problem = error
    if actuator:  # a sweep that was killed may have left the pump on
        actuator.make_safe()
    raise FlowstandError(f"{problem}. 'flowstand check {stand.path}' tries each instrument")


def _new_session(stand: Stand, work: Work, hookup: Hookup, database: Database) -> Session:
    zeros = standing_zeros(database, stand, hookup.simulation is not None)
    return Session(
        kind="sweep" if work.plan else "run",
        source="simulated" if hookup.simulation else "live",
        started=hookup.clock.utc(),
        software=software_version(),
        stand_name=stand.name,
        stand_text=stand.text,
        profiles=dict(stand.profiles),
        period=stand.acquisition.period,
        channels={
            n: StoredChannel(c.unit.kind.si, "registers", zeros.get(n)) for n, c in stand.channels.items()
        },
        plan=work.plan,
        note=work.note,
    )


@contextmanager
def open_session(stand: Stand, work: Work, simulated: Simulated | None = None) -> Iterator[LiveSession]:
    sweeping = bool(work.plan or work.resume)
    require_sweepable(stand) if sweeping else stand.require_instruments()
    path = stand.database
    with ExitStack() as stack:
        stack.enter_context(holding(database_lock(path), f"another flowstand station is recording to {path}"))
        viewers: list[Viewer] = [log_record]
        stack.enter_context(logging_to(path.with_suffix(".log")))
        if stand.sections.notify:
            notifier = Notifier(stand, f"flowstand: {stand.name}{' (simulated)' if simulated else ''}")
            stack.callback(notifier.close)
            viewers.append(notifier)
        resumed, last_time = None, 0.0
        if work.resume:
            resumed = sweep_to_resume(Database(path), stand, work.session, simulated is not None)
            earlier = Recording(Database(path), resumed)
            last_time = float(earlier.samples(max(earlier.scan_count() - 1, 0)).time.max(initial=0))
            last_time += RESUMING_GAP * stand.acquisition.period
        _warm_up(stand)
        hookup = stack.enter_context(hook_up(stand, simulated, not sweeping, last_time))
        _require_answers(stand, hookup, sweeping)
        database = Database.for_recording(path)
        session = resumed or _new_session(stand, work, hookup, database)
        with database.writing() as connection:
            mark_interrupted(connection)
            number = resumed.id if resumed else add_session(connection, session)
            set_status(connection, number, "running")
        live = LiveSession(stand, work, hookup, Recording(database, find_session(database, number)), viewers)
        try:
            yield live
        finally:
            if not live.started:
                live.recorder.close("aborted", hookup.clock.utc())
