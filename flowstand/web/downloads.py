"""Exports and reports, built by the ordinary commands in another process, so as not to slow a station."""

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Literal, TypeAlias

from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from flowstand.errors import FlowstandError, InputError
from flowstand.live.processes import start_detached
from flowstand.live.report_writer import ReportWriter
from flowstand.recordings.recording import Recording

FileName: TypeAlias = Literal[
    "series.csv", "series.xlsx", "samples.csv", "samples.xlsx", "report.html", "report.pdf"
]


def _arguments(recording: Recording, name: FileName, target: Path) -> list[str]:
    what = name.partition(".")[0]
    command = ["report"] if what == "report" else ["export", "--what", what]
    return [*command, str(recording.database.path.absolute()), *recording.options(), "-o", str(target)]


async def _run(arguments: list[str], output: Path, log: Path) -> int:
    """Not asyncio's own subprocesses: not every event loop on Windows has them."""
    with output.open("wb") as printed, log.open("wb") as errors:
        process = start_detached(
            [sys.executable, "-P", "-m", "flowstand", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=errors,
            low_priority=True,
            env={**os.environ, "PYTHONIOENCODING": "utf-8"},
        )
    try:
        while process.poll() is None:
            await asyncio.sleep(0.1)
        return process.returncode
    finally:  # also when the server goes
        process.kill()
        process.wait()


class Downloads:
    def __init__(
        self, scratch: Callable[[], Path | None] = lambda: None, reports: ReportWriter | None = None
    ) -> None:
        """Files are built in the `scratch` folder, by default the system's."""
        self.reports = reports or ReportWriter()
        self._one_at_a_time, self._scratch = asyncio.Lock(), scratch

    def folder(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory("", "flowstand-", self._scratch(), ignore_cleanup_errors=True)

    async def command(self, arguments: list[str]) -> str:
        """Run a command when its turn comes, and give what it prints."""
        with self.folder() as folder:
            output, log = Path(folder, "output.txt"), Path(folder, "errors.txt")
            async with self._one_at_a_time:
                status = await _run(arguments, output, log)
            if status:
                message = log.read_text(encoding="utf-8", errors="replace").strip()[-500:]
                kind = InputError if status == 2 else FlowstandError
                raise kind(message.rpartition("flowstand: ")[2] or f"the {arguments[0]} could not be built")
            return output.read_text(encoding="utf-8", errors="replace")

    async def build(self, recording: Recording, name: FileName, *more: str) -> FileResponse:
        """`more` are further options of the command."""
        folder = self.folder()
        target = Path(folder.name, name)
        try:
            await self.command([*_arguments(recording, name, target), *more])
        except BaseException:
            folder.cleanup()
            raise
        filename = f"{recording.database.path.stem}-session-{recording.session.id}-{name}"
        return FileResponse(target, filename=filename, background=BackgroundTask(folder.cleanup))
