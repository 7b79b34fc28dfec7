"""The stand file, checked as the scans come in. It works from memory, so storage cannot hold it up."""

import random
from collections import deque
from collections.abc import Iterable

import numpy as np

from flowstand.analysis.diagnosis.codes import Diagnosis
from flowstand.analysis.diagnosis.lags import Lag, understated_lag
from flowstand.analysis.diagnosis.pulsation import LEAST_AMPLITUDE, Pulsation, between_scans
from flowstand.analysis.diagnosis.slips import gross_slips
from flowstand.analysis.series.results import Result, analyse
from flowstand.analysis.series.steadiness import flows
from flowstand.daq.records import Activity, Record, Scan, Series, columns
from flowstand.daq.station import Station
from flowstand.recordings.diagnoses import STILL_TELLING, gravest, scales_of, spread
from flowstand.storage.sessions import PulsationEvent

MOST_SCANS = 1200  # that a lag is measured from: a few milliseconds of work
MOST_RESULTS = 240  # that are kept, of the thousands in a week
LEAST_STEP = 0.02  # of Δp


class Diagnosing:
    """A viewer that tells each diagnosis as an event, and has the station wait for the lags that it finds."""

    def __init__(self, station: Station) -> None:
        self._station, self._declared = station, station.meter.time_constants
        self._scans: deque[Scan] = deque(maxlen=max(MOST_SCANS, station.acquisition.samples))
        self._results: list[Result] = []
        self._slips: list[Diagnosis] = []
        self._lag: Lag | None = None
        self._pulsations: dict[str, Pulsation] = {}
        self._told: set[str] = set()
        self._phases = random.Random(0)

    def __call__(self, record: Record) -> None:
        station = self._station
        if isinstance(record, Scan):
            self._scans.append(record)
            if record.number % station.settling_scans == 0 and self._has_stepped():
                self._measure_lag()
        elif isinstance(record, Activity) and record.state == "sampling":
            station.read_between = self._phases.random()
        elif isinstance(record, Series):
            station.read_between = None
            self._review(record)

    def tell(self, diagnoses: Iterable[Diagnosis]) -> None:
        """Each code once, and its withdrawal where later flows have cleared it."""
        standing = {diagnosis.code: diagnosis for diagnosis in reversed(list(diagnoses))}
        for code, diagnosis in reversed(standing.items()):
            if code not in self._told:
                self._station.journal.event("diagnosis", f"diagnosis {code}: {diagnosis.message}", "warning")
        for withdrawn in sorted(self._told - standing.keys()):
            self._station.journal.event("diagnosis_withdrawn", f"later readings do not bear out {withdrawn}")
        self._told = set(standing)

    def _tell_own(self) -> None:
        others = [each.diagnosis for each in (self._lag, *self._pulsations.values()) if each]
        self.tell(gravest(self._slips, others))

    def _has_stepped(self) -> bool:
        dp = [value for scan in self._station.recent if (value := scan.readings["dp"].value)]
        return bool(dp) and max(dp) - min(dp) > LEAST_STEP * max(dp)

    def _measure_lag(self) -> None:
        station = self._station
        seen = flows(station.meter, columns(self._scans, station.channels))
        elapsed = np.array([scan.elapsed for scan in self._scans])
        if lag := understated_lag(seen, elapsed, station.acquisition.period, self._declared):
            self._lag = lag
            station.allow_for({**self._declared, lag.channel: lag.measured})

    def _review(self, series: Series) -> None:
        station = self._station
        scans = [s for s in self._scans if (series.first_scan or 0) <= s.number <= (series.last_scan or -1)]
        between, station.between = station.between, []
        if series.reason in STILL_TELLING and scans:
            self._look_for_pulsation(scans, between)
            self._results.append(
                analyse(station.meter, columns(scans, station.channels), station.acquisition.period)
            )
            if len(self._results) > MOST_RESULTS:
                self._results = spread(self._results, MOST_RESULTS // 2)
            self._slips = gross_slips(station.meter, scales_of(station.channels), spread(self._results))
        self._tell_own()

    def _look_for_pulsation(self, scans: list[Scan], between: list[Scan]) -> None:
        journal, names = (
            self._station.journal,
            [name for name in LEAST_AMPLITUDE if name in scans[0].readings],
        )
        times, probe_times = (np.array([scan.elapsed for scan in each]) for each in (scans, between))
        values, probes = columns(scans, names), columns(between, names)
        for name in names:
            if found := between_scans(name, times, values[name], probe_times, probes[name]):
                self._pulsations[name] = found
                seen = (
                    f"{name} pulsated by ±{100 * found.amplitude:.2g} % between the scans of the last series"
                )
                event = journal.clock.utc(), journal.elapsed, "pulsation_seen"
                journal.publish(PulsationEvent(*event, "info", seen, channel=name, amplitude=found.amplitude))
