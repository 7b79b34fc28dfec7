"""What must hold before a live session starts: locks, instruments that answer, and a whole database."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from flowstand.analysis.model.equation import Model
from flowstand.daq.journal import Viewer
from flowstand.daq.modbus.line import BusError
from flowstand.daq.poller import Poller
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.errors import FlowstandError, InputError
from flowstand.live.connections import Hookup, Simulated, hook_up
from flowstand.live.logfile import logging_to
from flowstand.live.notify import Notifier, log_record, recipients_of
from flowstand.live.resume import sweep_to_resume
from flowstand.live.session import RESUMING_GAP, LiveSession, Work
from flowstand.live.stopping.known_pumps import KnownPumps, Scope
from flowstand.live.stopping.old_sessions import record_bad_endings
from flowstand.live.stopping.record_keeper import RecordKeeper
from flowstand.live.stopping.stand_files import files_near
from flowstand.live.stopping.stop import stop_if_left_running
from flowstand.live.zero import standing_zeros, zeros_set_aside
from flowstand.recordings.characteristic import characterise
from flowstand.recordings.findings import finding
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import Stand
from flowstand.storage.database import Database
from flowstand.storage.locks import database_lock, holding
from flowstand.storage.sessions import (
    Session,
    StoredChannel,
    add_session,
    find_session,
    mark_interrupted,
    set_status,
)
from flowstand.version import software_version

FIRST_TRIES = 4


def require_sweepable(stand: Stand) -> None:
    stand.require_instruments()
    if stand.meter.fluid is None and stand.stated("viscosity") is None:
        raise InputError(
            f"{stand.path}: fluid.viscosity: a sweep needs it for Re: state it, or name the fluid"
        )
    if not (stand.meter.has_coefficient or "reference_flow" in stand.channels):
        raise InputError(
            f"{stand.path}: no standard gives the C of {stand.meter.plate.with_article}, "
            "so a sweep has no Re: add [channel.reference_flow], or state orifice.discharge_coefficient"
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
    actuator, problem = hookup.actuator(stand), None
    for _ in range(FIRST_TRIES if sweeping else 1):
        try:
            for bus in hookup.buses.values():
                bus.open()
            if sweeping:
                for reader in Poller(hookup.buses, stand.channels, stand.acquisition.period).readers:
                    reader.require_answer()
            if sweeping and actuator:
                actuator.require_obedience()
                actuator.read()
            return
        except BusError as error:
            problem = error
    if actuator:  # the pump may have been left on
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


def _finding(recording: Recording) -> str:
    diagnoses = [f"Diagnosis {diagnosis.code}: {diagnosis.message}" for diagnosis in recording.diagnoses]
    return "\n".join([*diagnoses, finding(characterise(recording))])


def _prepare(stack: ExitStack, stand: Stand, work: Work, simulated: Simulated | None) -> LiveSession:
    sweeping, path = bool(work.plan or work.resume), stand.database
    if has_pump := stand.actuator is not None and not simulated:
        # Before the database's lock is taken, or an old session that was cut short would read as running.
        record_bad_endings([path], files_near(stand.path))
    stack.enter_context(holding(database_lock(path), f"another flowstand station is recording to {path}"))
    viewers: list[Viewer] = [log_record]
    recipients = recipients_of(stand, simulated is not None)
    notifier = stack.enter_context(closing(Notifier(recipients))) if recipients else None
    viewers += [notifier] if notifier else []
    resumed, last_time = None, 0.0
    if work.resume:
        resumed = sweep_to_resume(Database(path), stand, work.session, simulated is not None)
        earlier = Recording(Database(path), resumed)
        last_time = float(earlier.samples(max(earlier.scan_count() - 1, 0)).time.max(initial=0))
        last_time = max([last_time, *(event.time or 0.0 for event in earlier.events())])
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
    recording = Recording(database, find_session(database, number), as_recorded=True)
    if notifier:
        notifier.finding = lambda: _finding(recording)
    keeper = RecordKeeper(stand, recording.session) if has_pump else None
    if keeper:
        stack.enter_context(keeper.attending(KnownPumps(Scope.of_stand(stand.path)), hookup))
    live = LiveSession(stand, work, hookup, recording, viewers)
    live.keeper = keeper
    live.recipients = recipients
    live.zeros_set_aside = [] if resumed else zeros_set_aside(database, stand, simulated is not None)
    return live


@contextmanager
def open_session(stand: Stand, work: Work, simulated: Simulated | None = None) -> Iterator[LiveSession]:
    stand.require_instruments()
    if work.plan or work.resume:
        require_sweepable(stand)
    with logging_to(stand.database.with_suffix(".log")), ExitStack() as stack:
        try:
            live = _prepare(stack, stand, work, simulated)
        except Exception as error:  # safety does not depend on storage
            stack.close()
            try:
                done = None if simulated else stop_if_left_running(stand)
            except UnsafeError as unsafe:
                raise UnsafeError(f"{error}. {unsafe}") from error
            if done is None:
                raise
            raise (InputError if isinstance(error, InputError) else FlowstandError)(
                f"{error}. {done}"
            ) from error
        try:
            yield live
        finally:
            if not live.started:
                live.recorder.close("aborted", live.hookup.clock.utc())
