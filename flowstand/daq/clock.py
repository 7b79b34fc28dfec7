"""Time, injected: real for a stand, virtual for the simulator."""

import math
import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Monotonic seconds: steps of the wall clock and summer time do not reach a schedule."""

    def utc(self) -> float: ...

    def delay(self, until: float) -> float:
        """The real seconds to wait for this moment."""

    def arrive(self, moment: float) -> None:
        """That wait is over."""

    def patience(self, until: float) -> float | None:
        """The real seconds that work may take before it is late; None if time waits for it."""


class RealClock:
    def now(self) -> float:
        # On Windows before Python 3.13, time.monotonic() moves in steps of 16 ms.
        return time.perf_counter()

    def utc(self) -> float:
        return time.time()

    def delay(self, until: float) -> float:
        return until - self.now()

    def arrive(self, moment: float) -> None:
        pass

    def patience(self, until: float) -> float | None:
        return max(self.delay(until), 0)


class VirtualClock:
    """Jumps from scan to scan, at most `speed` times faster than real time. No scan is ever late."""

    def __init__(self, speed: float = math.inf, start: float | None = None) -> None:
        self._speed = speed
        self._start = time.time() if start is None else start
        self._now = 0.0
        self._arrived = time.perf_counter()

    def now(self) -> float:
        return self._now

    def utc(self) -> float:
        return self._start + self._now

    def delay(self, until: float) -> float:
        return self._arrived + (until - self._now) / self._speed - time.perf_counter()

    def arrive(self, moment: float) -> None:
        # Oversleeping is made up for, but only a little: a stall must not turn into a sprint.
        self._arrived = max(self._arrived + (moment - self._now) / self._speed, time.perf_counter() - 0.05)
        self._now = moment

    def patience(self, until: float) -> float | None:
        return None


def sleep_until(clock: Clock, moment: float) -> None:
    time.sleep(max(clock.delay(moment), 0))
    clock.arrive(moment)
