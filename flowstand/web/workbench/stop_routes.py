"""Routes for Stop, and for the alarms of pumps that may be running."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from pydantic import Field

from flowstand.errors import InputError
from flowstand.live.stopping.alarms import Alarm, all_alarms, end_on_users_word
from flowstand.live.stopping.outcomes import Stopped
from flowstand.live.stopping.stand_files import StandFile
from flowstand.live.stopping.stop import stop
from flowstand.web.alarm_routes import alarm_json
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import Folder
from flowstand.web.workbench.requests import Body
from flowstand.web.workbench.stations import Stations


class Stopping(Body):
    stand: str | None = Field(default=None, description="To be made safe even if no station runs on it.")


class SeenTo(Body):
    """An alarm, by its `id`, or by the `database` and `session` that it names."""

    id: str | None = None
    database: str | None = None
    session: int | None = Field(default=None, ge=1, le=10**9)


def _alarm_json(folder: Folder, alarm: Alarm) -> dict[str, Any]:
    found = alarm_json(alarm, lambda path: folder.name_of(path) if folder.holds(path) else str(path))
    return found | {"message": folder.worded(alarm.message)}


def alarms_json(folder: Folder) -> dict[str, list[dict[str, Any]]]:
    alarms = all_alarms(folder.scope())
    return {
        "alarms": [_alarm_json(folder, alarm) for alarm in alarms if not alarm.elsewhere],
        "alarms_elsewhere": [_alarm_json(folder, alarm) for alarm in alarms if alarm.elsewhere],
    }


def _stop_folder(folder: Folder, starting: list[Path], chosen: str | None) -> list[Stopped]:
    """A stand that is set to Simulated has no pump, and whatever is on its file's port is not ours."""
    scope, asked = folder.scope(), list(starting)
    with suppress(InputError):
        if chosen and (path := folder.inside(chosen)) not in scope.simulated:
            asked.append(path)
    return stop(scope, map(StandFile.read, asked), by_button=True)


def stop_routes(folder: Folder, stations: Stations) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["stations"])
    threads = ThreadPoolExecutor(64, "stop")  # its own: a stop waits behind no analysis, and no other stop
    last: list[asyncio.Future[list[Stopped]]] = []

    async def outcome() -> Response:
        """The stop goes on if whoever asked for it hangs up."""
        outcomes = await asyncio.shield(last[0])
        stands = [
            {
                "stand": each.stand,
                "safe": each.safe,
                "message": folder.worded(each.message),
                "lowest": each.outcome == "lowest",
                "outcome": each.outcome,
            }
            for each in outcomes
        ]
        return answer(encode({"safe": all(each.safe for each in outcomes), "stands": stands}))

    @routes.post("/stop")
    async def stop_everything(body: Stopping) -> Response:
        """Abort every station of the folder, and make its actuators safe. `safe` is what was confirmed."""
        loop = asyncio.get_running_loop()
        last[:] = [loop.run_in_executor(threads, _stop_folder, folder, stations.call_off(), body.stand)]
        return await outcome()

    @routes.get("/stop")
    async def last_stop() -> Response:
        """The outcome of the last stop, once it has one."""
        if not last:
            raise HTTPException(404, "no stop has reached this workbench since it started")
        return await outcome()

    @routes.get("/alarms")
    def alarms() -> Response:
        """The pumps that may be running with no station on them: the folder's, and others on this PC."""
        return answer(encode(alarms_json(folder)))

    @routes.post("/seen-to")
    def seen_to(body: SeenTo) -> dict[str, Any]:
        """Take a user's word that the pump of this one alarm has been stopped by hand."""
        if body.id is None and body.database is None:
            raise InputError("name the alarm: send its id")
        database = folder.name_of(folder.inside(body.database)) if body.database and not body.id else None
        for alarm in all_alarms(folder.scope()):
            named = database, body.session
            if alarm.id == body.id or (
                database and (_alarm_json(folder, alarm)["database"], alarm.session) == named
            ):
                end_on_users_word(alarm)
        return body.model_dump(exclude_unset=True)

    return routes
