"""The log beside the database. Whatever another program does with the file, no line is lost or waited for."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener
from pathlib import Path
from queue import SimpleQueue

log = logging.getLogger("flowstand")
log.addHandler(logging.NullHandler())

LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
MOST_BYTES, OLD_LOGS = 5_000_000, 5
MOST_WAITING = 10_000  # lines


class LogFile(logging.Handler):
    """On Windows a file that is open elsewhere cannot be renamed, and some viewers forbid writing too."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S%z"))
        self._path = path.absolute()
        self._waiting: deque[str] = deque(maxlen=MOST_WAITING)

    def emit(self, record: logging.LogRecord) -> None:
        self._waiting.append(self.format(record) + "\n")
        with suppress(OSError):  # the log grows on, and the next line tries again
            if self._path.stat().st_size >= MOST_BYTES:
                self._rotate()
        self._write(self._path)

    def close(self) -> None:
        self._write(self._path)
        self._write(self._path.with_name(self._path.name + ".rest"))
        super().close()

    def _write(self, path: Path) -> None:
        if self._waiting:
            with suppress(OSError):  # a full disk has its own alarm
                with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                    file.writelines(self._waiting)
                self._waiting.clear()

    def _rotate(self) -> None:
        """Logs move up only as far as the first gap, so a rotation that fails halfway can be repeated."""
        logs = [self._path, *(Path(f"{self._path}.{number}") for number in range(1, OLD_LOGS + 1))]
        gap = next((number for number, old in enumerate(logs) if not old.exists()), OLD_LOGS)
        for number in range(gap, 0, -1):
            logs[number - 1].replace(logs[number])


def append_to(path: Path, level: int, message: str) -> None:
    """Write one line to this log and to no other, whatever else the process is logging."""
    file = LogFile(path)
    file.handle(logging.LogRecord(log.name, level, "", 0, "%s", (" ".join(message.splitlines()),), None))
    file.close()


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    file = LogFile(path)
    queue: SimpleQueue[logging.LogRecord] = SimpleQueue()
    handler, listener = QueueHandler(queue), QueueListener(queue, file)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    listener.start()
    try:
        yield
    finally:
        log.removeHandler(handler)
        listener.stop()
        file.close()
