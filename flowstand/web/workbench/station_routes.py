"""Routes that find, start and stop stations."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from flowstand.errors import InputError
from flowstand.live.whereabouts import Whereabouts
from flowstand.standfile.plate import ADOPTED
from flowstand.standfile.stand import Stand
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import Entry, Folder
from flowstand.web.workbench.requests import Body, OfSession, Rig
from flowstand.web.workbench.rig_routes import Targets
from flowstand.web.workbench.session_lists import session_row
from flowstand.web.workbench.stations import Start, Stations, rig_arguments
from flowstand.web.workbench.stop_routes import alarms_json

PROGRESS = ("kind", "state", "message", "point", "points", "target_re", "time_left", "alarms")

Key = Annotated[str, Field(min_length=1, max_length=100, description="Made up by the sender, for one start.")]


class Started(Body):
    key: Key | None = None
    confirmed: bool = Field(default=False, description="The user knows that a real pump may start.")
    speed: Annotated[float, Field(gt=0)] | Literal["max"] | None = Field(
        default=None, description="Of a simulation; by default real time."
    )


class Starting(Rig, Started):
    """A sweep, or with no `targets` a run."""

    targets: Targets | None = None
    auto: bool = False
    note: str = Field(default="", max_length=2000, pattern=r"^[^\x00]*$")


class Resuming(OfSession, Started):
    pass


class Cancelling(Body):
    key: Key


def _plate_json(folder: Folder, entry: Entry) -> dict[str, Any]:
    orifice, metadata = (entry.values.get(key) for key in ("orifice", "metadata"))
    return {
        "file": folder.name_of(entry.path),
        "title": entry.title,
        "orifice": orifice if isinstance(orifice, dict) else {},
        ADOPTED: metadata.get(ADOPTED) if isinstance(metadata, dict) else None,
    }


def _files(folder: Folder) -> dict[str, Any]:
    choices, plates = folder.choices(), [_plate_json(folder, entry) for entry in folder.entries("plate")]
    stands = []
    for entry in folder.entries("stand"):
        chosen = choices.get(folder.name_of(entry.path), {})
        database = folder.name_of(entry.database) if folder.holds(entry.database) else None
        known = {"plate": chosen.get("plate"), "simulated": chosen.get("simulated") is True}
        stands.append(_plate_json(folder, entry) | known | {"database": database})
    return {"folder": str(folder.root), "stands": stands, "plates": plates, **alarms_json(folder)}


def station_routes(folder: Folder, stations: Stations) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["stations"])

    async def station_json(database: Path, station: Whereabouts) -> dict[str, Any]:
        status: dict[str, Any] = {}
        with suppress(ValueError):
            status = reply.json() if (reply := await stations.ask(station, "GET", "/api/status")) else {}
        found = {"database": folder.name_of(database), "session": station.session, "stand": station.name}
        return found | {"simulated": station.simulated} | {key: status.get(key) for key in PROGRESS}

    async def start(
        asked: Start, stand: Stand, rig: Rig, body: Started, arguments: list[str]
    ) -> dict[str, Any]:
        if stand.actuator and not rig.simulated and not body.confirmed:
            raise InputError('this can start the pump: send "confirmed": true')
        speed = [f"--speed={body.speed}"] if rig.simulated and body.speed else []
        command = [arguments[0], *rig_arguments(folder, rig), *arguments[1:], *speed]
        number = await stations.start(asked, stand, rig.simulated, command)
        return {"database": folder.name_of(stand.database), "session": number}

    @routes.get("/overview")
    async def overview() -> Response:
        """The folder's stands and plates, its running stations, and the pumps that may be left running."""
        files, running = await run_in_threadpool(lambda: (_files(folder), stations.running()))
        found = await asyncio.gather(*(station_json(*each) for each in running.items()))
        return answer(encode(files | {"stations": found}))

    @routes.post("/start")
    async def start_session(body: Starting) -> dict[str, Any]:
        """Start `flowstand sweep` or `flowstand run` as a process of its own, and give its session."""
        arguments = ["run", *["--auto"] * body.auto]
        if targets := body.targets:
            targets.plan()
            arguments = ["sweep", f"--re={targets.re}", f"--repeat={targets.repeat}"]
            arguments += ["--updown"] * targets.updown
        with stations.starting(body.key) as asked:
            stand = await run_in_threadpool(folder.stand, body.stand, body.plate)
            return await start(asked, stand, body, body, [*arguments, f"--note={body.note}"])

    def rig_of(body: Resuming) -> tuple[Stand, Rig]:
        recording = folder.recording(body.database, body.session, as_recorded=True)
        row, name = session_row(folder, recording.database, recording.session), recording.stand.plate_file
        if row["stand_file"] is None:
            raise InputError(f"no stand file in this folder records to {body.database}")
        plate = next((entry.path for entry in folder.entries("plate") if entry.path.name == name), None)
        if name and not plate:
            raise InputError(
                f"session {body.session} began with the plate {name}, which is not in this folder"
            )
        simulated = recording.session.source == "simulated"
        rig = Rig(
            stand=row["stand_file"], plate=folder.name_of(plate) if plate else None, simulated=simulated
        )
        return folder.stand(rig.stand, rig.plate), rig

    @routes.post("/resume")
    async def resume(body: Resuming) -> dict[str, Any]:
        """Finish a sweep that was cut short, with the plate that it began with."""
        with stations.starting(body.key) as asked:
            stand, rig = await run_in_threadpool(rig_of, body)
            return await start(asked, stand, rig, body, ["sweep", "--resume", f"--session={body.session}"])

    @routes.post("/cancel")
    async def cancel(body: Cancelling) -> dict[str, bool]:
        """Call off the start or resume that has this key. If its session has begun, that is `aborted`."""
        return {"aborted": await stations.cancel(body.key)}

    return routes
