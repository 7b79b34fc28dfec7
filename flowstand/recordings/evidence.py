"""What a session's own readings add to its stand file: lags, zeros, pulsation and resolution."""

import zlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from flowstand.analysis.diagnosis.codes import Diagnosis
from flowstand.analysis.diagnosis.lags import Lag, understated_lag
from flowstand.analysis.diagnosis.pulsation import Pulsation, slow_wave
from flowstand.analysis.diagnosis.zeros import (
    AT_REST,
    Level,
    ZeroCheck,
    at_rest,
    less_leak,
    resistance,
    rest_scans,
)
from flowstand.analysis.model.equation import Meter, Model
from flowstand.analysis.model.inputs import Input, Source
from flowstand.analysis.series.steadiness import GAP_PERIODS, flows, settling_scans
from flowstand.analysis.uncertainty.gum import standard_uncertainty
from flowstand.analysis.values import Array
from flowstand.daq.procedure.rest import ZERO_AFTER, ZERO_BEFORE
from flowstand.daq.records import Series
from flowstand.recordings.diagnoses import scale_of, spread
from flowstand.recordings.signals import fell_below_range, indicated, resolution, zero_sources
from flowstand.recordings.stored_scans import scans_until
from flowstand.storage.samples import BLOCK, Samples, join
from flowstand.storage.sessions import read_pulsations

if TYPE_CHECKING:
    from flowstand.recordings.recording import Recording

MOST_STEPS = 12
APPROACH = 20  # settling stretches before a series, in which its step is looked for
LONGEST_RECORD = 200  # of them, in which a slow wave is looked for


@dataclass(frozen=True)
class Evidence:
    """`meter` is the stand's, with all of this allowed for."""

    meter: Meter
    lag: Lag | None = None
    zeros: list[ZeroCheck] = field(default_factory=list)
    pulsations: list[Pulsation] = field(default_factory=list)

    @property
    def stamp(self) -> str:
        """It changes when the results of earlier series do."""
        found = self.lag, [check.sources for check in self.zeros if check.sources], self.pulsations
        return f"{zlib.crc32(repr((found, self.meter.resolutions)).encode()):08x}"

    @property
    def diagnoses(self) -> list[Diagnosis]:
        found = (each.diagnosis for each in (self.lag, *self.zeros, *self.pulsations) if each)
        return [diagnosis for diagnosis in found if diagnosis]


def _approaches(recording: "Recording", series: list[Series], length: int) -> list[Samples]:
    """The scans of some series, each with those that led up to it."""
    found: list[Samples] = []
    done = 0
    spans = sorted(
        (s.first_scan, s.last_scan) for s in series if s.first_scan is not None and s.last_scan is not None
    )
    for first, last in spread(spans, MOST_STEPS):
        stop = min(last + 1, first + length)
        found += recording.blocks(max(done, first - length), stop)
        done = max(done, stop)
    return found


def _undriven(recording: "Recording", scans: Samples) -> bool:
    actuator = recording.recorded_stand.actuator
    return actuator is not None and bool(np.all(scans.drive <= min(actuator.safe_drive, 0) + 1e-6))


def _level(recording: "Recording", start: int, stop: int, spans: dict[str, float]) -> dict[str, Level]:
    scans = join(list(recording.blocks(start, stop, raw=True)), recording.session)
    if len(scans) < stop - start or np.diff(scans.elapsed).max() > GAP_PERIODS * recording.session.period:
        return {}
    if len(spans) == 1 and not _undriven(recording, scans):  # a small Δp alone may be a flow
        return {}
    bounds = [name for name in spans if fell_below_range(recording, scans, name)]
    return at_rest({name: indicated(recording, scans, name) for name in spans}, spans, bounds) or {}


def _zero_marks(recording: "Recording") -> dict[str, list[int]]:
    """Find the scans at which the sweeps within a run had read their zeros, by the kind of their events."""
    session, marks = recording.session, {ZERO_BEFORE: list[int](), ZERO_AFTER: list[int]()}
    for event in recording.events() if session.kind == "run" else ():
        if event.kind in marks:
            marks[event.kind].append(scans_until(recording, event.elapsed))
    return marks


def _zeros(recording: "Recording", model: Model, values: dict[str, Array]) -> list[ZeroCheck]:
    meter = model.meter
    count, n = recording.scan_count(), rest_scans(meter.time_constants, recording.session.period)
    scales = {
        name: scale_of(recording.stand.channels.get(name), recording.unit(name))
        for name in AT_REST
        if name in values
    }
    spans = {name: scale.span or float(np.nanmax(values[name], initial=0)) for name, scale in scales.items()}
    if count < 2 * n or not all(spans.values()):
        return []
    first = rest_scans(recording.stand.meter.time_constants, recording.session.period)
    marks = _zero_marks(recording)

    def zero(*windows: tuple[int, int]) -> dict[str, Level]:
        levels = (less_leak(_level(recording, *each, spans), spans, resistance(values)) for each in windows)
        return next(filter(None, levels), {})

    before = zero((0, first), *((end - first, end) for end in marks[ZERO_BEFORE][:1] if end >= first))
    after = zero((count - n, count), *((end - n, end) for end in marks[ZERO_AFTER][-1:] if end >= n))
    stated = {name: standard_uncertainty(model.sources(name), 0.0) for name in scales}
    return [
        ZeroCheck(name, scale, spans[name], float(stated[name]), before.get(name), after.get(name))
        for name, scale in scales.items()
    ]


def _pulsations(recording: "Recording", meter: Meter, start: int) -> list[Pulsation]:
    """Those that the station saw between its scans, else what the scans themselves show."""
    period = recording.session.period
    if seen := read_pulsations(recording.database, recording.session.id):
        return [Pulsation(*each) for each in seen.items()]
    settling, samples = settling_scans(meter, period), recording.stand.acquisition.samples
    scans = recording.samples(start, start + min(LONGEST_RECORD * settling, BLOCK))
    with np.errstate(all="ignore"):
        wave = slow_wave(
            flows(meter, scans.values), scans.elapsed, period, meter.time_constants, settling, samples
        )
    return [wave] if wave else []


def _mean(values: Array) -> np.float64:
    known = values[np.isfinite(values)]
    return np.float64(known.mean() if len(known) else np.nan)


def _with_sources(meter: Meter, name: str, sources: tuple[Source, ...]) -> Meter:
    if not sources:
        return meter
    stated = meter.inputs.get(name, Input())
    return replace(meter, inputs={**meter.inputs, name: replace(stated, sources=stated.sources + sources)})


def gather(recording: "Recording", meter: Meter, series: list[Series]) -> Evidence:
    """It reads a bounded number of scans, however long the session is."""
    session = recording.session
    for name in session.channels:
        meter = _with_sources(meter, name, zero_sources(recording, name))
    scans = join(_approaches(recording, series, APPROACH * settling_scans(meter, session.period)), session)
    steps = {name: resolution(recording, name, scans.values[name]) for name in session.channels}
    meter = replace(meter, resolutions={name: step for name, step in steps.items() if step})
    if not session.timed or not len(scans):
        return Evidence(meter)
    if lag := understated_lag(
        flows(meter, scans.values), scans.elapsed, session.period, meter.time_constants
    ):
        meter = replace(meter, time_constants={**meter.time_constants, lag.channel: lag.measured})
    model = Model(meter, {name: _mean(values) for name, values in scans.values.items()})
    with np.errstate(all="ignore"):
        zeros = _zeros(recording, model, scans.values)
        for check in zeros:
            # An imported reference may be a mass flow where its uncertainty is stated as a volume flow.
            power = (check.channel != "dp") * (meter.volume_reference - meter.volume_reference_uncertainty)
            factor = float(model["density"]) ** power if power else 1.0
            meter = _with_sources(meter, check.channel, tuple(each.scaled(factor) for each in check.sources))
    pulsations = _pulsations(recording, meter, scans.first)
    for pulsation in pulsations:
        meter = _with_sources(meter, pulsation.channel, (pulsation.source,))
    return Evidence(meter, lag, zeros, pulsations)
