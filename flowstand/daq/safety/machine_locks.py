"""Locks that every account on this PC sees, and may take when they are free.

The system drops a lock when its process dies. The files are empty and need only be readable, so one that
another user left behind shuts nobody out. The folder does not follow TEMP, which differs between accounts.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flowstand.errors import FlowstandError

POLL = 0.05  # seconds

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    FOLDER = Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData"))
    _READ = os.O_RDONLY
    _AT_ONCE, _EXCLUSIVE = 1, 2
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.LockFileEx.argtypes = [wintypes.HANDLE, *[wintypes.DWORD] * 4, wintypes.LPVOID]
    _kernel.UnlockFile.argtypes = [wintypes.HANDLE, *[wintypes.DWORD] * 4]

    def _try_lock(file: int, exclusive: bool) -> bool:
        from_the_start = ctypes.create_string_buffer(32)  # an OVERLAPPED of zeros
        flags = _AT_ONCE | _EXCLUSIVE * exclusive
        return bool(_kernel.LockFileEx(msvcrt.get_osfhandle(file), flags, 0, 1, 0, from_the_start))

    def _close(file: int) -> None:
        _kernel.UnlockFile(msvcrt.get_osfhandle(file), 0, 0, 1, 0)  # closing alone frees it only in time
        os.close(file)

else:
    import fcntl

    FOLDER = Path("/tmp")
    _READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK

    def _try_lock(file: int, exclusive: bool) -> bool:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    _close = os.close


class Busy(FlowstandError):
    """Another process has the lock."""


class MachineLock:
    """`subject` is what is shared, like a port; each `role` is a lock of its own on it."""

    def __init__(self, subject: str, role: str) -> None:
        digest = hashlib.sha256(subject.encode(errors="backslashreplace")).hexdigest()
        self.path = FOLDER / f"flowstand-{digest[:16]}.{role}"

    def _open(self) -> int:
        # Linux refuses O_CREAT on another user's file in /tmp, even where it could be opened without.
        try:
            file = os.open(self.path, _READ | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            return os.open(self.path, _READ)
        self.path.chmod(0o644)  # whatever the umask
        return file

    @contextmanager
    def held(self, refusal: str, patience: float = 1.0) -> Iterator[None]:
        """Raises Busy with the `refusal` if it does not come free within `patience` seconds."""
        try:
            file = self._open()
        except OSError as error:
            raise FlowstandError(f"the lock {self.path} cannot be opened: {error.strerror}") from None
        try:
            deadline = time.perf_counter() + patience
            while not _try_lock(file, exclusive=True):
                if time.perf_counter() > deadline:
                    raise Busy(refusal)
                time.sleep(POLL)
            yield
        finally:
            _close(file)

    def is_held(self) -> bool:
        try:
            file = os.open(self.path, _READ)
        except OSError:
            return False
        try:
            return not _try_lock(file, exclusive=False)  # shared, so that two who ask do not see each other
        finally:
            _close(file)
