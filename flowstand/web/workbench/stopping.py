"""The Stop button. It asks nothing, and no fault in one stand keeps it from the next."""

import asyncio
import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from flowstand.daq.safety.safe_state import AT_SAFE
from flowstand.errors import FlowstandError
from flowstand.live.connections import Simulated
from flowstand.live.stopping.stop import stop_verdict
from flowstand.live.whereabouts import Whereabouts, station_of
from flowstand.recordings.recording import snapshot_stand
from flowstand.standfile.stand import Stand
from flowstand.storage.database import Database
from flowstand.storage.sessions import find_session, read_events
from flowstand.web.workbench.alarms import last_real_session, standing_alarm
from flowstand.web.workbench.folder import Folder
from flowstand.web.workbench.session_lists import stand_file_of
from flowstand.web.workbench.stations import LOOK_EVERY, Stations

ENDING = 60.0  # seconds for an aborted station to see the flow fall, and close its session


@dataclass(frozen=True)
class Stopped:
    stand: str
    safe: bool
    message: str
    lowest: bool = False  # safe, but the stand lets some flow through even so


def _failed(name: str, error: Exception) -> Stopped:
    return Stopped(name, False, str(error) if isinstance(error, FlowstandError) else f"unexpected {error!r}")


def _judged(stand: Stand, confirmed: bool, message: str, lowest: bool = False) -> Stopped:
    """A safe value that lets the flow go on has stopped nothing, even where it is meant."""
    if stand.actuator and stand.actuator.warning:
        return Stopped(stand.name, False, f"{message}. {stand.actuator.warning}")
    return Stopped(stand.name, confirmed, message, lowest)


def _as_it_ended(stand: Stand, number: int) -> Stopped:
    """A simulated flow ends with its station, so only the station can have seen it stop."""
    events = read_events(Database(stand.database), number)
    last = next((event for event in reversed(events) if event.subject == "actuator"), None)
    if last and (last.level == "alarm" or last.message.startswith(AT_SAFE)):
        said = f"in the simulation, {last.message}"
        return _judged(stand, last.level != "alarm", said, lowest=last.level == "warning")
    ended = f"the simulated session {number} has ended, and its flow with it"
    return _judged(stand, bool(last) or stand.actuator is None, ended)


def _make_safe(stations: Stations, stand: Stand, simulated: bool = False) -> Stopped:
    stations.after_checks()
    try:
        verdict = stop_verdict(stand, Simulated(math.inf) if simulated else None)
        return _judged(stand, True, verdict.message, lowest=verdict.kind == "lowest")
    except Exception as error:
        return _failed(stand.name, error)


def _as_started(folder: Folder, database: Path, number: int) -> Stand:
    """The stand file may have been edited since, and no longer name the port that the pump is on."""
    session = find_session(Database(database), number)
    stand, name = snapshot_stand(session), stand_file_of(folder, database, session)
    path, notify = folder.inside(name) if name else database.with_suffix(".toml"), stand.sections.notify
    kept = notify if notify and folder.holds(path.parent / notify.urls_file) else None
    return replace(
        stand,
        path=path,
        sections=stand.sections.model_copy(update={"database": str(database), "notify": kept}),
    )


async def _stop_station(folder: Folder, stations: Stations, database: Path, station: Whereabouts) -> Stopped:
    reply = None
    with suppress(Exception):  # the quick way: whatever becomes of it, the stand is made safe below
        reply = await stations.ask(station, "POST", "/api/abort", by="stop")
    if station.simulated and reply is not None:
        deadline = time.monotonic() + ENDING
        while station_of(database) and time.monotonic() < deadline:
            await asyncio.sleep(LOOK_EVERY)
    try:
        stand = await asyncio.to_thread(_as_started, folder, database, station.session)
        if station.simulated and not station_of(database):
            return await asyncio.to_thread(_as_it_ended, stand, station.session)
    except Exception as error:
        return _failed(station.name, error)
    stopped = await asyncio.to_thread(_make_safe, stations, stand, station.simulated)
    if station.simulated and not station_of(database):
        return await asyncio.to_thread(_as_it_ended, stand, station.session)
    return stopped


def _left_running(folder: Folder, database: Path) -> Stand | None:
    """The stand of the last real session, if that did not come to its own end, or to a safe one."""
    with suppress(Exception):  # one unreadable database must not keep Stop from the other stands
        last = last_real_session(database)
        if last and (last.status == "interrupted" or standing_alarm(folder, database, last)):
            stand = _as_started(folder, database, last.id)
            return stand if stand.actuator else None
    return None


def _idle_stands(folder: Folder, chosen: str | None, busy: set[Path]) -> list[Stand | Stopped]:
    """A simulated stand has no pump, and whatever is on its file's port is not ours to write to."""
    found: dict[Path, Stand | Stopped] = {}
    for database in folder.databases():
        if database not in busy and (stand := _left_running(folder, database)):
            found[database] = stand
    if chosen and folder.choices().get(chosen, {}).get("simulated") is not True:
        try:
            stand = folder.stand(chosen)
            if stand.actuator and stand.database not in busy:
                found.setdefault(stand.database, stand)
        except FlowstandError as error:
            return [*found.values(), Stopped(chosen, False, folder.worded(str(error)))]
    return list(found.values())


async def stop_everything(folder: Folder, stations: Stations, chosen: str | None) -> list[Stopped]:
    """Every station, any stand that a station left in the middle of its work, and the chosen stand."""
    starting, running = stations.call_off(), stations.running()

    async def idle() -> list[Stopped]:
        real = {path for path, station in running.items() if not station.simulated}
        stands = [*starting, *await asyncio.to_thread(_idle_stands, folder, chosen, real)]
        done = (asyncio.to_thread(_make_safe, stations, each) for each in stands if isinstance(each, Stand))
        return [*await asyncio.gather(*done), *(each for each in stands if isinstance(each, Stopped))]

    stopped, others = await asyncio.gather(
        asyncio.gather(*(_stop_station(folder, stations, *each) for each in running.items())), idle()
    )
    return [*stopped, *others]
