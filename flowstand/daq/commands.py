"""What an operator can ask of a running station, from any thread or from a signal handler."""

import time
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from flowstand.daq.procedure.plan import Plan

# Queue time-outs are coarse on Windows and deaf to Ctrl-C there, so wait in slices and sleep the rest.
LONGEST_WAIT, FINAL_SLEEP = 0.2, 0.02
DOUBLE_CLICK = 0.5  # seconds, as on Windows unless it is set otherwise
ADDING = ("series", "skip", "sweep", "exclude")  # these would act again if they were sent again


@dataclass(frozen=True)
class Command:
    """`stop` is Ctrl-C: the usual end of an open-ended run, and an abort of anything else.

    `end` ends any run. A target or a sweep replaces the target before it, unless a series waits for that
    one. With `at_once` it does so even then. Their `text` is a warning to record.
    """

    kind: Literal[
        "series", "pause", "resume", "abort", "stop", "end", "target", "sweep", "skip", "note", "exclude"
    ]
    text: str = ""
    target_re: float | None = None
    plan: "Plan | None" = None
    series: int | None = None
    at_once: bool = False


class DoubleClicks:
    """Tells the second of two like requests from one that is meant."""

    def __init__(self, scans_in_a_series: int) -> None:
        self._scans_in_a_series = scans_in_a_series
        self._last: tuple[Command, float, int] | None = None

    def is_repeat(self, command: Command, scan: int) -> bool:
        """A quick simulation may have done a whole series' work since the first, and then it is none."""
        now, last = time.perf_counter(), self._last
        if last and command.kind in ADDING and last[0] == command:
            _, then, scan_then = last
            if now - then < DOUBLE_CLICK and scan - scan_then < self._scans_in_a_series:
                return True
        self._last = command, now, scan
        return False


class Commands:
    def __init__(self) -> None:
        self._queue: SimpleQueue[Command] = SimpleQueue()  # its put() is safe in a signal handler

    def send(self, command: Command) -> None:
        self._queue.put(command)

    def receive(self, seconds: float) -> Command | None:
        """The next command, or None after waiting up to this long."""
        try:
            if seconds > FINAL_SLEEP:
                return self._queue.get(timeout=min(seconds - FINAL_SLEEP, LONGEST_WAIT))
            if seconds > 0:
                time.sleep(seconds)
            return self._queue.get_nowait()
        except Empty:
            return None
