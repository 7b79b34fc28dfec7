"""Starting a process that goes on whatever becomes of this one."""

import subprocess
import sys
from contextlib import suppress
from typing import Any

from flowstand.live.priority import LOWERED, lower_priority


def start_detached(command: list[str], low_priority: bool = False, **options: Any) -> subprocess.Popen[bytes]:
    """Start a process that neither Ctrl-C nor the closing of this console reaches."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        if low_priority:  # a venv's python.exe is a launcher: the real one inherits only what it began with
            flags |= LOWERED
        with suppress(PermissionError):  # not every job lets its processes leave
            return subprocess.Popen(
                command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options
            )
        return subprocess.Popen(command, creationflags=flags, **options)
    else:
        process = subprocess.Popen(command, start_new_session=True, **options)
        if low_priority:
            lower_priority(process.pid)
        return process
