"""Taking one series and recording the verdict on it."""

from dataclasses import replace

from flowstand.analysis.series.spikes import spikes
from flowstand.analysis.series.steadiness import Fault, judge
from flowstand.daq.procedure.plan import PlannedPoint, SweepSettings
from flowstand.daq.records import OK, Activity, Scan, Series
from flowstand.daq.station import Interrupted, Station

SLIGHT_DRIFT = 2.5  # times the limit
MOST_PASSED = 10  # lengths of a series that may be sampled past spikes


def record(
    station: Station,
    scans: list[Scan],
    fault: Fault | None,
    target_re: float | None = None,
    point: PlannedPoint | None = None,
    remark: str = "",
) -> Series:
    series = Series(
        index=station.next_series,
        elapsed=station.journal.elapsed,
        first_scan=scans[0].number if scans else None,
        last_scan=scans[-1].number if scans else None,
        reason=fault.reason if fault else None,
        detail=fault.message if fault else remark,
        target_re=target_re,
        direction=point.direction if point else None,
        point=point.number if point else None,
    )
    station.next_series += 1
    station.journal.publish(series)
    return series


def take_series(
    station: Station,
    target_re: float | None = None,
    settings: SweepSettings | None = None,
    point: PlannedPoint | None = None,
) -> Series:
    """The next scans as a series. One that is spoiled or interrupted ends there, and is kept.

    A spike, as a bubble gives, is named, and the series begins again behind it. So a series is always
    an unbroken run of scans, and none is picked out of it. In a sweep, a flow that drifts a little is
    likewise sampled on, for as long again, until the last scans pass.
    """
    samples = station.acquisition.samples
    scans: list[Scan] = []
    spiked: list[str] = []
    passed = late = 0
    try:
        while len(scans) < samples and not (scans and _spoiled(scans[-1])):
            scans.append(station.scan())
            if len(scans) == samples and passed < MOST_PASSED * samples and not _spoiled(scans[-1]):
                found = spikes(station.flows(samples), station.acquisition.limits)
                spiked += [f"{s.channel} {s.size:+.0%} at scan {scans[s.first].number}" for s in found]
                behind = max((spike.last + 1 for spike in found), default=0)
                if settings and not found and late < samples and _drifts_slightly(station):
                    behind, late = 1, late + 1
                scans, passed = scans[behind:], passed + behind
            station.show(Activity("sampling", sample=len(scans), samples=samples))
    except Interrupted as interruption:
        if scans:
            record(station, scans, Fault(interruption.reason, str(interruption)), target_re, point)
        raise
    finally:
        if spiked:
            message = f"sampled on past spikes, as from bubbles: {', '.join(spiked)}. Bleed the lines"
            station.journal.event("spikes", message, "warning")
    fault = station.judge(len(scans))
    remarks = [f"sampled on past spikes: {', '.join(spiked)}"] if spiked else []
    remarks += [f"began {late} scans late, as the flow drifted"] if late else []
    if fault is None and target_re is not None and settings:
        miss = float(station.flows(samples).re.mean()) / target_re - 1
        off = f"mean Re is {miss:+.2%} off target"
        if not abs(miss) <= settings.accepted_miss:
            fault = Fault("off_target", f"{off}, limit {settings.accepted_miss:.2%}")
        elif abs(miss) > settings.re_tolerance and station.actuator:
            remarks.insert(0, f"{off}, inside accept_within")
    return record(station, scans, fault, target_re, point, "; ".join(remarks))


def _drifts_slightly(station: Station) -> bool:
    """As a flow that wanders does. After a real step the meters' lags must be waited for."""
    limits, stretch = station.acquisition.limits, station.flows(station.acquisition.samples)
    loose = replace(limits, drift=SLIGHT_DRIFT * limits.drift)
    return judge(stretch, None, limits) is not None and judge(stretch, None, loose) is None


def _spoiled(scan: Scan) -> bool:
    return any(reading.status != OK for reading in scan.readings.values())
