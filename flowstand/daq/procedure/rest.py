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

# The analysis looks for the zeros at the ends of a session. Within a run, events of these kinds mark them.
ZERO_BEFORE, ZERO_AFTER = "zero_read_before", "zero_read_after"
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


def read_zero_as_found(station: Station) -> bool:
    """Whether the flow was at rest. Where more than a leak flows, the sweep goes ahead without waiting."""
    try:
        for _ in range(_scans_needed(station)):
            station.show(Activity("monitoring", "reading the zero"))
            station.scan()
            if not near_rest(_last(station, 1), _spans(station)):
                return False
    except Held:
        station.wait_until_released()
        return False
    return True


def stop_and_read_zero(station: Station) -> bool:
    """Stop the flow, and scan until the readings have been still for a while. Says whether they were."""
    assert station.actuator
    station.actuator.make_safe()
    still, needed = 0, _scans_needed(station)
    for _ in range(LONGEST_STOP * station.settling_scans):
        station.show(Activity("monitoring", "stopping the flow, to read the zero again"))
        station.scan()
        last = _last(station, needed)
        still = still + 1 if at_rest(last, _spans(station)) else 0
        if still >= needed / 3 and (still >= LONGEST_TAIL * needed or has_settled(last, _spans(station))):
            return True
        verdict = station.safety and station.safety.verdict
        if verdict and verdict.kind != "stopped" and not near_rest(_last(station, 1), _spans(station)):
            break
    return False


def can_read_zero(station: Station) -> bool:
    """That takes a safe state that stops the flow."""
    actuator = station.actuator
    return actuator is not None and actuator.settings.safe_drive <= 0 and all(_spans(station).values())
