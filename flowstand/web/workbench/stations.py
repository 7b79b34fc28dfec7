"""Stations are processes of their own: started as a terminal would, and found by their notes."""

import asyncio
import os
import subprocess
import sys
import threading
from collections.abc import AsyncGenerator
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
from starlette.concurrency import run_in_threadpool

from flowstand.errors import FlowstandError, InputError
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


def rig_arguments(folder: Folder, rig: Rig) -> list[str]:
    plate = [f"--plate={folder.file(rig.plate, 'plate')}"] if rig.plate else []
    return [str(folder.file(rig.stand, "stand")), *plate, *["--sim"] * rig.simulated]


def _failure(status: int | None, said: str) -> FlowstandError:
    message = said.rpartition("flowstand: ")[2].strip()[-1000:] or "it ended before it had done anything"
    return InputError(message) if status == 2 else FlowstandError(message)


def _environment() -> dict[str, str]:
    return {**os.environ, "PYTHONIOENCODING": "utf-8"}


def _detached(command: list[str], folder: Path, output: Path) -> subprocess.Popen[bytes]:
    """Neither Ctrl-C in the workbench's window nor its death reaches this process."""
    with output.open("wb") as log:
        options: dict[str, Any] = {
            "cwd": folder,
            "stdin": subprocess.DEVNULL,
            "stdout": log,
            "stderr": log,
            "env": _environment(),
        }
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
            with suppress(PermissionError):  # not every job lets its processes leave
                return subprocess.Popen(
                    command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options
                )
            return subprocess.Popen(command, creationflags=flags, **options)
        else:
            return subprocess.Popen(command, start_new_session=True, **options)


def _endings(database: Path) -> dict[int, float | None]:
    return {s.id: s.ended for s in list_sessions(Database(database))} if database.exists() else {}


class Stations:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._http = httpx.AsyncClient(trust_env=False, timeout=PATIENCE, verify=False)  # plain HTTP only
        self._children: list[subprocess.Popen[bytes]] = []
        self._errands: set[subprocess.Popen[bytes]] = set()
        # By database: the stand, if its pump is real, and the process.
        self._starting: dict[Path, tuple[Stand | None, subprocess.Popen[bytes]]] = {}
        self.instruments = threading.Lock()  # held while the workbench itself reads a stand
        self.stops = 0  # a start that was asked for before a stop must not follow it

    def running(self) -> dict[Path, Whereabouts]:
        """By database."""
        self._children = [child for child in self._children if child.poll() is None]
        return {path: found for path in self._folder.databases() if (found := station_of(path))}

    def call_off(self) -> list[Stand]:
        """End whatever is not a station yet. Gives the stands whose pumps that may have reached."""
        self.stops += 1
        for process in self._errands:
            process.kill()
        starting = [each for database, each in self._starting.items() if not station_of(database)]
        for _, process in starting:
            process.kill()
        return [stand for stand, _ in starting if stand]

    def after_checks(self) -> None:
        with self.instruments:
            pass

    async def errand(self, arguments: list[str]) -> str:
        """What a command prints that holds the instruments for long, and that a stop must be able to end."""
        stops = self.stops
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
            raise _failure(process.returncode, complaint if stops == self.stops else "it was stopped")
        return printed

    async def start(self, stand: Stand, arguments: list[str], stops: int) -> int:
        """Run this command on the stand, and give the number of its session once it is recording."""
        database = stand.database
        await asyncio.to_thread(self.after_checks)
        before = await asyncio.to_thread(_endings, database)
        if stops != self.stops:
            raise FlowstandError(CALLED_OFF)
        if database in self._starting or station_of(database):
            raise InputError(f"a station is running on {stand.name} already")
        output = self._folder.own("stations") / f"{file_stem(self._folder.name_of(database))}.txt"
        with suppress(PermissionError):  # on Windows, while the last station still writes its report
            output.unlink(missing_ok=True)
        child = _detached([*COMMAND, *arguments], self._folder.root, output)
        self._children.append(child)
        self._starting[database] = None if "--sim" in arguments else stand, child
        try:
            while child.poll() is None:
                if found := station_of(database):
                    return found.session
                await asyncio.sleep(LOOK_EVERY)
        finally:
            del self._starting[database]
        after = await asyncio.to_thread(_endings, database)
        if stops != self.stops:
            raise FlowstandError(CALLED_OFF)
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
