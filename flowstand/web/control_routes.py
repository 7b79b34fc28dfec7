"""Routes that watch and steer a station or a replay. None that stops the pump waits for a worker thread."""

import asyncio
import math
import threading
from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from flowstand.daq.commands import Command
from flowstand.daq.procedure.plan import MOST_POINTS, Plan, parse_targets
from flowstand.planning.forecast import target_warnings
from flowstand.recordings.replay import Steering
from flowstand.web.encoding import answer
from flowstand.web.scene import Scene
from flowstand.web.status import Status

TRIES, BETWEEN_TRIES = 50, 0.02  # a second, for the station to take up a pause or a resume
AT_ONCE = "Replace the target in hand even if a series is waiting for it."
MOST_WARNINGS = 4


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, str_strip_whitespace=True)


class Target(Body):
    re: float = Field(ge=1, le=1e9)
    at_once: bool = Field(default=False, description=AT_ONCE)


class SweepRequest(Body):
    re: str = Field(min_length=1, max_length=200, examples=["10000:16000:7"])
    repeat: int = Field(default=1, ge=1, le=MOST_POINTS)
    updown: bool = False
    at_once: bool = Field(default=False, description=AT_ONCE)


class ReplayRequest(Body):
    speed: Annotated[float, Field(gt=0)] | Literal["max"] | None = None
    elapsed: float | None = Field(default=None, description="Seek to this time, in seconds.")
    stay: bool | None = Field(default=None, description="Wait for a seek at the end, rather than exit.")


class Accepted(BaseModel):
    """The request is with the station; its effect shows in the status."""

    source: str
    accepted: str


class Repeated(Accepted):
    """The second request of a double click, which does nothing."""

    repeated: bool


class Warned(Accepted):
    warnings: list[str]


def control_routes(scene: Scene, status: Status, server_gone: threading.Event) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["station"])
    source, in_order = scene.recording.session.source, asyncio.Lock()

    def send(command: Command) -> Accepted:
        if refusal := scene.refusal(command.kind):
            raise HTTPException(409, refusal)
        if scene.commands and not scene.send(command):
            return Repeated(source=source, accepted=command.kind, repeated=True)
        if scene.replay:
            scene.replay.steer(Steering(playing=command.kind == "resume"))
        return Accepted(source=source, accepted=command.kind)

    def warnings_of(plan: Plan) -> list[str]:
        scan = scene.monitor.snapshot().scan if scene.monitor else None
        readings = {name: r.value for name, r in scan.readings.items() if r.value} if scan else {}
        return target_warnings(scene.recording.stand, plan, readings)[:MOST_WARNINGS]

    async def send_warned(command: Command, plan: Plan) -> Accepted:
        async with in_order:
            warnings = await asyncio.to_thread(warnings_of, plan) if scene.commands else []
            accepted = send(replace(command, text="; ".join(warnings)))
        return Warned(**accepted.model_dump(), warnings=warnings) if warnings else accepted

    async def until_paused(paused: bool) -> None:
        """So that a script's next request meets the new state."""
        for _ in range(TRIES if scene.commands else 0):
            if scene.monitor and scene.monitor.paused != paused:
                await asyncio.sleep(BETWEEN_TRIES)

    @routes.get("/status")
    async def get_status() -> Response:
        """What the station is doing, its last scan, the rolling result and the standing alarms."""
        return answer(await asyncio.to_thread(status.encoded))

    @routes.get("/stream", response_class=StreamingResponse)
    async def stream() -> Response:
        """Server-sent events: the status whenever it changes, and at least once a second."""
        return StreamingResponse(status.stream(server_gone), media_type="text/event-stream")

    @routes.post("/series")
    async def series() -> Repeated | Accepted:
        """Take a series."""
        return send(Command("series"))

    @routes.post("/pause")
    async def pause() -> Accepted:
        """Hold the work, and go on logging; or pause a replay."""
        accepted = send(Command("pause"))
        await until_paused(True)
        return accepted

    @routes.post("/resume")
    async def resume() -> Accepted:
        """Go on after a pause or a no-flow trip; or play a replay."""
        accepted = send(Command("resume"))
        await until_paused(False)
        return accepted

    @routes.post("/skip")
    async def skip() -> Repeated | Accepted:
        """Leave out the sweep's present point, and go on to the next."""
        return send(Command("skip"))

    @routes.post("/abort")
    async def abort(by: Literal["dashboard", "stop"] = "dashboard") -> Accepted:
        """Put the actuator in its safe state at once, and end the session."""
        return send(Command("abort", "aborted by Stop" if by == "stop" else "aborted from the dashboard"))

    @routes.post("/end")
    async def end() -> Accepted:
        """Put the actuator in its safe state, and end a run as completed."""
        return send(Command("end"))

    @routes.post("/target")
    async def target(body: Target) -> Warned | Accepted:
        """Bring the flow to a Reynolds number, in place of the one before, and leave it there."""
        return await send_warned(Command("target", target_re=body.re, at_once=body.at_once), Plan((body.re,)))

    @routes.post("/sweep")
    async def sweep(body: SweepRequest) -> Warned | Repeated | Accepted:
        """Start a sweep within a run. `re` is written as for `flowstand sweep --re`."""
        plan = Plan(parse_targets(body.re), body.repeat, body.updown)
        return await send_warned(Command("sweep", plan=plan, at_once=body.at_once), plan)

    @routes.post("/replay")
    async def replay(body: ReplayRequest) -> Accepted:
        """Change a replay's speed, or seek."""
        if scene.replay is None:
            raise HTTPException(409, "this is not a replay")
        if body.stay is not None:
            scene.replay.stay = body.stay
        speed = math.inf if isinstance(body.speed, str) else body.speed
        scene.replay.steer(Steering(speed=speed, elapsed=body.elapsed))
        return Accepted(source=source, accepted="replay")

    return routes
