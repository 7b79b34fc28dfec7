"""A sweep: approach each point, wait until it is steady, and record a series."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from flowstand.analysis.series.steadiness import Fault
from flowstand.daq.procedure.approach import FlowSetter
from flowstand.daq.procedure.control import Controller
from flowstand.daq.procedure.hand import Guide
from flowstand.daq.procedure.plan import Plan, PlannedPoint, SweepSettings, is_settled
from flowstand.daq.procedure.rest import (
    ZERO_AFTER,
    ZERO_BEFORE,
    can_read_zero,
    read_zero_as_found,
    stop_and_read_zero,
)
from flowstand.daq.procedure.series import record, take_series
from flowstand.daq.records import Activity, Series
from flowstand.daq.station import Held, Interrupted, Skipped, Station

SETTLING_STRETCHES = 2.7  # a point's usual approach, in lengths of the stretch that must be steady


def point_time(settling_scans: int, samples: int, period: float) -> float:
    """The expected stand time of one point, before any has been timed."""
    return (SETTLING_STRETCHES * settling_scans + samples) * period


def flow_setter(station: Station, settings: SweepSettings) -> FlowSetter:
    return Controller(station, station.actuator, settings) if station.actuator else Guide(station, settings)


class Sweep:
    """`earlier` holds the series of an interrupted attempt: their points are not taken again."""

    def __init__(
        self,
        station: Station,
        controller: FlowSetter,
        settings: SweepSettings,
        plan: Plan,
        earlier: Iterable[Series] = (),
    ) -> None:
        self._station, self._controller, self._settings = station, controller, settings
        self._points = plan.points
        up, down = ({p.target_re for p in self._points if p.direction == way} for way in ("up", "down"))
        self._both_ways = up & down  # these give the hysteresis, so their direction must be the flow's own
        self._history: dict[int | None, list[Series]] = defaultdict(list)
        for series in earlier:
            self._history[series.point].append(series)

    def run(self) -> list[PlannedPoint]:
        """Take every point that is left, and return those of the plan that have no accepted series."""
        station, acquisition = self._station, self._station.acquisition
        remaining = [point for point in self._points if not self._is_settled(point)]
        guess = point_time(station.settling_scans, acquisition.samples, acquisition.period)
        start = station.journal.elapsed
        for done, point in enumerate(remaining):
            pace = (guess + station.journal.elapsed - start) / (done + 1)
            station.context = Activity("settling", "", point.target_re, point.number + 1, len(self._points))
            station.expected_end = station.journal.elapsed + pace * (len(remaining) - done)
            station.time_after_point = pace * (len(remaining) - done - 1)
            self._measure(point)
        station.context, station.expected_end = Activity("monitoring", points=len(self._points)), None
        return [p for p in self._points if all(s.reason is not None for s in self._history[p.number])]

    def _is_settled(self, point: PlannedPoint) -> bool:
        return is_settled(self._history[point.number], self._settings.retries)

    def _measure(self, point: PlannedPoint) -> None:
        station, settings, controller = self._station, self._settings, self._controller
        way = point.direction if point.target_re in self._both_ways else None
        trips = 0
        deadline = station.journal.elapsed + settings.give_up_after
        while not self._is_settled(point):
            try:
                # It may have been the run-up that tripped.
                if fault := controller.approach(point.target_re, deadline, None if trips else way):
                    self._give_up(point, fault)
                else:
                    taken = replace(point, direction=None) if way and way != controller.heading else point
                    series = take_series(station, point.target_re, settings, taken)
                    self._history[point.number].append(series)
            except Skipped as skip:
                self._give_up(point, Fault(skip.reason, str(skip)))
            except Held as hold:
                trips += hold.reason != "paused"
                if trips > settings.retries:
                    self._give_up(point, Fault("interlock_repeated", str(hold)))
                station.wait_until_released()
                deadline = station.journal.elapsed + settings.give_up_after

    def _give_up(self, point: PlannedPoint, fault: Fault) -> None:
        self._history[point.number].append(record(self._station, [], fault, point.target_re, point))
        message = f"Re {point.target_re:.0f} was not reached: {fault.message}"
        self._station.journal.event("point_not_reached", message, "warning")


@dataclass(frozen=True)
class Swept:
    """`interruption` is what cut the last reading of the zero short. The sweep is done all the same."""

    missed: list[PlannedPoint]
    interruption: Interrupted | None = None


def run_sweep(
    station: Station, setter: FlowSetter, settings: SweepSettings, plan: Plan, earlier: Sequence[Series] = ()
) -> Swept:
    """Read the zero, take the points that are left, and read the zero again, wherever it was started."""
    within_run = bool(station.recent)
    station.context = Activity("monitoring", points=len(plan.points))
    # A resumed sweep has its first zero at the start of the session, and so may a run.
    has_zero = can_read_zero(station) and (bool(earlier) or read_zero_as_found(station))
    if has_zero and within_run:
        station.journal.event(ZERO_BEFORE, "the zero is read, before the sweep")
    missed = Sweep(station, setter, settings, plan, earlier).run()
    try:
        wanted = has_zero or (within_run and can_read_zero(station))
        if wanted and stop_and_read_zero(station) and within_run:
            station.journal.event(ZERO_AFTER, "the zero is read, after the sweep")
    except Interrupted as interruption:
        return Swept(missed, interruption)
    finally:
        station.context = Activity("monitoring")
    return Swept(missed)
