"""Locks that keep a second station out. The system drops them when their process dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from flowstand.errors import FlowstandError, InputError


def database_lock(database: Path) -> Path:
    real = database.resolve()
    return real.with_name(real.name + ".lock")


@contextmanager
def holding(path: Path, refusal: str) -> Iterator[None]:
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=1)  # `is_held` has it for a moment
    except Timeout:
        raise FlowstandError(refusal) from None
    try:
        yield
    finally:
        lock.release()


def is_held(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with FileLock(path).acquire(timeout=0.1, poll_interval=0.02):
            return False
    except OSError:  # a time-out, or another user's lock
        return True
