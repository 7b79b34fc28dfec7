"""The attended run: log, and take series on request or at each new steady flow."""

from typing import NoReturn

from flowstand.analysis.series.steadiness import Fault, NewFlow
from flowstand.daq.commands import Command
from flowstand.daq.procedure.plan import Plan, SweepSettings
from flowstand.daq.procedure.series import take_series
from flowstand.daq.procedure.sweep import flow_setter, run_sweep
from flowstand.daq.records import Activity
from flowstand.daq.station import Held, Replaced, Station

TARGET = "target"  # the subject of a warning that stands until the next target or sweep


class Run:
    def __init__(self, station: Station, settings: SweepSettings, auto: bool) -> None:
        self._station, self._settings, self._auto = station, settings, auto
        self._controller = flow_setter(station, settings)
        self._new_flow = NewFlow(station.acquisition.limits)

    def run(self) -> NoReturn:
        """Goes on until the station raises Ended."""
        station = self._station
        while True:
            try:
                station.wait_until_released(patient=True)
                if station.requests:
                    self._serve(station.requests.popleft())
                else:
                    self._monitor()
            except Held as hold:
                if hold.reason != "paused":  # the actuator is safe, so no target holds any more
                    station.context = Activity("monitoring")

    def _monitor(self) -> None:
        station = self._station
        station.scan()
        count = station.settling_scans
        if len(station.recent) < count:
            message = "waiting for enough scans to judge the flow"
        elif not self._new_flow.is_new(float(station.flows(count).q_m.mean())) and self._auto:
            message = "waiting for a new flow"
        elif fault := station.judge(count):
            message = f"not steady: {fault.message}"
        elif self._auto:
            return self._take_series()
        else:
            message = "the flow is steady"
        station.show(Activity("monitoring", message))

    def _take_series(self) -> None:
        station = self._station
        if take_series(station).reason is None:
            self._new_flow.accepted(float(station.flows(station.acquisition.samples).q_m.mean()))

    def _serve(self, request: Command) -> None:
        if request.kind == "series":
            self._take_series()
        elif request.plan:
            self._sweep(request.plan, request.text)
        elif request.target_re:
            self._set_target(request.target_re, request.text)

    def _announce(self, kind: str, message: str, warning: str) -> None:
        self._station.journal.event(kind, message, subject=TARGET)
        if warning:
            self._station.journal.event("target_doubtful", warning, "warning", TARGET)

    def _sweep(self, plan: Plan, warning: str) -> None:
        journal = self._station.journal
        self._announce(
            "sweep_started", f"sweep of {len(plan.points)} points started: {plan.options}", warning
        )
        swept = run_sweep(self._station, self._controller, self._settings, plan)
        self._make_safe()
        outcome = f"{len(swept.missed)} points not reached" if swept.missed else "every point taken"
        journal.event("sweep_ended", f"sweep ended: {outcome}", "warning" if swept.missed else "info", TARGET)
        if swept.interruption:
            raise swept.interruption

    def _set_target(self, target: float, warning: str) -> None:
        station, journal = self._station, self._station.journal
        self._announce("target_set", f"target set to Re {target:.0f}", warning)
        station.context, station.on_way_to_target = Activity("settling", target_re=target), True
        try:
            fault = self._approach(target)
        except Replaced:
            if station.actuator:
                station.actuator.hold()
            return
        finally:
            station.on_way_to_target = False
        if fault:
            self._make_safe()
            station.context = Activity("monitoring")
            journal.event(
                "point_not_reached", f"Re {target:.0f} was not reached: {fault.message}", "warning", TARGET
            )

    def _approach(self, target: float) -> Fault | None:
        """Go on after a pause. After a trip, it is the operator who starts the pump again."""
        station, trips = self._station, self._station.trips
        while station.trips == trips:
            try:
                if not station.paused:
                    return self._controller.approach(
                        target, station.journal.elapsed + self._settings.give_up_after
                    )
                station.show(Activity("paused", "paused by the operator"))
                station.scan()
            except Held:
                continue
        return Fault("interlock", "an interlock has tripped. Set it again once that has released")

    def _make_safe(self) -> None:
        if self._station.actuator:
            self._station.actuator.make_safe()
