"""A station goes before the browser and the reports, where the system allows it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import psutil

if sys.platform == "win32":
    RAISED, LOWERED = psutil.ABOVE_NORMAL_PRIORITY_CLASS, psutil.BELOW_NORMAL_PRIORITY_CLASS
else:
    RAISED, LOWERED = -5, 15


def _set(process: psutil.Process, priority: int) -> None:
    process.nice(priority)
    # Linux may share the CPU by session first, and niceness then counts only within one: see sched(7).
    # A session that the process does not lead is somebody's terminal, and is left alone.
    if sys.platform == "linux" and os.getsid(process.pid) == process.pid:
        Path(f"/proc/{process.pid}/autogroup").write_text(str(priority), encoding="ascii")


def raise_priority() -> None:
    """Windows lets any user do this. Linux and macOS refuse most, and the station goes on as it is."""
    with suppress(psutil.Error, OSError):
        process = psutil.Process()
        if sys.platform == "win32" or process.nice() == 0:  # whoever ran it under `nice` meant that
            _set(process, RAISED)


def lower_priority(pid: int) -> None:
    """Of a process that builds a report or an export."""
    with suppress(psutil.Error, OSError):
        _set(psutil.Process(pid), LOWERED)
