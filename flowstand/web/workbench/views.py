"""Each session's dashboard, at one address for all its life.

While a station records the session, its status and controls are passed through. All else is read from the
database here, so that pages and downloads cost the station nothing.
"""

import asyncio
import json
import re
import threading
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from flowstand.errors import FlowstandError
from flowstand.live.whereabouts import Whereabouts, station_of
from flowstand.recordings.replay import Replay
from flowstand.storage.amendments import read_amendments
from flowstand.web.application import STATIC, add_scene, bare_application
from flowstand.web.downloads import Downloads
from flowstand.web.encoding import answer, encode
from flowstand.web.scene import Scene
from flowstand.web.status import LOOK_EVERY, Status
from flowstand.web.workbench.folder import Folder
from flowstand.web.workbench.stations import Stations

ADDRESS = re.compile(r"/(session|replay)/(.+?)/(\d{1,9})(/|/api/.*)")
KEPT = 8  # views
CLOSING = 100  # looks, for a station that has finished to close its session
REPLAY_SPEED = 10.0
SHELL = (
    '<link rel="stylesheet" href="/static/workbench/shell.css">\n'
    '<script type="module" src="/static/workbench/session/main.js"></script>\n'
)


@dataclass(frozen=True)
class Place:
    kind: str
    database: str
    number: int


@dataclass(frozen=True)
class View:
    scene: Scene
    status: Status
    app: FastAPI

    def close(self) -> None:
        if self.scene.replay:
            self.scene.replay.stop()


class Views:
    def __init__(
        self, folder: Folder, stations: Stations, downloads: Downloads, gone: threading.Event
    ) -> None:
        self._folder, self._stations, self._downloads, self._gone = folder, stations, downloads, gone
        self._views: dict[Place, View] = {}
        self._opening = threading.Lock()
        self._streams = 0  # of all views, as a browser has only six connections to the workbench

    def _view(self, place: Place, afresh: bool = False) -> View:
        """A view is opened again once its session has been amended, from here or from a terminal."""
        with self._opening:
            view = self._views.pop(place, None)
            if view:
                shown = view.scene.recording
                if afresh or len(read_amendments(shown.database, place.number)) != len(shown.amendments):
                    view.close()
                    view = None
            self._views[place] = view = view or self._open(place)
            if len(self._views) > KEPT:
                self._views.pop(next(iter(self._views))).close()
            return view

    def _open(self, place: Place) -> View:
        recording = self._folder.recording(place.database, place.number)
        scene = Scene(recording)
        if place.kind == "replay":
            replay = Replay(recording, REPLAY_SPEED)
            replay.stay = True
            threading.Thread(target=replay.run, name="replay", daemon=True).start()
            scene = Scene(recording, replay.monitor, replay=replay)
        view = View(scene, Status(scene), bare_application(self._folder.worded))
        add_scene(view.app, scene, view.status, self._gone, self._downloads)
        return view

    def _station(self, place: Place) -> Whereabouts | None:
        found = station_of(self._folder.inside(place.database)) if place.kind == "session" else None
        return found if found and found.session == place.number and found.port else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not (match := ADDRESS.fullmatch(scope["path"])):
            raise HTTPException(404, "there is no such page")
        place, rest = Place(match[1], match[2], int(match[3])), match[4]
        request = Request(scope, receive)
        if response := await self._answer(place, rest, request):
            return await response(scope, receive, send)
        view = await asyncio.to_thread(self._view, place)
        await view.app({**scope, "path": rest, "root_path": ""}, receive, send)

    async def _answer(self, place: Place, rest: str, request: Request) -> Response | None:
        """To what the view does not answer itself."""
        if rest == "/":
            await asyncio.to_thread(self._view, place, place.kind == "replay")
            page = (STATIC / "dashboard" / "index.html").read_text(encoding="utf-8")
            return HTMLResponse(page.replace("<script", f"{SHELL}<script", 1))
        if rest == "/api/stream":
            return StreamingResponse(self._stream(place), media_type="text/event-stream")
        station = self._station(place)
        if station and (request.method == "POST" or rest == "/api/status"):
            reply = await self._stations.ask(station, request.method, rest, await request.body())
            if reply is None:
                raise HTTPException(504, "the station does not answer")
            if rest != "/api/status":
                return Response(reply.content, reply.status_code, media_type="application/json")
            if _at_work(status := reply.json()):
                return answer(self._counted(status))
        return None

    def _counted(self, status: dict[str, Any]) -> str:
        return encode(status | {"streams": self._streams})

    async def _live(self, station: Whereabouts) -> AsyncGenerator[str | None, None]:
        """The station's statuses, and None once its session is over."""
        async with aclosing(self._stations.stream(station)) as statuses:
            async for text in statuses:
                if self._gone.is_set() or not _at_work(status := json.loads(text)):
                    yield None
                    return
                yield self._counted(status)

    async def _stream(self, place: Place) -> AsyncIterator[str]:
        """A page loads itself again when the status's `instance` changes: as a station ends, or resumes."""
        self._streams += 1
        try:
            yield "retry: 500\n\n"
            while not self._gone.is_set():
                station, over = self._station(place), False
                if station:
                    async with aclosing(self._live(station)) as statuses:
                        async for status in statuses:
                            over = status is None
                            yield f"data: {status}\n\n" if status else ""
                if station and not over:  # silent, but alive: the page says that it is stale
                    await asyncio.sleep(10 * LOOK_EVERY)
                    continue
                for _ in range(CLOSING if over else 0):  # or the page would load it as still running
                    if self._station(place):
                        await asyncio.sleep(LOOK_EVERY)
                view = await asyncio.to_thread(self._view, place)
                async for status in self._stored(view):
                    yield f"data: {status}\n\n"
        except FlowstandError:  # its database has gone
            return
        finally:
            self._streams -= 1

    async def _stored(self, view: View) -> AsyncIterator[str]:
        """A second's worth of the view's own statuses."""
        monitor, sent = view.scene.monitor, None
        for _ in range(10):
            if sent != (sent := monitor.version if monitor else 0):
                yield self._counted(json.loads(await asyncio.to_thread(view.status.encoded)))
            await asyncio.sleep(0.1)


def _at_work(status: dict[str, Any]) -> bool:
    return not status["closed"] and status["state"] != "finished"
