"""What the flow channels read at rest, before the first series and after the last."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flowstand.analysis.diagnosis.codes import Diagnosis, Scale
from flowstand.analysis.model.inputs import DIVISORS, Source
from flowstand.analysis.series.steadiness import drift
from flowstand.analysis.uncertainty.type_a import SHORT_SERIES
from flowstand.analysis.values import Array

# All of these are shares of the span.
AT_REST = {"dp": 0.03, "reference_flow": 0.015}
DP_ALONE_AT_REST = 0.01
MOST_LEAK = 0.12  # of the reference: up to here, the zero of Δp can be read through a flow
STILL = 0.0002  # the most that a reading at rest may change while it is read
LEAST_COUNTED, LEAST_TOLD = 0.0002, 0.001
SIGMAS = 3.0
# Of the Δp that a leak gives. C is not known at so low a Re, and the leak may be the reference's own offset.
LEAK_DOUBT = 0.4


@dataclass(frozen=True)
class Level:
    value: float
    doubt: float  # a standard uncertainty, with what may be left of the flow
    bound: bool = False  # the readings were below the channel's range: the zero is this or anything lower
    leak: float = 0.0  # the Δp of what still flowed, which has been taken off


def below_range(name: str, ends: tuple[float, float] | None) -> tuple[str, ...]:
    """The statuses of a channel that has fallen out of its range. `ends` are as the stand file has them."""
    inverted = ends is not None and ends[0] > ends[1]
    saturated, alarm = ("saturated_high", "alarm_high") if inverted else ("saturated_low", "alarm_low")
    # A reference meter's alarm at rest is more likely an empty pipe.
    return (saturated, "under_range", alarm) if name == "dp" else (saturated, "under_range")


def is_bound(statuses: Collection[str], below: Collection[str]) -> bool:
    """A few readings that noise takes out of the range leave the level known."""
    return 2 * sum(status in below for status in statuses) >= len(statuses)


def rest_scans(time_constants: Mapping[str, float], period: float) -> int:
    """Over one time constant, a decay changes by as much as it has left."""
    slowest = max(time_constants.get(name, 0.0) for name in AT_REST)
    return max(math.ceil(slowest / period - 1e-9), SHORT_SERIES)


def near_rest(values: Mapping[str, Array], spans: Mapping[str, float]) -> bool:
    """Whether no more than a leak flows. No flow explains a Δp below zero, however far below."""
    dp = values["dp"] / spans["dp"]
    if "reference_flow" not in values:
        return bool(np.all(dp <= DP_ALONE_AT_REST))
    flow = values["reference_flow"] / spans["reference_flow"]
    return bool(np.all((dp <= AT_REST["dp"]) & (flow >= -AT_REST["reference_flow"]) & (flow <= MOST_LEAK)))


def at_rest(
    values: Mapping[str, Array], spans: Mapping[str, float], bounds: Collection[str] = ()
) -> dict[str, Level] | None:
    """None unless every channel is near zero and still, or is among the `bounds`, below its range."""
    if not near_rest(values, spans):
        return None
    levels = {}
    for name, each in values.items():
        change, error = drift(each)
        if name not in bounds and abs(change) > max(STILL * spans[name], SIGMAS * error):
            return None
        doubt = math.hypot(change, each.std(ddof=1) / math.sqrt(len(each)))
        levels[name] = Level(float(each.mean()), doubt, name in bounds)
    return levels


def has_settled(values: Mapping[str, Array], spans: Mapping[str, float]) -> bool:
    """Stricter than `at_rest`, which allows for damped noise and so lets the end of a decay pass."""
    for name, each in values.items():
        noise = np.diff(each, 2).std() / math.sqrt(6)  # a smooth decay hardly enters second differences
        if abs(drift(each)[0]) > max(STILL * spans[name], SIGMAS * noise * math.sqrt(12 / len(each))):
            return False
    return True


def resistance(values: Mapping[str, Array]) -> float:
    """Δp over the square of the reference flow, as the greater flows show it. NaN if they do not."""
    if "reference_flow" not in values:
        return math.nan
    dp, flow = values["dp"], values["reference_flow"]
    known = np.isfinite(dp) & (flow > 0)
    great = known & (flow >= flow[known].max(initial=0) / 2)
    return float(np.median(dp[great] / flow[great] ** 2)) if great.any() else math.nan


def less_leak(levels: dict[str, Level], spans: Mapping[str, float], dp_per_square: float) -> dict[str, Level]:
    """The zeros in these levels. Through a leak, that of Δp can be read, and the reference's cannot."""
    dp, flow = levels.get("dp"), levels.get("reference_flow")
    if dp is None or flow is None or flow.value <= AT_REST["reference_flow"] * spans["reference_flow"]:
        return levels
    leak = dp_per_square * flow.value**2
    if not 0 < leak <= AT_REST["dp"] * spans["dp"]:
        return {}
    doubt = math.hypot(dp.doubt, 2 * leak * flow.doubt / flow.value)
    return {"dp": replace(dp, value=dp.value - leak, doubt=doubt, leak=leak)}


@dataclass(frozen=True)
class ZeroCheck:
    """`stated` is the channel's standard uncertainty at no flow."""

    channel: str
    scale: Scale
    span: float
    stated: float
    before: Level | None
    after: Level | None

    def is_readable(self, level: Level) -> bool:
        """Whether it is known well enough to be quoted as the zero."""
        return level.bound or level.doubt <= max(LEAST_TOLD * self.span, self.stated)

    @property
    def change(self) -> float:
        """0 unless it stands clear of its own uncertainty."""
        if not (self.before and self.after):
            return 0.0
        change = self.after.value - self.before.value
        of_leak = LEAK_DOUBT * (self.after.leak - self.before.leak)  # the same leak has the same Δp
        doubt = math.hypot(self.after.doubt, self.before.doubt, of_leak)
        return change if abs(change) > max(SIGMAS * doubt, LEAST_COUNTED * self.span) else 0.0

    @property
    def offset(self) -> float:
        """The reading at rest, or 0 if the stated uncertainty allows for it."""
        level = self.before or self.after
        if level is None or (self.channel == "reference_flow" and level.value > 0):  # it may be a leak
            return 0.0
        doubt = math.hypot(self.stated, level.doubt, LEAK_DOUBT * level.leak)
        allowed = max(SIGMAS * doubt, LEAST_TOLD * self.span)
        return level.value if abs(level.value) > allowed else 0.0

    @property
    def sources(self) -> tuple[Source, ...]:
        """When the zero moved is not known, so nothing is corrected: each figure is a limit."""
        divisor = DIVISORS["rectangular"]
        found = (
            Source("zero offset", abs(self.offset), 0.0, divisor, "rectangular", lasts="session"),
            Source("zero drift", abs(self.change), 0.0, divisor, "rectangular", lasts="moment"),
        )
        return tuple(source for source in found if source.absolute)

    @property
    def diagnosis(self) -> Diagnosis | None:
        def shown(value: float) -> str:
            return f"{self.scale.unit.show(value, 2)} ({100 * abs(value) / self.span:.2g} % of its span)"

        mend = "Bleed the lines, let the transmitter warm up"
        if self.channel == "reference_flow":
            mend = "See that the pipe is full and nothing trickles"
        mend += ", run 'flowstand zero', and measure again."
        levels = {"before": self.before, "after": self.after}
        if bounds := {when: level.value for when, level in levels.items() if level and level.bound}:
            lowest = min(bounds.values())
            where = f"is at {shown(lowest)} or anywhere lower" if lowest < 0 else "could not be read"
            message = (
                f"At rest {' and '.join(bounds)} the series, {self.channel} was below the range that it can "
                f"signal, so its zero {where}. How far it is off is not known: U may not cover it, and the "
                f"results may be wrong, most at low flows. {mend}"
            )
            return Diagnosis("zero_moved", message, unbounded=True)
        if abs(self.change) > max(LEAST_TOLD * self.span, self.stated):
            seen = f"The zero of {self.channel} moved by {shown(self.change)} during the session"
            effect = "A drifting zero looks like hysteresis, or like a trend at low flows. "
        elif self.offset:
            seen = f"{self.channel} reads {shown(self.offset)} at rest, more than its uncertainty allows"
            effect = ""
        else:
            return None
        return Diagnosis("zero_moved", f"{seen}. This is in the budget. {effect}{mend}")
