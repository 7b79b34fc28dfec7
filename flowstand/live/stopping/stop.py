"""Stop: ending the stations of a stand or a folder, and making its pumps safe. It needs no database."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from flowstand.daq.safety.duty import Attempt
from flowstand.daq.safety.safe_state import UnsafeError, Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.errors import FlowstandError
from flowstand.live.connections import Simulated, hook_up
from flowstand.live.logfile import append_to
from flowstand.live.notify import recipients_of
from flowstand.live.stopping.alarms import alarms_of, of_unreadable
from flowstand.live.stopping.known_pumps import KnownPumps, Scope
from flowstand.live.stopping.outcomes import OutcomeBuilder, Stopped, as_it_ended, judged, without_actuator
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.requests import (
    LOOK_EVERY,
    pressed,
    rehearsal_request,
    requesting,
    simulating,
    stop_requests,
)
from flowstand.live.stopping.stand_files import StandFile, real_path
from flowstand.live.stopping.targets import Target, targets_of
from flowstand.live.stopping.visits import (
    GoingOn,
    StationWait,
    is_recorded_to,
    make_safe,
    visit,
    visit_old_address,
)
from flowstand.live.whereabouts import Whereabouts, station_of
from flowstand.standfile.stand import Stand

T = TypeVar("T")
LOG_LEVELS = {"stopped": logging.INFO, "unconfirmed": logging.ERROR}


def _side_by_side(jobs: Sequence[Callable[[], T]]) -> list[T]:
    with ThreadPoolExecutor(len(jobs) or 1, "stop") as threads:
        futures = [threads.submit(job) for job in jobs]
        while wait(futures, LOOK_EVERY).not_done:  # in slices: Windows cannot bring Ctrl-C into a wait
            pass
        return [future.result() for future in futures]


def _failure(error: Exception) -> Verdict:
    return Verdict(
        "unconfirmed", str(error) if isinstance(error, FlowstandError) else f"unexpected {error!r}"
    )


def _tried(attempt: Callable[[], Attempt | None]) -> Attempt | None:
    try:
        return attempt()
    except Exception as error:  # one failure must not hold up the rest
        return Attempt(_failure(error), Past())


def _tell(stand: Stand, stopped: Stopped, may_use: Callable[[Path], bool] = lambda _: True) -> None:
    """Write the outcome to the stand's log, and notify of an alarm."""
    message = f"flowstand stop{' (simulated)' if stopped.simulated else ''}: {stopped.message}"
    with suppress(Exception):  # neither a bad name nor a bad file of URLs must hide the outcome
        if may_use(log := stand.database.with_suffix(".log")):
            append_to(log, LOG_LEVELS.get(stopped.outcome, logging.WARNING), message)
    with suppress(Exception):
        notify = stand.sections.notify
        wanted = stopped.outcome == "unconfirmed" and notify and may_use(stand.path.parent / notify.urls_file)
        if wanted and (recipients := recipients_of(stand, stopped.simulated)):
            recipients.send(message)


def _stop_targets(known: KnownPumps, targets: list[Target], going_on: GoingOn) -> list[Stopped]:
    ports, scope = Ports(), known.scope
    pumps = [pump for target in targets for pump in target.pumps]
    visits = [partial(visit, target, known, ports, going_on) for target in targets]
    visits += [partial(visit_old_address, pump, known, ports, going_on) for pump in pumps]
    attempts = _side_by_side([partial(_tried, each) for each in visits])
    before = {p.record.id: each for p, each in zip(pumps, attempts[len(targets) :], strict=True) if each}
    afterwards = known.read_again()

    def conclude(target: Target, here: Attempt | None) -> list[Stopped]:
        try:
            stopped = OutcomeBuilder(target, here, before, afterwards, ports).outcome()
        except Exception as error:
            stopped = Stopped(target.name, "unconfirmed", _failure(error).message)
        if target.stand and target.stand.actuator:
            _tell(target.stand, stopped, lambda path: scope.holds is None or scope.holds(path))
        names = dict.fromkeys([target.name, *(pump.name for pump in target.pumps)])
        return [replace(stopped, stand=name) for name in names]

    answers = _side_by_side([partial(conclude, *each) for each in zip(targets, attempts, strict=False)])
    return [stopped for each in answers for stopped in each]


def _simulation_ended(database: Path, station: Whereabouts, going_on: GoingOn) -> Stopped:
    StationWait(going_on, None).until_not(lambda: is_recorded_to(database))
    try:
        return as_it_ended(database, station)
    except Exception as error:
        return Stopped(station.name, "unconfirmed", _failure(error).words, simulated=True)


def stop(
    scope: Scope, asked: Iterable[StandFile], going_on: GoingOn = lambda _: True, by_button: bool = False
) -> list[Stopped]:
    """Abort the scope's stations, and make safe its pumps that may be running and the stands `asked` for.

    `going_on` may end the waiting. The safe value is written anyway.
    """
    stations = {database: found for database in scope.databases if (found := station_of(database))}
    known = KnownPumps(scope, patient=False)
    targets = targets_of(known, asked, {path: each for path, each in stations.items() if not each.simulated})
    requests = [pressed(database) for database in stations] if by_button else []
    requests += [*stop_requests(stations), *(request for target in targets for request in target.requests)]
    with requesting(requests):
        outcomes = _stop_targets(known, targets, going_on)
        left = targets_of(known := known.read_again(), [], {})
        if {each.output for each in left} - {each.output for each in targets}:  # the search found a pump
            again = _stop_targets(known, left, going_on)
            outcomes = [old for old in outcomes if all(old.stand != new.stand for new in again)] + again
        outcomes += [
            _simulation_ended(path, each, going_on) for path, each in stations.items() if each.simulated
        ]
    if scope.holds:  # a folder's stop answers for every alarm that its screens show
        unknown = map(of_unreadable, known.unreadable_of_no_stand)
        outcomes += [Stopped(alarm.stand, "unconfirmed", alarm.message) for alarm in unknown]
    return outcomes


def stop_stand(path: Path, plate: Path | None = None, going_on: GoingOn = lambda _: True) -> list[Stopped]:
    """Stop the real stand of this file, which may be unreadable or gone if its pump has a record."""
    outcomes = stop(Scope.of_stand(path), [StandFile.read(path, plate)], going_on)
    return [each for each in outcomes if not each.simulated]


def rehearse_stop(stand: Stand, going_on: GoingOn = lambda _: True) -> Stopped:
    """Abort a simulated station of this stand, and stop a simulated pump. Nothing real is touched."""
    stand.require_instruments()
    with requesting([rehearsal_request(stand.database)]):
        ended = StationWait(going_on, None).until_not(simulating(stand.database).is_held)
    if stand.actuator is None:
        return replace(without_actuator(stand, ended), simulated=True)
    with hook_up(stand, Simulated(math.inf)) as hookup:
        attempt = make_safe(stand, hookup.buses, Past(), going_on, hookup.clock)
    _tell(stand, stopped := replace(judged(stand, attempt.verdict), simulated=True))
    return stopped


def stop_if_left_running(stand: Stand) -> str | None:
    """For a station that cannot start, and so aborts no other. Says what was done, if a pump was running."""
    scope, driven = Scope.of_stand(stand.path), None
    with suppress(FlowstandError), hook_up(stand, None) as hookup:
        if actuator := hookup.actuator(stand):
            actuator.look()
            driven = actuator.found_driven
    if driven is None or not (driven or alarms_of(scope)):
        return None
    known = KnownPumps(scope)
    outcomes = _stop_targets(
        known, targets_of(known, [StandFile(real_path(stand.path), stand)], {}), lambda _: True
    )
    for stopped in outcomes:
        if stopped.outcome == "unconfirmed":
            raise UnsafeError(stopped.message)
    return f"The pump had been left on. Now {outcomes[0].message}"
