"""Telling someone: a session's records in the log and in notifications. Neither can hold up a station."""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from flowstand.daq.records import Event, Record, Series
from flowstand.daq.safety.safe_state import NOT_SAFE
from flowstand.errors import InputError
from flowstand.live.logfile import LEVELS, log
from flowstand.live.recipients import Recipients, services
from flowstand.standfile.document import read_text
from flowstand.standfile.stand import Stand

WORTH_A_MESSAGE = (
    *("session_ended", "sweep_ended", "interlock_tripped", "storage_failed"),
    *("safe_state_failed", "safe_value_lost", "diagnosis", "diagnosis_withdrawn"),
)
LAST_MESSAGE_WAIT = 15.0  # seconds


def log_record(record: Record) -> None:
    if isinstance(record, Event):
        log.log(LEVELS[record.level], "%s", " ".join(record.message.splitlines()))
    elif isinstance(record, Series):
        log.info(
            "series %d: %s",
            record.index,
            f"{record.reason}: {record.detail}" if record.reason else "accepted",
        )


def recipients_of(stand: Stand, simulated: bool = False) -> Recipients | None:
    """The URLs hold secrets, so they live in a file of their own."""
    if not stand.sections.notify:
        return None
    path = stand.path.parent / stand.sections.notify.urls_file
    if "://" in stand.sections.notify.urls_file or not path.is_file():
        raise InputError(f"{stand.path}: notify.urls_file: name a text file beside it, with one URL a line")
    lines = {number: line.strip() for number, line in enumerate(read_text(path).splitlines(), 1)}
    urls = {number: line for number, line in lines.items() if line and not line.startswith("#")}
    for number, url in urls.items():
        if not services().add(url):
            raise InputError(f"{path}: line {number} is not a URL that Apprise knows")
    return Recipients(f"flowstand: {stand.name}{' (simulated)' if simulated else ''}", tuple(urls.values()))


class Notifier:
    def __init__(self, recipients: Recipients) -> None:
        self._recipients = recipients
        self._queue: SimpleQueue[Event | None] = SimpleQueue()
        self.finding: Callable[[], str] | None = None  # what the session has shown so far
        self._thread = threading.Thread(target=self._deliver, name="notifications", daemon=True)
        self._thread.start()

    def __call__(self, record: Record) -> None:
        if isinstance(record, Event) and record.kind in WORTH_A_MESSAGE:
            self._queue.put(record)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(LAST_MESSAGE_WAIT)

    def _deliver(self) -> None:
        while (event := self._queue.get()) is not None:
            message = event.message
            if NOT_SAFE in message:  # a phone shows only the first words, and "completed" would reassure
                message = f"{NOT_SAFE} {message.replace(f'{NOT_SAFE} ', '', 1)}"
            if self.finding and event.kind in ("session_ended", "sweep_ended"):
                with suppress(Exception):  # that it has ended must be told in any case
                    message += f"\n{self.finding()}"
            if not self._recipients.send(message):
                log.warning("a notification could not be delivered")
