"""A recorded session. Its results are a pure function of its samples and a stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np

from flowstand.analysis.diagnosis.codes import Diagnosis
from flowstand.analysis.diagnosis.slips import gross_slips
from flowstand.analysis.model.equation import Meter
from flowstand.analysis.model.inputs import Input
from flowstand.analysis.series.results import Result, analyse_each
from flowstand.daq.records import Event, Series
from flowstand.errors import InputError
from flowstand.recordings.diagnoses import gravest, scale_of, telling
from flowstand.recordings.evidence import Evidence, gather
from flowstand.recordings.own_measurements import OwnMeasurements
from flowstand.recordings.reanalysis import Reanalysis
from flowstand.recordings.signals import zero_flags
from flowstand.standfile.plate import ADOPTED
from flowstand.standfile.stand import Stand, load_stand, parse_stand
from flowstand.storage.amendments import Amendment, certificates_to_replace, read_amendments
from flowstand.storage.database import Database
from flowstand.storage.samples import BLOCK, Samples, join, read_blocks, scan_count
from flowstand.storage.sessions import (
    Session,
    find_session,
    progress,
    read_events,
    read_exclusions,
    read_series,
)
from flowstand.units import Kind, Unit, parse_unit


@dataclass(frozen=True)
class SeriesResult:
    """`series` carries the verdict, an operator's exclusion included."""

    series: Series
    result: Result

    @property
    def accepted(self) -> bool:
        return self.series.reason is None


def _day(time: float) -> date:
    return datetime.fromtimestamp(time, UTC).date()


def snapshot_stand(session: Session, amendment: Amendment | None = None, plate: Path | None = None) -> Stand:
    snapshot, path = amendment or session, Path(session.stand_name.replace("/", " ") + ".toml")
    return parse_stand(snapshot.stand_text, path, snapshot.profiles.__getitem__, plate)


class Recording:
    """`stand` is the corrected one if given, else the newest amendment's, else the session's own snapshot."""

    def __init__(
        self, database: Database, session: Session, corrected: Stand | None = None, as_recorded: bool = False
    ) -> None:
        self.database, self.session, self.as_recorded = database, session, as_recorded
        self.amendments = read_amendments(database, session.id)
        self.amendment = self.amendments[-1] if self.amendments and not (corrected or as_recorded) else None
        self.to_replace = certificates_to_replace(database, session.id)
        self._evidence: tuple[object, Evidence] | None = None  # with the session's progress at the time
        self._diagnosed: tuple[Evidence, list[Diagnosis]] | None = None
        self.given: dict[str, Path] = {}  # the files behind `corrected`, by their option
        if self.amendment:
            corrected = snapshot_stand(session, self.amendment)
        self.recorded_stand = snapshot_stand(session)
        self.stand = corrected or self.recorded_stand
        self.reanalysis = Reanalysis(session, self.recorded_stand, corrected) if corrected else None
        if self.reanalysis and (plate := self.recorded_stand.plate_file) and not self.stand.plate_file:
            self.reanalysis.notes.append(
                f"the plate {plate}, as the stand file has its own [orifice]: add --plate to keep it"
            )
        # Release 0.1 took the zero off last. The values that it stored are wrong where the order matters.
        self._rederived = self.reanalysis or Reanalysis.where_order_matters(session, self.recorded_stand)
        self.si_units = {name: stored.unit for name, stored in session.channels.items()}
        if self.reanalysis:
            self.si_units |= {name: c.unit.kind.si for name, (c, _) in self.reanalysis.channels.items()}
        self.own = OwnMeasurements(self.stand, session.origin or {})
        if self.reanalysis:
            self.reanalysis.notes += self.own.not_applied(self.recorded_stand)
        by_volume = self.si_units.get("reference_flow") == Kind.VOLUME_FLOW.si
        self.declared_meter = self.own.meter(replace(self.stand.meter, volume_reference=by_volume))
        exact = [
            name
            for name in self.own.measured(list(session.channels))
            if not self.declared_meter.inputs.get(name, Input()).sources
        ]
        self.flags = (
            *(f"{name}_has_no_uncertainty" for name in exact),
            *self.stand.instrument_flags(_day(session.started), live=False),
            *zero_flags(self),
        )
        if corrected and corrected.needs_temperature and "temperature" not in session.channels:
            raise InputError(
                f"{corrected.path}: session {session.id} has no temperature: state one in [fluid]"
            )

    @classmethod
    def open(
        cls,
        path: Path,
        number: int | None = None,
        stand: Path | None = None,
        plate: Path | None = None,
        as_recorded: bool = False,
    ) -> "Recording":
        """A plate with no stand goes into the session's own stand."""
        if as_recorded and (stand or plate):
            raise InputError("--as-recorded gives the original: leave out --stand and --plate")
        database = Database(path)
        session, corrected = find_session(database, number), None
        if stand:
            corrected = load_stand(stand, plate)
        elif plate:
            corrected = snapshot_stand(session, ([None, *read_amendments(database, session.id)])[-1], plate)
        recording = cls(database, session, corrected, as_recorded)
        recording.given = {option: file for option, file in (("--stand", stand), ("--plate", plate)) if file}
        return recording

    @property
    def corrected_by(self) -> str | None:
        """The files or the amendment that the results rest on, where that is not the recorded stand."""
        if self.amendment:
            return f"the amendment of {_day(self.amendment.time)} ({self.amendment.reason})"
        if not self.reanalysis:
            return None
        return " with ".join(file.name for file in self.given.values()) or self.stand.path.name

    @property
    def origin(self) -> str:
        """How a calibration that is adopted from this session names it."""
        session, name = self.session, self.database.path.name
        return f"{'SIMULATED ' * session.is_simulated}session {session.id} of {name}, {_day(session.started)}"

    @property
    def is_circular(self) -> bool:
        """Whether the C that it is held against is its own calibration, adopted or pasted."""
        if not (self.reanalysis and self.stand.meter.calibration):
            return False
        session, name = self.session, self.database.path.name
        pasted = (
            f"session {session.id} ({session.source}, {session.status}) of {name}, {_day(session.started)}"
        )
        return self.stand.sections.metadata.get(ADOPTED) == self.origin or pasted in self.stand.text

    def notices(self) -> list[str]:
        """What must be said wherever the results are shown, about the stand that they rest on."""
        lines = []
        for amendment in self.amendments:
            state = (
                ""
                if amendment is self.amendment
                else " (superseded)"
                if self.amendment
                else " (not applied here)"
            )
            lines.append(f"Amended on {_day(amendment.time)}{state}: {amendment.reason.rstrip('.')}.")
        if self.amendment:
            lines.append("The results are those of the amended stand; series keep their bounds and verdicts.")
        elif self.reanalysis:
            lines.append(f"Re-analysed under {self.corrected_by}; series keep their bounds and verdicts.")
        elif lines:
            lines.append("The results are as recorded.")
        if self.is_circular:
            lines.append("The calibration in use is this session's own, so agreement with it shows nothing.")
        lines += [f"Not applied: {note}." for note in self.reanalysis.notes] if self.reanalysis else []
        return lines + [
            f"Certificate {number} was issued before the results changed, and must be replaced."
            for number in self.to_replace
        ]

    def evidence(self) -> Evidence:
        """What the readings add to the stand file. It is gathered again when the session has gone on."""
        state = progress(self.database, self.session.id)
        if self._evidence is None or self._evidence[0] != state:
            self._evidence = state, gather(self, self.declared_meter, self.series())
        return self._evidence[1]

    @property
    def meter(self) -> Meter:
        """The stand's, with the evidence as of the last results."""
        return (self._evidence[1] if self._evidence else self.evidence()).meter

    @property
    def diagnoses(self) -> list[Diagnosis]:
        """Where the readings contradict the stand that the results rest on, the gravest first."""
        evidence = self.evidence()
        if self._diagnosed is None or self._diagnosed[0] is not evidence:
            channels = self.stand.channels
            scales = {name: scale_of(channels.get(name), self.unit(name)) for name in self.si_units}
            results = [taken.result for taken in self.results(telling(self.series()))]
            self._diagnosed = (
                evidence,
                gravest(gross_slips(evidence.meter, scales, results), evidence.diagnoses),
            )
        return list(self._diagnosed[1])

    def options(self) -> list[str]:
        """What a command needs, after the database, to open the same recording."""
        files = [word for option, file in self.given.items() for word in (option, str(file.absolute()))]
        return ["--session", str(self.session.id), *files, *["--as-recorded"] * self.as_recorded]

    @property
    def report_path(self) -> Path:
        """Where a sweep leaves its report."""
        path = self.database.path
        return path.parent / "reports" / f"{path.stem}-session-{self.session.id}.html"

    def unit(self, channel: str) -> Unit:
        """The unit to show a channel in: the stand file's, where it has one of the right kind."""
        written = self.stand.channels.get(channel)
        if written and written.unit.kind.si == self.si_units[channel]:
            return written.unit
        return parse_unit(
            {"K": "degC", "m^3/s": "dm^3/s"}.get(self.si_units[channel], self.si_units[channel])
        )

    def scan_count(self) -> int:
        return scan_count(self.database, self.session.id)

    def blocks(self, start: int = 0, stop: int | None = None, raw: bool = False) -> Iterator[Samples]:
        """Scans `start` up to but not including `stop`, a bounded number at a time."""
        stop = self.scan_count() if stop is None else stop
        for block in read_blocks(
            self.database, self.session, start, stop, raw or self._rederived is not None
        ):
            block = self._rederived.apply(block) if self._rederived else block
            yield block if raw else replace(block, raw={})

    def samples(self, start: int = 0, stop: int | None = None) -> Samples:
        return join(list(self.blocks(start, stop)), self.session)

    def events(self) -> list[Event]:
        return read_events(self.database, self.session.id)

    def series(self) -> list[Series]:
        excluded = read_exclusions(self.database, self.session.id)
        return [
            replace(series, reason="excluded", detail=excluded[series.index].reason)
            if series.index in excluded and series.reason is None
            else series
            for series in read_series(self.database, self.session.id)
        ]

    def results(self, series: Iterable[Series] | None = None) -> list[SeriesResult]:
        """Of these series, by default of all."""
        self.evidence()
        wanted = self.series() if series is None else list(series)
        found: dict[int, Result] = {}
        batch: list[tuple[int, int, int]] = []
        spans = [
            (s.first_scan, s.last_scan, s.index)
            for s in wanted
            if s.first_scan is not None and s.last_scan is not None
        ]
        for span in sorted(spans):
            if batch and span[1] - batch[0][0] >= BLOCK:
                found |= self._analyse(batch)
                batch = []
            batch.append(span)
        found |= self._analyse(batch) if batch else {}
        return [self._flagged(s, found.get(s.index, Result(reason="no_samples"))) for s in wanted]

    def _flagged(self, series: Series, result: Result) -> SeriesResult:
        sweep, by_hand = self.recorded_stand.sweep, self.recorded_stand.actuator is None
        # An operator is told to hold anywhere well inside accept_within, and is not flagged for doing so.
        aimed = series.reason is None and not by_hand and sweep.accept_within and series.target_re
        if aimed and result.re and abs(result.re / aimed - 1) > sweep.re_tolerance:
            result = replace(result, flags=(*result.flags, "off_target"))
        return SeriesResult(series, result)

    def _analyse(self, spans: list[tuple[int, int, int]]) -> dict[int, Result]:
        """Series of the same length go through the model together."""
        start = spans[0][0]
        samples = self.samples(start, max(last for _, last, _ in spans) + 1)
        by_length = defaultdict(list)
        for first, last, index in spans:
            if last - start < len(samples):  # else its scans are still waiting for the disk
                by_length[last - first + 1].append((first - start, index))
        found = {}
        for n, group in by_length.items():
            rows = np.add.outer([first for first, _ in group], np.arange(n)).ravel()
            readings = {name: values[rows] for name, values in samples.values.items()}
            readings |= {name: values[start + rows] for name, values in self.own.readings.items()}
            for (_, index), result in zip(
                group, analyse_each(self.meter, readings, n, self.session.period), strict=True
            ):
                found[index] = replace(result, flags=result.flags + self.flags)
        return found
