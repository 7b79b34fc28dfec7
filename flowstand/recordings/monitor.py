"""The present state of a stream, live or replayed, for any number of viewers.

Taking a record costs the station an append. The analysis runs in the thread of whoever asks for it.
"""

import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from flowstand.analysis.series.results import Result, analyse
from flowstand.analysis.series.steadiness import GAP_PERIODS, flows, judge
from flowstand.daq.records import Activity, Event, Exclusion, Record, Scan, Series, columns
from flowstand.recordings.recording import Recording

NEWS_KEPT = 2000
PRESENT_SCANS = 3  # their median hides a single spike


@dataclass(frozen=True)
class Present:
    """Re and the mass flows of the last few scans, which follow a step at once. They have no uncertainty."""

    re: float | None = None
    q_m: float | None = None
    q_ref: float | None = None


@dataclass(frozen=True)
class Snapshot:
    version: int
    activity: Activity
    scan: Scan | None
    age: float | None  # real seconds since that scan
    rolling: Result
    alarms: tuple[Event, ...]  # warnings and alarms that stand
    paused: bool  # by the operator; an interlock may hold the station as well
    revision: int  # the version of the last event, series or exclusion
    present: Present = field(default_factory=Present)


class Monitor:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.version = 0  # counts the records
        self.scans = 0
        self.paused = False
        self.activity = Activity("starting")
        self._revision = 0
        self._lock, self._analysing = threading.Lock(), threading.Lock()
        self._window: deque[Scan] = deque(maxlen=recording.stand.acquisition.samples)
        self._news: deque[tuple[int, Event | Series | Exclusion]] = deque(maxlen=NEWS_KEPT)
        self._alarms: dict[str, Event] = {}
        self._arrived = 0.0
        self._rolling: tuple[list[Scan], Result, Present] = [], Result(reason="window_filling"), Present()

    def __call__(self, record: Record) -> None:
        with self._lock:
            self.version += 1
            if isinstance(record, Scan):
                self.scans += 1
                self._window.append(record)
                self._arrived = time.perf_counter()
            elif isinstance(record, Activity):
                self.activity = record
            else:
                self._news.append((self.version, record))
                self._revision = self.version
            if isinstance(record, Event):
                self._follow(record)

    def _follow(self, event: Event) -> None:
        if event.kind == "session_resumed":  # a new station, which knows nothing of the last one's troubles
            self._alarms.clear()
        if event.kind in ("paused", "resumed", "session_resumed"):
            self.paused = event.kind == "paused"
        if event.subject:
            self._alarms.pop(event.subject, None)
            if event.level != "info":
                self._alarms[event.subject] = event

    def restore(self, scans: Iterable[Scan], events: Iterable[Event]) -> None:
        """Stand as if the stream so far had these last scans and these events, as when a replay seeks."""
        with self._lock:
            self.version += 1
            self._revision, self.paused, self._arrived = self.version, False, time.perf_counter()
            for kept in (self._window, self._news, self._alarms):
                kept.clear()
            self._window.extend(scans)
            for event in events:
                self._follow(event)

    def news(self, after: int) -> list[tuple[int, Event | Series | Exclusion]]:
        """The latest events, series and exclusions since that version, each with its own."""
        with self._lock:
            return [item for item in self._news if item[0] > after]

    def snapshot(self) -> Snapshot:
        with self._lock:
            version, activity, window = self.version, self.activity, list(self._window)
            alarms, age = tuple(self._alarms.values()), time.perf_counter() - self._arrived
            paused, revision = self.paused, self._revision
        with self._analysing:  # viewers share one analysis of each scan
            if self._rolling[0] != window:
                self._rolling = window, self._analyse(window), self._present(window)
            _, rolling, present = self._rolling
        scan = window[-1] if window else None
        return Snapshot(
            version, activity, scan, age if scan else None, rolling, alarms, paused, revision, present
        )

    def _present(self, window: list[Scan]) -> Present:
        if not (window and self.recording.session.timed):
            return Present()
        last = flows(self.recording.meter, columns(window[-PRESENT_SCANS:], self.recording.session.channels))
        return Present(
            *(
                float(np.nanmedian(values)) if values is not None and np.isfinite(values[-1]) else None
                for values in (
                    last.re,
                    last.q_m if self.recording.meter.has_coefficient else None,
                    last.q_ref,
                )
            )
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
