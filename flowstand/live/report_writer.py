"""The reports that sweeps leave beside their database, written by processes of their own."""

import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from flowstand.errors import FlowstandError
from flowstand.live.processes import start_detached
from flowstand.recordings.recording import Recording


class ReportWriter:
    """A station is not slowed by them, and they finish even if whoever asked for them has gone."""

    def __init__(self, may_write: Callable[[Path], bool] = lambda _: True) -> None:
        self._may_write, self._turn = may_write, threading.Lock()
        self._processes: dict[Path, subprocess.Popen[bytes]] = {}

    def write(self, recording: Recording) -> None:
        """The earlier report goes first: should the new one fail, none is better than a wrong one."""
        path, source = recording.report_path, [recording.database.path, f"--session={recording.session.id}"]
        with self._turn:
            self._cancel(path)
            path.parent.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            self._processes[path] = start_detached(
                [sys.executable, "-P", "-m", "flowstand", "report", *map(str, source), f"--output={path}"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                low_priority=True,
            )

    def renew(self, recording: Recording) -> None:
        """After an amendment, an exclusion or a note. A session that left no report gets none."""
        process = self._processes.get(path := recording.report_path)
        if self._may_write(path) and ((process and process.poll() is None) or path.exists()):
            try:
                self.write(recording)
            except OSError as error:
                why = f"it could not be written again ({error.strerror})"
                raise FlowstandError(f"the change is stored, but {path} is out of date: {why}") from None

    def _cancel(self, path: Path) -> None:
        if process := self._processes.pop(path, None):
            process.kill()
            process.wait()

    def cancel(self) -> None:
        with self._turn:
            for path in list(self._processes):
                self._cancel(path)
