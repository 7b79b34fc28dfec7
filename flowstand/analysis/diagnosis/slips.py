"""Gross slips in a stand file. Each is undone in turn, to see whether C_e then meets the plate's C."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flowstand.analysis.diagnosis.codes import Code, Diagnosis, Scale
from flowstand.analysis.model.equation import Meter, Model
from flowstand.analysis.model.inputs import Input
from flowstand.analysis.series.results import Result
from flowstand.analysis.values import Array

FLOW_CHANNELS = ("dp", "reference_flow")
# A range that is 10 % off moves C_e by 4.7 % at least, and a sound plate stays within 1.5 % of its equation.
LEAST_OFFSET, OFFSET_SIGMAS = 0.025, 2.6
OWN_COURSE = 0.003  # by how much a plate's C_e may wander about its equation, as a standard deviation
# Below this Re no equation of C holds, and a real plate may be a quarter away from it.
TRANSITION_RE, TRANSITION_DOUBT = 4000.0, 0.1
MOST_COEFFICIENT = 1.1  # of any meter, with room for its uncertainty
SEVERAL_FLOWS, WIDE_FLOWS = 1.08, 1.25  # the greatest flow over the least
LEAST_BEND = 1.5  # in standard uncertainties
OPENINGS = ("bore", "height", "cone_diameter", "opening_area")


@dataclass(frozen=True)
class _Slip:
    code: Code
    cause: str
    readings: Mapping[str, Array]  # as they would have been without it
    by_shape: bool  # it changes the exponent, so it can be known though a scale is wrong or unknown


@dataclass(frozen=True)
class _Misfit:
    """Of ln(C_e/C): its level, and its scatter about that in standard uncertainties."""

    level: float
    shape: float
    level_is_off: bool
    agrees: bool


class _Points:
    def __init__(self, meter: Meter, results: Sequence[Result]) -> None:
        self.meter = meter
        self.readings = {name: np.array([r.readings[name] for r in results]) for name in results[0].readings}
        c_e, U_c_e, c, U_c, re = (
            np.array([getattr(result, name) for result in results], dtype=float)
            for name in ("c_e", "U_c_e", "c", "U_c", "re")
        )
        self.has_c = bool(np.isfinite(c).all())
        self._own = np.hypot(np.nan_to_num(U_c_e / c_e) / 2, OWN_COURSE)
        beyond = np.array(["re_outside_calibration" in result.flags for result in results])
        unknown = (re < TRANSITION_RE) & (beyond | (meter.calibration is None))
        whole = np.hypot(
            np.nan_to_num(np.hypot(U_c_e / c_e, np.nan_to_num(U_c / c))) / 2, TRANSITION_DOUBT * unknown
        )
        self._allowed = np.maximum(OFFSET_SIGMAS * whole, LEAST_OFFSET)

    def ratios(self, readings: Mapping[str, Array] | None = None, meter: Meter | None = None) -> Array:
        model = Model(meter or self.meter, {**self.readings, **(readings or {})})
        return np.asarray(np.log(model.c_e / (model["discharge_coefficient"] if self.has_c else 1.0)))

    def levels(self, ratios: Array) -> Array:
        return np.asarray(np.average(ratios, axis=-1, weights=self._allowed**-2))

    def misfit(self, readings: Mapping[str, Array] | None = None) -> _Misfit:
        ratios = self.ratios(readings)
        if not np.isfinite(ratios).all():
            return _Misfit(math.inf, math.inf, True, False)
        about = (ratios - np.average(ratios, weights=self._own**-2)) / self._own
        level = float(self.levels(ratios))
        # The median, so that one stray point among many is no slip of the whole stand.
        off = abs(level) > self.levels(self._allowed) and np.median(np.abs(ratios)) > LEAST_OFFSET
        agrees = np.mean(np.abs(ratios) <= self._allowed) >= 0.8
        if not self.has_c:
            off, agrees = level > math.log(MOST_COEFFICIENT), np.False_
        return _Misfit(level, float(np.sqrt(np.mean(about**2))), bool(off), bool(agrees))

    @property
    def width(self) -> float:
        """The greatest flow over the least, by whichever channel shows more."""
        dp, flow = (self.readings[name] for name in FLOW_CHANNELS)
        return float(max(np.sqrt(dp.max() / dp.min()), flow.max() / flow.min()))

    @property
    def exponent(self) -> float:
        dp, flow = (np.log(self.readings[name]) for name in FLOW_CHANNELS)
        return float(np.cov(dp, flow)[0, 1] / np.var(dp, ddof=1))


def _ends(scale: Scale, values: Array) -> tuple[float, float]:
    return scale.range or (0.0, float(values.max()))


def _signal(scale: Scale, values: Array) -> Array:
    """The share of the loop's span that gives these values."""
    low, high = _ends(scale, values)
    fraction = (values - low) / (high - low)
    return np.sqrt(fraction) if scale.square_root else fraction


def _value(scale: Scale, like: Array, signal: Array) -> Array:
    low, high = _ends(scale, like)
    return low + (high - low) * (signal * np.abs(signal) if scale.square_root else signal)


def _slips(scales: Mapping[str, Scale], readings: Mapping[str, Array]) -> Iterator[_Slip]:
    loops = {name: scales[name] for name in FLOW_CHANNELS if scales[name].may_be_loop}
    signals = {name: _signal(scale, readings[name]) for name, scale in loops.items()}
    for name, scale in loops.items():
        values, signal, root = readings[name], signals[name], scale.square_root
        does = (
            "is linear, but is declared to take the square root"
            if root
            else "takes the square root, but is declared linear"
        )
        yield _Slip(
            "square_root_mismatch",
            f"the instrument of {name} {does}: set square_root = {str(not root).lower()} in [channel.{name}]",
            {name: _value(replace(scale, square_root=not root), values, signal)},
            by_shape=True,
        )
        if scale.range:
            loop, share = (
                ("0-20", (4 + 16 * signal) / 20) if scale.live_zero else ("4-20", (20 * signal - 4) / 16)
            )
            cause = f'the loop of {name} is one of {loop} mA: set loop = "{loop} mA" in [channel.{name}]'
            yield _Slip("scale_mismatch", cause, {name: _value(scale, values, share)}, by_shape=False)
    if len(loops) == 2:
        yield _Slip(
            "loops_swapped",
            "the loops of dp and reference_flow are swapped: exchange their wires, "
            "or the source of [channel.dp] and that of [channel.reference_flow]",
            {a: _value(loops[a], readings[a], signals[b]) for a, b in (FLOW_CHANNELS, FLOW_CHANNELS[::-1])},
            by_shape=True,
        )


def _three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def _opening(points: _Points) -> str | None:
    """The size of the opening at which C_e would be C."""
    meter = points.meter
    name = next((name for name in OPENINGS if name in meter.inputs), None)
    if name is None or not (stated := meter.inputs[name].value):
        return None
    sizes = stated * np.geomspace(0.3, 3, 93)
    inputs = {**meter.inputs, name: Input(sizes[:, None])}  # type: ignore[arg-type]
    levels = points.levels(points.ratios(meter=replace(meter, inputs=inputs)))
    crossings = np.flatnonzero(levels[:-1] * levels[1:] <= 0)
    if not len(crossings):
        return None
    i = crossings[np.argmin(np.abs(np.log(sizes[crossings] / stated)))]
    size = sizes[i] + (sizes[i + 1] - sizes[i]) * levels[i] / (levels[i] - levels[i + 1])
    factor, unit = (1e6, "mm²") if name == "opening_area" else (1e3, "mm")
    return f"orifice.{name} is {_three_digits(size * factor)} {unit}, not {stated * factor:.4g}"


def _wrong_scale(points: _Points, scales: Mapping[str, Scale], level: float) -> str:
    if not points.has_c:
        return "Check the ranges of dp and reference_flow, and the size of the opening."
    causes = []
    for name, factor in zip(FLOW_CHANNELS, (math.exp(2 * level), math.exp(-level)), strict=True):
        scale = scales[name]
        if scale.range and scale.may_be_loop:
            unit, top = scale.unit, scale.range[1]
            shown = f"{_three_digits(unit.from_si(top * factor))} {unit.symbol}"
            causes.append(f"the range of {name} ends at {shown}, not {unit.from_si(top):.5g}")
        else:
            causes.append(f"{name} is {factor:.3g} times what is read, as with a wrong unit")
    causes += filter(None, [_opening(points)])
    causes += ["the pressure is a gauge pressure, or the gas is another"] * points.meter.gas
    return (
        f"It would be explained if {'; or if '.join(causes)}. Check these, and correct the stand file. "
        "If all are right, it was another plate, or this one is unusual, worn or the wrong way round."
    )


def _offset(points: _Points, level: float) -> str:
    if not points.has_c:
        return f"C_e is {math.exp(level):.3g}, and no meter's is much above 1"
    return f"C_e is {100 * abs(math.expm1(level)):.1f} % {'above' if level > 0 else 'below'} the plate's C"


def _likeliest(points: _Points, scales: Mapping[str, Scale], seen: _Misfit, bent: bool) -> _Slip | None:
    several, fitting = points.width >= SEVERAL_FLOWS, []
    for slip in _slips(scales, points.readings):
        misfit = points.misfit(slip.readings)
        mended = misfit.agrees and not seen.agrees and (not several or misfit.shape < max(seen.shape, 1))
        straight = bent and slip.by_shape and points.width >= WIDE_FLOWS and misfit.shape < seen.shape / 3
        if mended or straight:
            # One flow fits several slips by chance, and a loop of the other kind is the rarest.
            rank = misfit.shape if several else abs(misfit.level) + (not slip.by_shape)
            fitting.append((not mended, rank, slip))
    return min(fitting, key=lambda each: each[:2])[2] if fitting else None


def gross_slips(meter: Meter, scales: Mapping[str, Scale], results: Sequence[Result]) -> list[Diagnosis]:
    """Of steady flows with a reference. One flow may leave two diagnoses, which a second tells apart."""
    results = [result for result in results if result.c_e]
    if not results:
        return []
    with np.errstate(all="ignore"):
        points = _Points(meter, results)
        seen = points.misfit()
        bent = points.width >= SEVERAL_FLOWS and seen.shape > LEAST_BEND
        slip = _likeliest(points, scales, seen, bent) if bent or seen.level_is_off else None
        if slip and bent:
            sign = f"The reference flow goes as Δp to the power {points.exponent:.2f}, where it should be 0.5"
            return [Diagnosis(slip.code, f"{sign}. Probably {slip.cause}.")]
        if not seen.level_is_off:
            return []
        offset, explanation = _offset(points, seen.level), _wrong_scale(points, scales, seen.level)
    if slip is None:
        return [Diagnosis("scale_mismatch", f"{offset}. {explanation}")]
    if slip.code == "scale_mismatch":
        return [Diagnosis(slip.code, f"{offset}. {explanation} Or {slip.cause}.")]
    doubt = "A wrong scale would look the same at this flow: another flow will tell."
    return [
        Diagnosis(slip.code, f"{offset}. Perhaps {slip.cause}. {doubt}"),
        Diagnosis("scale_mismatch", f"Or a scale is wrong, as {offset}. {explanation}"),
    ]
