"""Stations are processes of their own: started as a terminal would, and found by their notes."""

import asyncio
import os
import secrets
import subprocess
import sys
import threading
from collections.abc import AsyncGenerator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import httpx
from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool

from flowstand.errors import FlowstandError, InputError
from flowstand.live.processes import start_detached
from flowstand.live.stopping.requests import pressed, requesting, stop_requests
from flowstand.live.stopping.visits import is_recorded_to
from flowstand.live.whereabouts import Whereabouts, station_of
from flowstand.standfile.stand import Stand
from flowstand.storage.database import Database
from flowstand.storage.sessions import list_sessions
from flowstand.web.workbench.folder import Folder, file_stem
from flowstand.web.workbench.requests import Rig

PATIENCE = 3.0  # seconds for a station's answer
LOOK_EVERY = 0.1
COMMAND = [sys.executable, "-P", "-m", "flowstand"]  # -P: no file in the folder may stand in for a module
CALLED_OFF = "it was stopped before it had started"
STARTS_KEPT = 100


def rig_arguments(folder: Folder, rig: Rig) -> list[str]:
    plate = [f"--plate={folder.file(rig.plate, 'plate')}"] if rig.plate else []
    return [str(folder.file(rig.stand, "stand")), *plate, *["--sim"] * rig.simulated]


def _failure(status: int | None, said: str) -> FlowstandError:
    message = said.rpartition("flowstand: ")[2].strip()[-1000:] or "it ended before it had done anything"
    return InputError(message) if status == 2 else FlowstandError(message)


def _environment() -> dict[str, str]:
    return {**os.environ, "PYTHONIOENCODING": "utf-8"}


def _start_station(arguments: list[str], folder: Path, output: Path) -> subprocess.Popen[bytes]:
    with output.open("wb") as log:
        return start_detached(
            [*COMMAND, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=_environment(),
        )


@dataclass(eq=False)
class Start:
    """A start that was asked for. `real_pump` is its stand file, once a process may have reached its pump."""

    called_off: bool = False
    process: subprocess.Popen[bytes] | None = None
    database: Path | None = None
    real_pump: Path | None = None
    over: asyncio.Event = field(default_factory=asyncio.Event)
    session: int | None = None
    held: ExitStack = field(default_factory=ExitStack)  # the request that aborts it


def _endings(database: Path) -> dict[int, float | None]:
    return {s.id: s.ended for s in list_sessions(Database(database))} if database.exists() else {}


class Stations:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._http = httpx.AsyncClient(trust_env=False, timeout=PATIENCE, verify=False)  # plain HTTP only
        self._children: list[subprocess.Popen[bytes]] = []
        self._errands: set[subprocess.Popen[bytes]] = set()
        self._starts: dict[str, Start] = {}  # by the key that the page gave, the last few
        self.instruments = threading.Lock()  # held while the workbench itself reads a stand
        self._stops = 0

    def running(self) -> dict[Path, Whereabouts]:
        """By database."""
        self._children = [child for child in self._children if child.poll() is None]
        return {path: found for path in self._folder.databases() if (found := station_of(path))}

    @contextmanager
    def starting(self, key: str | None) -> Iterator[Start]:
        """Note a start as soon as it is asked for, so that no stop or Cancel comes too early for it."""
        key = key or secrets.token_hex(8)
        if earlier := self._starts.get(key):
            raise (
                HTTPException(409, CALLED_OFF)
                if earlier.called_off
                else InputError("this start was sent twice")
            )
        start = self._note(key, Start())
        try:
            with start.held:
                yield start
        finally:
            start.over.set()

    def _note(self, key: str, start: Start) -> Start:
        over = [each for each in self._starts if self._starts[each].over.is_set()]
        for old in over[:-STARTS_KEPT]:
            del self._starts[old]
        self._starts[key] = start
        return start

    def _call_off(self, start: Start) -> Path | None:
        """Keep it from driving. Gives the stand whose pump it may have reached all the same."""
        start.called_off = True
        if start.over.is_set() or not (start.process and start.database):
            return None
        if is_recorded_to(start.database):  # it may have stored its session, which a kill would leave open
            start.held.enter_context(requesting([pressed(start.database), *stop_requests([start.database])]))
        else:
            start.process.kill()
        return start.real_pump

    def call_off(self) -> list[Path]:
        """End whatever is not a station yet. Gives the stand files whose pumps that may have reached."""
        self._stops += 1
        for process in self._errands:
            process.kill()
        return list(filter(None, map(self._call_off, self._starts.values())))

    async def cancel(self, key: str) -> bool:
        """Call one start off, even before it arrives. Says whether its session had begun, and is aborted."""
        if (start := self._starts.get(key)) is None:
            self._note(key, Start(called_off=True)).over.set()
            return False
        self._call_off(start)
        await start.over.wait()
        station = station_of(start.database) if start.database and start.session else None
        if station is None or station.session != start.session:
            return start.session is not None
        if not await self.ask(station, "POST", "/api/abort"):
            raise FlowstandError("the session had begun, and its station does not answer: press Stop")
        return True

    def after_checks(self) -> None:
        with self.instruments:
            pass

    async def errand(self, arguments: list[str]) -> str:
        """What a command prints that holds the instruments for long, and that a stop must be able to end."""
        stops = self._stops
        await asyncio.to_thread(self.after_checks)
        process = subprocess.Popen(
            [*COMMAND, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=_environment(),
        )
        self._errands.add(process)
        try:
            said = await run_in_threadpool(process.communicate)
        finally:
            self._errands.discard(process)
            process.kill()
        printed, complaint = (text.decode(errors="replace") for text in said)
        if process.returncode and not (process.returncode == 1 and printed):  # a check that found a fault
            raise _failure(process.returncode, complaint if stops == self._stops else "it was stopped")
        return printed

    async def start(self, start: Start, stand: Stand, simulated: bool, arguments: list[str]) -> int:
        """Run this command on the stand, and give the number of its session once it is recording."""
        database = stand.database
        await asyncio.to_thread(self.after_checks)
        before = await asyncio.to_thread(_endings, database)
        if start.called_off:
            raise HTTPException(409, CALLED_OFF)
        under_way = (each.database for each in self._starts.values() if not each.over.is_set())
        if database in under_way or station_of(database):
            raise InputError(f"a station is running on {stand.name} already")
        output = self._folder.own("stations") / f"{file_stem(self._folder.name_of(database))}.txt"
        with suppress(PermissionError):  # on Windows, while the last station still writes its report
            output.unlink(missing_ok=True)
        child = _start_station(arguments, self._folder.root, output)
        self._children.append(child)
        start.process, start.database = child, database
        start.real_pump = stand.path if stand.actuator and not simulated else None
        while child.poll() is None:
            if found := station_of(database):
                start.session = found.session
                if not start.called_off:
                    return found.session
            elif start.session:
                break
            await asyncio.sleep(LOOK_EVERY)
        after = await asyncio.to_thread(_endings, database)
        if start.called_off:
            raise HTTPException(409, CALLED_OFF)
        if changed := [number for number in after if before.get(number, 0.0) != after[number]]:
            return changed[-1]  # it was over between two looks
        raise _failure(child.returncode, output.read_text(encoding="utf-8", errors="replace"))

    def _request(
        self, station: Whereabouts, method: str, path: str, body: bytes = b"", **query: str
    ) -> httpx.Request:
        """Only ever to this PC, whatever a note says."""
        headers = {"Content-Type": "application/json"}
        if station.token:
            headers["Authorization"] = f"Bearer {station.token}"
        url = httpx.URL(scheme="http", host="127.0.0.1", port=station.port, path=path)
        return self._http.build_request(method, url, content=body, params=query, headers=headers)

    async def ask(
        self, station: Whereabouts, method: str, path: str, body: bytes = b"", **query: str
    ) -> httpx.Response | None:
        """The answer of the station's own dashboard, if it has one and answers."""
        with suppress(httpx.HTTPError):
            if station.port:
                return await self._http.send(self._request(station, method, path, body, **query))
        return None

    async def stream(self, station: Whereabouts) -> AsyncGenerator[str, None]:
        """Its statuses, until it ends or falls silent."""
        with suppress(httpx.HTTPError):
            response = await self._http.send(self._request(station, "GET", "/api/stream"), stream=True)
            try:
                async for line in response.aiter_lines():
                    if line.startswith("data: "):
                        yield line.removeprefix("data: ")
            finally:
                await response.aclose()
