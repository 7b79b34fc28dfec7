"""Bringing the flow to a target Re, on a pump whose curve is unknown.

The drive moves in steps. After each, once the flow has mostly responded, the drive and the flow give
one point of the pump's curve, and the secant through two such points gives the next step.
"""

import math
from collections import deque

import numpy as np

from flowstand.analysis.steadiness import Fault
from flowstand.analysis.type_a import damping
from flowstand.analysis.values import Array
from flowstand.daq.actuator import Actuator
from flowstand.daq.plan import SweepSettings
from flowstand.daq.records import Activity, Scan
from flowstand.daq.station import Station
from flowstand.daq.statuses import explain

FIRST_DRIVE = 0.5
LONGEST_STEP = 0.3
LEAST_SCANS = 4  # after a step, before its effect is judged
AIM = 0.4  # of the tolerance: the rest is left for scatter and for warming during the series
# What may be left of a step in the slowest flow channel when a series starts. Averaged over the
# series, the error in C_e is a fraction of this.
LAG_LEFT = 5e-4


class Controller:
    def __init__(self, station: Station, actuator: Actuator, settings: SweepSettings) -> None:
        self._station, self._actuator, self._settings = station, actuator, settings
        period, lags = station.acquisition.period, station.meter.time_constants
        self._guide = "reference_flow" if "reference_flow" in station.channels else "dp"
        self._pump_lag = damping(period, actuator.settings.time_constant)
        self._channel_lags = {name: damping(period, lags.get(name, 0.0)) for name in (self._guide, "dp")}
        self._response = max(
            math.ceil(2 * (actuator.settings.time_constant + lags.get(self._guide, 0.0)) / period),
            LEAST_SCANS,
        )
        self._slope: float | None = None  # Re for a whole drive
        self._anchor: tuple[float, float] | None = None  # a known point of the curve: drive, Re
        self._pump = 0.0
        self._seen: dict[str, float] = {}  # the drive, as far as it has reached each channel
        self._followed = -2
        self._since_step: deque[tuple[float, float]] = deque(maxlen=100 * self._response)

    def approach(self, target: float, deadline: float) -> Fault | None:
        """Return when the flow is steady at the target, or with the reason why it will not be."""
        station, actuator = self._station, self._actuator
        if actuator.demand is None:
            known = (
                self._anchor and self._slope and self._anchor[0] + (target - self._anchor[1]) / self._slope
            )
            self._step_to(min(known or FIRST_DRIVE, FIRST_DRIVE + LONGEST_STEP))
        waiting: str | Fault | None = "the flow to respond"
        while isinstance(waiting, str):
            if station.journal.elapsed >= deadline:
                return Fault("not_steady", f"gave up waiting for {waiting}")
            station.show(Activity("settling", f"waiting for {waiting}"))
            scan = station.scan()
            self._follow(scan)
            waiting = self._correct(scan, target)
        return waiting

    def _step_to(self, drive: float) -> None:
        self._actuator.drive(drive)
        self._since_step.clear()

    def _follow(self, scan: Scan) -> None:
        """Pass the drive through the declared lags, to know without noise what each channel has seen."""
        drive = self._actuator.settings.safe_drive if scan.drive is None else scan.drive
        if scan.number != self._followed + 1:  # a series or a pause went by, at this drive
            self._pump, self._seen = drive, dict.fromkeys(self._channel_lags, drive)
        self._followed = scan.number
        before, self._pump = self._pump, drive + (self._pump - drive) * self._pump_lag
        for name, lag in self._channel_lags.items():
            passing = (before + self._pump) / 2 if lag else self._pump
            self._seen[name] = passing + (self._seen[name] - passing) * lag

    def _correct(self, scan: Scan, target: float) -> str | Fault | None:
        """One scan's decision: what is still awaited, why the point is out of reach, or None when ready."""
        station, actuator = self._station, self._actuator
        drive, guide = actuator.demand, scan.readings[self._guide]
        if drive is None or scan.drive != drive or actuator.problem:
            self._since_step.clear()
            return "the actuator to reach its setting"
        side = station.channels[self._guide].beyond(guide)
        if side or (guide.value is not None and guide.value <= 0):
            re = math.inf if side > 0 else 0.0
        elif not math.isfinite(re := float(station.flows(1).re[0])):
            bad = [f"{n}: {explain(r.status)}" for n, r in scan.readings.items() if r.value is None]
            return f"valid readings ({bad[0] if bad else 'no fluid properties here'})"
        self._since_step.append((self._seen[self._guide], re))
        count = len(self._since_step)
        if count < self._response:
            return "the flow to respond"
        seen, res = np.array(self._since_step).T
        late = slice(-min(count // 2, station.settling_scans), None)
        if np.isinf(res[late]).any():
            return self._back_off(drive, target) if math.isinf(re) else "the flow to come back into range"
        if self._still_moving(res[np.isfinite(res)], target):
            return "the flow to respond"
        point = float(seen[late].mean()), float(res[late].mean())
        slope = self._learn(*point, target)
        miss = (point[1] + slope * (drive - point[0])) / target - 1
        # Scatter alone must not set off a correction, or a noisy stand would never be left to settle.
        doubt = 2 * float(np.std(np.diff(res[late]))) / math.sqrt(2 * len(res[late])) / target
        tolerance = self._settings.re_tolerance
        if abs(miss) > AIM * tolerance + min(doubt, tolerance):
            wanted = min(
                max(drive - miss * target / slope, drive - LONGEST_STEP, 0.0), drive + LONGEST_STEP, 1.0
            )
            if wanted != drive:
                self._step_to(wanted)
                return f"Re to reach its target (now {miss:+.1%})"
            if abs(miss) > tolerance:
                return self._out_of_reach(f"the actuator is at the end of its range, at Re {point[1]:.0f}")
        return self._unsettled(scan, drive, slope / target)

    def _still_moving(self, res: Array, target: float) -> bool:
        """A pump slower than declared shows as a response that is far from over."""
        third = max(len(res) // 3, 1)
        last, before = (
            res[-third:].mean(),
            res[-2 * third : -third or None].mean() if len(res) > 1 else res[0],
        )
        change = abs(last - before)
        return bool(change > 0.3 * abs(last - res[0]) and change > 0.2 * abs(last - target) + 0.002 * target)

    def _learn(self, drive: float, re: float, target: float) -> float:
        if self._anchor is None or self._slope is None:
            self._anchor, self._slope = (drive, re), 1.5 * max(re, 0.2 * target) / max(drive, 0.1)
        elif (
            abs(drive - self._anchor[0]) * self._slope > 0.02 * target
            or abs(re - self._anchor[1]) > 0.02 * target
        ):
            # Points closer than this differ mostly by scatter. A change with no step is a disturbance.
            if abs(drive - self._anchor[0]) * self._slope > 0.002 * target:
                secant = (re - self._anchor[1]) / (drive - self._anchor[0])
                self._slope = min(max(secant, self._slope / 3, 0.05 * target), self._slope * 5)
            self._anchor = drive, re
        return self._slope

    def _back_off(self, drive: float, target: float) -> str | Fault:
        """The guiding channel is saturated, so the flow is known only to be too high for it."""
        channel = self._station.channels[self._guide]
        top = self._station.re_at(self._guide, max(channel.range or (math.inf,)))
        if target > top or drive == 0:
            return self._out_of_reach(f"{self._guide} is beyond its range")
        below = (
            self._anchor[0]
            if self._anchor and self._anchor[0] < drive - 0.01
            else max(drive - LONGEST_STEP, 0)
        )
        self._step_to((drive + below) / 2 if drive > 0.02 else 0)
        return "the flow to come back into range"

    def _out_of_reach(self, why: str) -> str | Fault:
        no_flow = self._station.interlocks.no_flow
        if (no_flow and no_flow.dry_since is not None) or len(
            self._since_step
        ) < self._station.settling_scans:
            return f"the flow to follow ({why})"
        return Fault("unreachable", why)

    def _unsettled(self, scan: Scan, drive: float, gain: float) -> str | Fault | None:
        station = self._station
        for name, seen in self._seen.items():
            if abs(drive - seen) * gain > LAG_LEFT:
                return f"{name} to catch up with its damping"
        if station.channels["dp"].beyond(scan.readings["dp"]) > 0:
            return self._out_of_reach("dp is beyond its range")
        if len(station.recent) < station.settling_scans:
            return "enough scans"
        fault = station.judge(station.settling_scans)
        return f"steady flow ({fault.message})" if fault else None
