"""The present state of a stream, live or replayed, for any number of viewers.

Taking a record costs the station an append. The analysis runs in the thread of whoever asks for it.
"""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise

from flowstand.analysis.results import Result, analyse
from flowstand.analysis.steadiness import GAP_PERIODS, flows, judge
from flowstand.app.recording import Recording
from flowstand.daq.records import Activity, Event, Exclusion, Record, Scan, Series, columns

NEWS_KEPT = 2000


@dataclass(frozen=True)
class Snapshot:
    version: int
    activity: Activity
    scan: Scan | None
    age: float | None  # real seconds since that scan
    rolling: Result
    alarms: tuple[Event, ...]  # warnings and alarms that stand


class Monitor:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.version = 0  # counts the records
        self._lock, self._analysing = threading.Lock(), threading.Lock()
        self._window: deque[Scan] = deque(maxlen=recording.stand.acquisition.samples)
        self._news: deque[tuple[int, Event | Series | Exclusion]] = deque(maxlen=NEWS_KEPT)
        self._alarms: dict[str, Event] = {}
        self._activity = Activity("starting")
        self._arrived = 0.0
        self._rolling: tuple[list[Scan], Result] = [], Result(reason="window_filling")

    def __call__(self, record: Record) -> None:
        with self._lock:
            self.version += 1
            if isinstance(record, Scan):
                self._window.append(record)
                self._arrived = time.perf_counter()
            elif isinstance(record, Activity):
                self._activity = record
            else:
                self._news.append((self.version, record))
            if isinstance(record, Event) and record.subject:
                self._alarms.pop(record.subject, None)
                if record.level != "info":
                    self._alarms[record.subject] = record

    def clear(self) -> None:
        """Forget the stream so far, as before a replay seeks."""
        with self._lock:
            self.version += 1
            for kept in (self._window, self._news, self._alarms):
                kept.clear()

    def news(self, after: int) -> list[tuple[int, Event | Series | Exclusion]]:
        """The latest events, series and exclusions since that version, each with its own."""
        with self._lock:
            return [item for item in self._news if item[0] > after]

    def snapshot(self) -> Snapshot:
        with self._lock:
            version, activity, window = self.version, self._activity, list(self._window)
            alarms, age = tuple(self._alarms.values()), time.perf_counter() - self._arrived
        with self._analysing:  # viewers share one analysis of each scan
            if self._rolling[0] != window:
                self._rolling = window, self._analyse(window)
            rolling = self._rolling[1]
        return Snapshot(
            version, activity, window[-1] if window else None, age if window else None, rolling, alarms
        )

    def _analyse(self, window: list[Scan]) -> Result:
        recording, period = self.recording, self.recording.session.period
        acquisition = recording.stand.acquisition
        if len(window) < acquisition.samples or not recording.session.timed:
            return Result(n=len(window), reason="window_filling")
        if any(b.elapsed - a.elapsed > GAP_PERIODS * period for a, b in pairwise(window)):
            return Result(n=len(window), reason="gap")
        readings = columns(window, recording.session.channels)
        result = analyse(recording.meter, readings, period)
        unsteady = judge(flows(recording.meter, readings), None, acquisition.limits) is not None
        return replace(result, flags=result.flags + recording.flags + ("not_steady",) * unsteady)
