"""A live session at work: its station, its events, and its end in the safe state."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from flowstand.daq.commands import Commands
from flowstand.daq.journal import Journal, Viewer
from flowstand.daq.poller import Poller
from flowstand.daq.procedure.plan import Plan
from flowstand.daq.procedure.run import Run
from flowstand.daq.procedure.sweep import flow_setter, run_sweep
from flowstand.daq.records import Activity
from flowstand.daq.safety.interlocks import Interlocks
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.daq.station import Ended, Station
from flowstand.live.connections import Hookup
from flowstand.live.diagnosing import Diagnosing
from flowstand.live.logfile import log
from flowstand.live.power import PowerWatch
from flowstand.live.recipients import Recipients
from flowstand.live.resume import last_sweep
from flowstand.live.stopping.guarding import NO_GUARD, Guarding, orders_for
from flowstand.live.stopping.record_keeper import RecordKeeper
from flowstand.live.stopping.requests import obeying_stop
from flowstand.recordings.monitor import Monitor
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import Stand
from flowstand.storage.location import location_warning
from flowstand.storage.recorder import Recorder
from flowstand.storage.sessions import (
    Status,
    read_series,
)
from flowstand.version import software_version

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
        if hookup.simulation and hookup.simulation.operator:
            self.viewers.append(hookup.simulation.operator)
        self.recorder = Recorder(recording.database, recording.session)
        self.recipients: Recipients | None = None  # whom the guard tells
        self.keeper: RecordKeeper | None = None  # of a real pump
        self.guarding: Guarding | None = None
        self.zeros_set_aside: list[str] = []
        self.started = False

    def run(self) -> Outcome:
        simulated = self.hookup.simulation is not None
        with obeying_stop(self.stand, simulated, self.commands), ExitStack() as stack:
            if self.keeper:
                orders = orders_for(self.stand, self.recipients, self.keeper.record)
                self.guarding = stack.enter_context(closing(Guarding(orders)))
            station, poller = self._station()
            self.started = True
            return self._run(station, poller)

    def _run(self, station: Station, poller: Poller) -> Outcome:
        journal = station.journal
        if self.guarding and station.safety:
            self.guarding.pulse_with(lambda: station.progress, station.safety.past)
        diagnosing = Diagnosing(station)
        journal.add_viewer(diagnosing)
        outcome = Outcome("aborted", "stopped by an internal error")
        try:
            with station.safe_on_exit():
                self._announce(journal)
                if self.keeper and station.safety:
                    self.keeper.follow(station.safety, journal)
                    journal.add_viewer(PowerWatch(journal))
                outcome = self._work(station)
        except UnsafeError as error:
            outcome = replace(outcome, message=str(error))
            raise
        except BaseException:
            log.exception("the session failed")
            raise
        finally:
            if self.keeper and station.safety and station.ending:
                self.keeper.conclude(station.ending, station.safety.past)
            if self.guarding:  # now, as storing the end may take long
                self.guarding.close()
            poller.close()
            self._conclude(diagnosing)
            summary = f"session {self.recording.session.id} {outcome.status}: {outcome.message}"
            journal.event("session_ended", summary, "info" if outcome.status == "completed" else "warning")
            journal.publish(Activity("finished", f"{outcome.status}: {outcome.message}"))
            self.recorder.close(outcome.status, journal.clock.utc())
        return outcome

    def _conclude(self, diagnosing: Diagnosing) -> None:
        """Some diagnoses need the whole session. The actuator has been seen to by now."""
        try:
            if self.recorder.failure is None:
                diagnosing.tell(self.recording.diagnoses)
        except Exception:  # the session must be closed in any case
            log.exception("the session could not be diagnosed")

    def _station(self) -> tuple[Station, Poller]:
        stand, recording, clock = self.stand, self.recording, self.hookup.clock
        session, period = recording.session, stand.acquisition.period
        count, elapsed = recording.scan_count(), 0.0
        if count:  # the time away shows as a gap, whatever the wall clock did meanwhile
            last = recording.samples(count - 1, count)
            elapsed = float(last.elapsed[0] + max(clock.utc() - last.time[0], RESUMING_GAP * period))
        if events := recording.events():  # its end watched the flow stop, after the last scan
            elapsed = max(elapsed, events[-1].elapsed + period)
        channels = {name: replace(c, zero=session.channels[name].zero) for name, c in stand.channels.items()}
        poller = Poller(self.hookup.buses, channels, period)
        station = Station(
            stand.meter,
            stand.acquisition,
            poller,
            self.hookup.actuator(stand),
            Interlocks(stand.interlocks, channels),
            Journal(clock, self.recorder, self.viewers, elapsed),
            self.commands,
            next_scan=count,
            next_series=len(recording.series()) + 1,
            past=self.keeper.past if self.keeper else None,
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
        for reason in self.zeros_set_aside:
            journal.event("zero_not_applied", reason, "warning")
        if warning := location_warning(self.recording.database.path):
            journal.event("database_location", warning, "warning")
        if self.guarding and self.guarding.process is None:
            journal.event("no_guard", NO_GUARD, "alarm", "guard")
        if self.stand.actuator and self.stand.actuator.warning:
            journal.event("safe_value_flows", self.stand.actuator.warning, "warning")
        for flag in self.recording.flags:
            journal.event("instrument_flagged", flag.replace("_", " "), "warning")

    def _work(self, station: Station) -> Outcome:
        recording, settings = self.recording, self.stand.sweep
        try:
            if (sweep := last_sweep(recording.database, recording.session)) is None:
                Run(station, settings, self.work.auto).run()
            plan, since = sweep
            earlier = [s for s in read_series(recording.database, recording.session.id) if s.elapsed > since]
            missed = run_sweep(station, flow_setter(station, settings), settings, plan, earlier).missed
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
