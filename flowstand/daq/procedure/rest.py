"""Scans at no flow, or at a leak, before a sweep and after it. The analysis finds the zeros in them."""

import math

import numpy as np

from flowstand.analysis.diagnosis.zeros import (
    AT_REST,
    at_rest,
    below_range,
    has_settled,
    near_rest,
    rest_scans,
)
from flowstand.analysis.values import Array
from flowstand.daq.channel import Channel
from flowstand.daq.records import OK, Activity, Reading
from flowstand.daq.station import Held, Station

ZERO_BEFORE, ZERO_AFTER = "zero_read_before", "zero_read_after"  # the kinds of their events
LONGEST_STOP = 20  # settling stretches: time for a motorised valve to shut, and for the damping to follow
LONGEST_TAIL = 2  # readings of the zero: so long may a flow that is all but still go on fading


def _indicated(channel: Channel, reading: Reading) -> float:
    below = reading.status in below_range(channel.name, channel.range)
    if reading.current is not None and (below or reading.status == OK):
        return channel.indicated(reading.current, True)
    if below:
        return 0.0
    return math.nan if reading.value is None else reading.value


def _spans(station: Station) -> dict[str, float]:
    return {name: station.channels[name].span or 0.0 for name in AT_REST if name in station.channels}


def _last(station: Station, count: int) -> dict[str, Array]:
    scans = list(station.recent)[-count:]
    return {
        name: np.array([_indicated(station.channels[name], scan.readings[name]) for scan in scans])
        for name in _spans(station)
    }


def _scans_needed(station: Station) -> int:
    return rest_scans(station.meter.time_constants, station.acquisition.period)


def _read_as_found(station: Station) -> bool:
    """Whether the flow was at rest. Where more than a leak flows, this gives up at once."""
    for _ in range(_scans_needed(station)):
        station.show(Activity("monitoring", "reading the zero"))
        station.scan()
        if not near_rest(_last(station, 1), _spans(station)):
            return False
    return True


def _stop_and_read(station: Station, doing: str) -> bool:
    """Stop the flow, and scan until the readings have been still for a while. Says whether they were."""
    assert station.actuator
    station.actuator.make_safe()
    still, needed = 0, _scans_needed(station)
    for _ in range(LONGEST_STOP * station.settling_scans):
        station.show(Activity("monitoring", doing))
        station.scan()
        last = _last(station, needed)
        still = still + 1 if len(last["dp"]) == needed and at_rest(last, _spans(station)) else 0
        if still >= needed / 3 and (still >= LONGEST_TAIL * needed or has_settled(last, _spans(station))):
            return True
        verdict = station.safety and station.safety.verdict
        if verdict and verdict.kind != "stopped" and not near_rest(_last(station, 1), _spans(station)):
            break
    return False


def read_zero_before(station: Station, within_run: bool, resumed: bool) -> bool:
    """Whether there is a zero to hold a later one against. That takes a safe state that stops the flow.

    A new session takes over a flow that it finds. A run's own flow is stopped first, and an event marks
    the reading, which the analysis otherwise looks for at the session's start.
    """
    actuator = station.actuator
    if actuator is None or actuator.settings.safe_drive > 0 or not all(_spans(station).values()):
        return False
    while not resumed:
        try:
            if not within_run:
                return _read_as_found(station)
            if read := _stop_and_read(station, "stopping any flow, to read the zero"):
                station.journal.event(ZERO_BEFORE, "the zero is read, before the sweep")
            return read
        except Held:
            station.wait_until_released()
    return True


def read_zero_after(station: Station, within_run: bool) -> None:
    if _stop_and_read(station, "stopping the flow, to read the zero again") and within_run:
        station.journal.event(ZERO_AFTER, "the zero is read, after the sweep")
