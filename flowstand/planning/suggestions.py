"""Advice from a stand file alone: a point to show a budget at, a range of Re to offer, and cautions."""

from dataclasses import replace
from decimal import ROUND_FLOOR, Context

from flowstand.analysis.series.results import Result
from flowstand.errors import InputError
from flowstand.planning.budget import Question, answer, expected_result
from flowstand.recordings.flags import in_words
from flowstand.standfile.editing import Problem
from flowstand.standfile.stand import Stand
from flowstand.tables import ReadOptions

DIMENSIONS = ("pipe_diameter", "pipe_area", "bore", "height", "cone_diameter", "opening_area")
WIDEST_PIPE = 5.0  # m
TYPICAL_SHARE, MOST_SHARE = 0.5, 0.92  # of a channel's range
WITHOUT_RANGE = 10e3  # Pa
TURNDOWN = 0.7  # the least flow over the most: Δp then stays above 40 % of its range


def assumed_pressure(stand: Stand) -> float | None:
    """The middle of a gas's measured range."""
    channel = stand.channels.get("pressure")
    return sum(channel.range) / 2 if channel and channel.range else None


def typical_result(stand: Stand, dp: str | None = None, share: float = TYPICAL_SHARE) -> Result:
    """At this Δp, or else at this share of the transmitter's range."""
    channel = stand.channels.get("dp")
    top = max(channel.range) if channel and channel.range else WITHOUT_RANGE
    question = Question(dp or share * top, pressure=assumed_pressure(stand))
    result = answer(replace(stand, meter=stand.meter.roughly), question, ReadOptions()).result
    if stand.meter.has_coefficient:
        return result
    if "reference_flow" not in result.readings:
        raise InputError(f"no result: {in_words('no_discharge_coefficient')}")
    result = expected_result(stand.meter, result.readings)
    return replace(result, flags=(*result.flags, "c_e_guessed"))


def suggested_re(stand: Stand) -> tuple[float, float] | None:
    """Round numbers, between which neither Δp nor the reference flow leaves its range."""
    result = typical_result(stand, share=MOST_SHARE)
    if not result.re:
        return None
    most, reference = result.re, stand.channels.get("reference_flow")
    if reference and reference.range and (flow := result.readings.get("reference_flow")):
        most *= min(MOST_SHARE * max(reference.range) / flow, 1)
    two_digits = Context(2, ROUND_FLOOR)
    high = float(two_digits.create_decimal_from_float(most))
    return float(two_digits.create_decimal_from_float(TURNDOWN * high)), high


def cautions(stand: Stand) -> list[Problem]:
    """What a stand file may say, but seldom means."""
    found = [
        Problem(f"orifice.{name}", f"{name} has no uncertainty, so it counts as exact and U is too small")
        for name in DIMENSIONS
        if name in stand.meter.inputs and not stand.meter.inputs[name].sources and not stand.meter.calibration
    ]
    if (diameter := stand.meter.inputs.get("pipe_diameter")) and (diameter.value or 0) > WIDEST_PIPE:
        found.append(Problem("orifice.pipe_diameter", f"the pipe is {diameter.value:g} m wide: is it in mm?"))
    if stand.actuator and stand.actuator.warning:
        found.insert(
            0, Problem("actuator.safe", stand.actuator.warning.replace("actuator.safe", "the safe value"))
        )
    return found
