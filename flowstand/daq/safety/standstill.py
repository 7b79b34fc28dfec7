"""What the flow does once the actuator is at its safe value: it stops, falls to a floor, or goes on.

Flow is reckoned as a share of what each channel can measure, Δp by its square root. So no plate or
fluid is needed, and the guard process can judge it too.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Literal

from flowstand.daq.channel import Channel
from flowstand.daq.records import Reading

TRICKLE = 0.12  # passes for a valve that does not shut fully, with no more evidence
LEAK = 0.3  # passes for one if the flow has halved, or was as much before the actuator was driven
SEATING = 0.04  # by how much a valve may shut worse than it did before
SAME = 1.07  # two flows within this ratio, and a step, differ only by scatter
STEP = 0.01  # the least change that counts as one
LONGER = 3  # times the patience, where a change could not show


@dataclass(frozen=True)
class Gauge:
    """A channel that shows the flow. `none` counts as no flow, and `floor` is the stated least flow."""

    channel: Channel
    time_constant: float
    none: float
    top: float  # of its range, if it has one
    floor: float | None = None

    def value(self, reading: Reading) -> float | None:
        if reading.value is None and (side := self.channel.beyond(reading)):
            return self.channel.reach[1] if side > 0 else min(self.channel.range or (0.0,))
        return reading.value

    def share(self, value: float) -> float:
        low = max(min(self.channel.range or (0.0,)), 0.0)
        part = abs(value - low) / (self.top - low)
        return math.sqrt(part) if self.channel.name == "dp" else part


@dataclass(frozen=True)
class StandstillSettings:
    gauges: tuple[Gauge, ...]  # the best first
    patience: float  # seconds without a fall, after which the flow has come to rest
    circulates: bool = False  # the safe value is meant to keep a flow going


@dataclass
class Past:
    """What a session has shown of the stand. Flows are shares, by channel."""

    driven: bool = False  # or found away from its safe value
    drive: float = 0.0  # above the safe one, before it was last made safe
    pushed: bool = False  # so far and so long that the flow must have answered
    peak: dict[str, float] = field(default_factory=dict)
    at_rest: dict[str, float] = field(default_factory=dict)  # at the safe value, before it was driven


def pooled(pasts: Sequence[Past]) -> Past:
    """Combine what is known of a pump that was left running. With no known floor, its flow must fall."""
    names = {name for past in pasts for name in (*past.peak, *past.at_rest)}
    at_rest = {n: min(p.at_rest[n] for p in pasts) for n in names if all(n in p.at_rest for p in pasts)}
    return Past(
        driven=True,
        drive=max(past.drive for past in pasts),
        pushed=not at_rest or any(past.pushed for past in pasts),
        peak={name: max(past.peak.get(name, 0.0) for past in pasts) for name in names},
        at_rest=at_rest,
    )


def shows_flow(settings: StandstillSettings, readings: Mapping[str, Reading], past: Past) -> bool:
    """Whether the best gauge that can be read shows a flow, and more than the stand's known floor."""
    for gauge in settings.gauges:
        name = gauge.channel.name
        if (value := gauge.value(readings[name])) is not None:
            floors = gauge.share(gauge.floor or 0.0), past.at_rest.get(name, 0.0)
            return gauge.share(value) > max(gauge.share(gauge.none), SAME * max(floors) + STEP)
    return False


@dataclass(frozen=True)
class Rest:
    kind: Literal["stopped", "lowest", "flowing", "unseen"]
    words: str


class Trace:
    """One gauge's last readings, and how far they have fallen."""

    def __init__(self, gauge: Gauge) -> None:
        self.gauge, self.name = gauge, gauge.channel.name
        self.readings: deque[tuple[float, float]] = deque(maxlen=3)  # time and value
        self.first: float | None = None
        self.mark = 0.0

    @property
    def level(self) -> float:
        """Of three readings, so that one bubble or bad sample decides nothing."""
        return median(self.gauge.share(value) for _, value in self.readings)

    @property
    def words(self) -> str:
        channel, value = self.gauge.channel, self.readings[-1][1]
        shown = "more than its range" if value >= channel.reach[1] else channel.unit.show(value, 3)
        return f"{self.name} reads {shown}"

    @property
    def shows_none(self) -> bool:
        share = self.gauge.share
        return all(share(value) <= share(self.gauge.none) for _, value in list(self.readings)[-2:])

    @property
    def heads_for_none(self) -> bool:
        """Whether all that it shows, a trickle aside, may be its own damping."""
        (then, old), (now, new) = self.readings[0], self.readings[-1]
        kept = math.exp((then - now) / self.gauge.time_constant) if self.gauge.time_constant else 0.0
        undamped = (new - kept * old) / (1 - kept) if kept < 1 else new
        return min(self.level, self.gauge.share(max(undamped, 0.0))) <= TRICKLE

    def has_fallen(self, early: bool) -> bool:
        """Since the last time that it had. `early` on, the flow may still be rising by its inertia."""
        level = self.level
        if self.first is None:
            self.first = self.mark = level
        fallen = level < self.mark - STEP
        if fallen or (early and level > self.mark):
            self.mark = level
        return fallen

    @property
    def rose(self) -> bool:
        return self.first is not None and self.level > self.first + 5 * STEP


class Standstill:
    """It begins when the safe value is confirmed. A flow that is absent counts only after `wary` seconds."""

    def __init__(self, settings: StandstillSettings, past: Past, now: float, wary: float) -> None:
        self._settings, self._past, self._wary = settings, past, wary
        self._traces = [Trace(gauge) for gauge in settings.gauges]
        self.began = self._fell_at = self._seen_at = now
        self.rest: Rest | None = None
        self.words = "waiting for readings of the flow"

    def update(self, now: float, readings: Mapping[str, Reading]) -> None:
        patience, fresh = self._settings.patience, []
        for trace in self._traces:
            if (value := trace.gauge.value(readings[trace.name])) is not None:
                trace.readings.append((now, value))
                self._seen_at = now
                if len(trace.readings) == trace.readings.maxlen:
                    fresh.append(trace)
                    if trace.has_fallen(early=now - self.began < patience):
                        self._fell_at = now
        if fresh:
            self.words = ", and ".join(trace.words for trace in fresh)
            self.rest = self._judge(fresh, now)
        elif now - self._seen_at >= patience:
            self.rest = Rest("unseen", "the flow cannot be read")

    def _judge(self, traces: list[Trace], now: float) -> Rest | None:
        patience, (best, *others) = self._settings.patience, traces
        waited = now - self.began >= self._wary
        if waited and best.shows_none and all(other.heads_for_none for other in others):
            none = best.gauge.channel.unit.show(best.gauge.none, 2)
            return Rest("stopped", f"the flow has stopped ({best.words}; up to {none} counts as none)")
        rose = any(trace.rose for trace in traces)
        if not rose and all(trace.level > 1 for trace in traces):
            patience *= LONGER
        if best.readings[0][0] - self._fell_at < patience:
            return None
        if all(self._is_at_floor(trace, traces) for trace in traces):
            how = "has fallen as far as this stand lets it" if self._fell(best) else "is slight and steady"
            return Rest("lowest", f"the flow {how}, and has not stopped: {self.words}")
        mend = "the safe value is not safe: check 'safe' and 'range' in [actuator]"
        if rose:
            return Rest("flowing", f"the flow has risen ({self.words}), so {mend}")
        if any(trace.shows_none for trace in traces):
            why = "The two meters disagree: one has failed, or its zero has moved"
        elif self._past.driven and self._past.at_rest.get(best.name, 1.0) < best.level / 2:
            why = "It was lower at this value before: the valve is stuck, or the output is ignored"
        elif best.level <= LEAK:
            why = "If this stand cannot shut further, state 'least_flow' in [actuator]"
        else:
            why = f"Unless something else drives it, {mend}"
        return Rest("flowing", f"the flow has not stopped ({self.words}). {why}")

    def _peak(self, trace: Trace) -> float:
        return max(self._past.peak.get(trace.name, 0.0), trace.first or 0.0)

    def _fell(self, trace: Trace) -> bool:
        return trace.level <= min(0.85 * self._peak(trace), self._peak(trace) - 3 * STEP)

    def _is_at_floor(self, trace: Trace, traces: list[Trace]) -> bool:
        past, level = self._past, trace.level
        for stated in traces:
            if stated.gauge.floor is not None:
                return stated.level <= stated.gauge.share(stated.gauge.floor) + STEP
        peak, fell = self._peak(trace), self._fell(trace)
        at_rest = past.at_rest.get(trace.name) if past.driven else None
        if trace.shows_none:
            return True
        if past.pushed and not fell:
            return False  # the actuator has no hold on this flow
        if trace is not traces[0] and level <= TRICKLE:
            return True  # so little Δp may be its own zero, as where the reference shows no flow
        if at_rest is not None and level <= SAME * at_rest + STEP:
            return fell or level <= LEAK or self._settings.circulates
        if self._settings.circulates:
            return not trace.rose and (at_rest or 0.0) <= TRICKLE
        if at_rest is not None:  # it has been lower, but a valve need not seat as well each time
            return level <= min(at_rest + SEATING, peak / 2)
        trickle = TRICKLE if trace is traces[0] else LEAK  # the second only checks the first
        return level <= max(trickle, min(LEAK, peak / 2))
