"""What to expect of a sweep, from the stand file alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from flowstand.analysis.model.equation import Model
from flowstand.analysis.series.results import Result, readings_at_flow
from flowstand.analysis.series.steadiness import settling_scans
from flowstand.daq.channel import Channel
from flowstand.daq.procedure.plan import Plan, PlannedPoint
from flowstand.daq.procedure.sweep import point_time
from flowstand.errors import InputError
from flowstand.planning.budget import Amount, expected_result, given_conditions, require_properties
from flowstand.recordings.as_json import result_json
from flowstand.standfile.meter import ROOM_TEMPERATURE
from flowstand.standfile.stand import Stand

MOST_WARNED = 200  # targets


@dataclass(frozen=True)
class Expected:
    """`currents` are in amperes, as they would be with no saturation; `time` is in seconds."""

    point: PlannedPoint
    result: Result
    currents: Mapping[str, float]
    warnings: tuple[str, ...]
    time: float


@dataclass(frozen=True)
class Forecast:
    """`assumed` names those of the `conditions` that neither the user nor the stand file gave."""

    conditions: Mapping[str, float]
    assumed: tuple[str, ...]
    points: tuple[Expected, ...]

    @property
    def time(self) -> float:
        return sum(expected.time for expected in self.points)


def _assumptions(stand: Stand, given: Mapping[str, float]) -> dict[str, float]:
    assumed = {}
    if "temperature" not in given and (stand.needs_temperature or "temperature" in stand.channels):
        assumed["temperature"] = ROOM_TEMPERATURE
    if "pressure" not in given:
        if not (ends := stand.channels["pressure"].range):
            raise InputError('give the absolute pressure of the gas, like --pressure "200 kPa"')
        assumed["pressure"] = sum(ends) / 2
    return assumed


def _on_a_loop(channel: Channel) -> bool:
    return channel.range is not None and (channel.device is None or channel.point.is_loop)


def _saturates(channel: Channel, value: float) -> bool:
    if _on_a_loop(channel):
        least, most = channel.usable_current
        return not (least if channel.live_zero else 0.0) < channel.current_for(value) < most
    return not channel.reach[0] <= value <= channel.reach[1]


def _warnings(stand: Stand, readings: Mapping[str, float]) -> Iterator[str]:
    for name, channel in stand.channels.items():
        if channel.range and _saturates(channel, readings[name]):
            low, high = (channel.unit.show(end) for end in sorted(channel.range))
            yield f"{name} would saturate: {channel.unit.show(readings[name], 4)}, range {low} to {high}"
    for limit in stand.interlocks.levels:
        value, show = readings[limit.channel], stand.channels[limit.channel].unit.show
        if value >= limit.trip if limit.trip > limit.release else value <= limit.trip:
            yield f"the {limit.channel} interlock would trip: {show(value, 4)}, limit {show(limit.trip)}"


def forecast(stand: Stand, plan: Plan, temperature: Amount, pressure: Amount) -> Forecast:
    meter, acquisition = stand.meter, stand.acquisition
    given = given_conditions(stand, temperature, pressure)
    assumed = _assumptions(stand, given)
    conditions = given | assumed
    require_properties(stand, conditions)
    with np.errstate(all="ignore"):
        re_per_flow = float(Model(meter, conditions).reynolds(1.0))
    if not re_per_flow > 0:
        raise InputError(f"{stand.path}: fluid.viscosity: Re needs it: state its value, or name the fluid")
    flags = stand.instrument_flags(datetime.now(UTC).date(), live=True)
    flags += () if meter.has_coefficient else ("c_e_guessed",)
    time = point_time(settling_scans(meter, acquisition.period), acquisition.samples, acquisition.period)

    def expect(point: PlannedPoint) -> Expected:
        try:
            readings = readings_at_flow(meter, point.target_re / re_per_flow, conditions)
        except InputError as error:
            return Expected(point, Result(reason="unreachable"), {}, (str(error),), time)
        result = expected_result(meter, readings)
        currents = {n: c.current_for(readings[n]) for n, c in stand.channels.items() if _on_a_loop(c)}
        warnings = tuple(_warnings(stand, readings))
        return Expected(point, replace(result, flags=result.flags + flags), currents, warnings, time)

    points = plan.points
    at_target = {target: expect(point) for target, point in {p.target_re: p for p in points}.items()}
    return Forecast(conditions, (*assumed,), tuple(replace(at_target[p.target_re], point=p) for p in points))


def target_warnings(stand: Stand, plan: Plan, readings: Mapping[str, float]) -> list[str]:
    """Say which targets lie beyond the instruments or an interlock, at the fluid's present state."""
    temperature, pressure = readings.get("temperature"), readings.get("pressure")
    try:
        found = forecast(stand, Plan(tuple(dict.fromkeys(plan.targets))[:MOST_WARNED]), temperature, pressure)
    except InputError as error:
        return [str(error)]
    return [
        f"Re {each.point.target_re:.0f} is beyond this stand: {warning}"
        for each in found.points
        for warning in each.warnings
    ]


def forecast_json(found: Forecast) -> dict[str, Any]:
    points = [
        {
            "index": expected.point.number + 1,
            "target_re": expected.point.target_re,
            "direction": expected.point.direction,
            **result_json(expected.result, budgets=False),
            "currents": expected.currents,
            "time": expected.time,
            "warnings": expected.warnings,
        }
        for expected in found.points
    ]
    conditions = {name: found.conditions.get(name) for name in ("temperature", "pressure")}
    return {**conditions, "assumed": found.assumed, "time": found.time, "points": points}
