"""What the station says at its end, against what the simulated water does."""

from dataclasses import dataclass, replace

import pytest

from flowstand.daq.commands import Command
from flowstand.daq.records import Activity, Event, Scan
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.errors import FlowstandError
from flowstand.live.connections import Simulated
from flowstand.live.session import Work
from flowstand.live.start import open_session
from flowstand.sim.faults import Fault
from flowstand.standfile.stand import load_stand
from tests.rigs.stands import DELTA, fault, simulate, stand_file, sweep_of

HOT = {'"45 degC"': '"35 degC"', '"40 degC"': '"30 degC"'}
REVERSE_ACTING = {'["4 mA", "20 mA"]': '["20 mA", "4 mA"]', 'safe = "4 mA"': 'safe = "20 mA"'}
SOON = '[interlock]\ngive_up_after = "60 s"\n'
SWEEP = sweep_of("12000")


@dataclass
class Ending:
    events: list
    drives: list  # the simulated output at each scan
    flow: float  # the true one as the session ends, as a share of the pump's most
    unsafe: str | None

    def of(self, *kinds):
        return [event for event in self.events if event.kind in kinds]

    @property
    def alarms(self):
        return [event for event in self.events if event.level == "alarm"]

    @property
    def said(self):
        return self.of("actuator_safe", "safe_state_failed")[-1].message


def ending(path, work=SWEEP, at=None, then="abort", faults=(), viewer=None):
    """`at` scans after the first that shows a drive, the faults begin and the command is given."""
    events, drives, driven, unsafe = [], [], [], None
    with open_session(load_stand(path), work, Simulated(float("inf"), 0)) as live:
        instruments = live.hookup.simulation.instruments

        def watch(record):
            if isinstance(record, Event):
                events.append(record)
            elif isinstance(record, Scan):
                drives.append(instruments.plant.drive)
                driven.extend([record] * bool(record.drive or driven))
                if len(driven) - 1 == at:
                    instruments.faults += [Fault(k, t, instruments.now(), time) for k, t, time in faults]
                    for kind in then.split():
                        live.commands.send(Command(kind))
            if viewer:
                viewer(live, record)

        live.viewers.append(watch)
        try:
            live.run()
        except UnsafeError as error:
            unsafe = str(error)
        return Ending(events, drives, instruments.truth().q_m / instruments.plant.rig.most_flow, unsafe)


@pytest.mark.parametrize("without", [[], ["channel.reference_flow"]])
def test_session_ends_only_once_the_water_has_stopped(tmp_path, without):
    end = ending(stand_file(tmp_path, without=without), at=70)
    assert "the flow has stopped" in end.said
    assert (end.flow < 0.02, end.alarms) == (True, [])


def test_valve_that_takes_two_minutes_to_close_is_waited_for(tmp_path):
    valve = '[simulation.valve]\ncurve = "linear"\ntravel = "120 s"\ndead_time = "5 s"\n'
    end = ending(stand_file(tmp_path, extra=valve + "[interlock.no_flow]\nenabled = false"), at=150)
    assert ("the flow has stopped" in end.said, end.flow < 0.02, end.unsafe) == (True, True, None)


@pytest.mark.parametrize(("leak", "at"), [(5, 0), (5, 70), (15, 0), (30, 90)])
def test_valve_that_never_shuts_is_no_alarm_and_is_not_called_stopped(tmp_path, leak, at):
    end = ending(stand_file(tmp_path, extra=f'[simulation.valve]\nleak = "{leak} %"'), at=at)
    assert ", and has not stopped" in end.said
    assert ("has fallen" in end.said) == (at > 0)
    assert (end.flow, end.alarms) == (pytest.approx(leak / 100, abs=0.01), [])


def test_valve_that_was_seen_shut_and_then_jams_a_little_open_is_an_alarm(tmp_path):
    def jam(live, record):
        if isinstance(record, Activity) and record.state == "stopping":
            valve = live.hookup.simulation.instruments.plant.valve
            valve.traits = replace(valve.traits, leak=0.09)

    assert "It was lower at this value before" in ending(stand_file(tmp_path), at=70, viewer=jam).unsafe


def test_trip_that_cannot_reach_the_pump_says_at_once_to_stop_it_by_hand(tmp_path):
    end = ending(stand_file(tmp_path, extra=SOON), at=70, then="", faults=[("busy", "dac", 1e9)])
    trip, alarm = end.of("interlock_tripped")[0], end.of("safe_state_failed")[0]
    assert "STOP THE PUMP BY HAND" in alarm.message
    assert (alarm.elapsed - trip.elapsed <= 2, end.flow > 0.3) == (True, True)


def test_zero_after_a_sweep_waits_for_a_pump_that_runs_down(tmp_path):
    quick = {'time_constant = "5 s"': 'time_constant = "1 s"', 'period = "1 s"': 'period = "0.5 s"'}
    path = stand_file(tmp_path, quick, '[simulation]\npump_time_constant = "8 s"\n')
    _, recording = simulate(path, SWEEP)
    check = next(each for each in recording.evidence().zeros if each.channel == "reference_flow")
    assert abs(check.after.value - check.before.value) < 5e-4 * check.span
    assert check.is_readable(check.after)
    assert not check.is_readable(replace(check.after, doubt=0.004 * check.span))


def test_time_left_of_a_sweep_is_never_less_than_its_series_and_unknown_in_a_trip(tmp_path):
    shown = []
    slow = '[simulation.valve]\ncurve = "linear"\ntravel = "120 s"\n[interlock.no_flow]\nenabled = false\n'
    path = stand_file(tmp_path, HOT, slow + fault("overheat", at=40, duration=5))
    ending(path, viewer=lambda _, record: isinstance(record, Activity) and shown.append(record))
    assert min(each.time_left for each in shown if each.state == "settling") == 30
    assert {each.time_left for each in shown if each.state == "tripped"} == {None}


def test_stated_least_flow_is_the_limit(tmp_path):
    def stating(flow):
        key = {'safe = "4 mA"': f'safe = "4 mA"\nleast_flow = "{flow} dm^3/s"'}
        return stand_file(tmp_path, key, '[simulation.valve]\nleak = "45 %"')

    assert ending(stating(0.38), at=0).unsafe is None
    assert "has not stopped" in ending(stating(0.2), at=60).unsafe


@pytest.mark.parametrize(("changes", "why"), [({}, "the flow has not stopped"), (DELTA, "local control")])
def test_output_that_takes_the_safe_value_and_ignores_it_is_an_alarm(tmp_path, changes, why):
    end = ending(stand_file(tmp_path, changes), at=70, faults=[("local_control", "dac", 1e9)])
    assert end.flow > 0.4
    assert "STOP THE PUMP BY HAND" in end.unsafe
    assert why in end.unsafe
    assert end.of("actuator_safe") == []


def test_reference_that_reads_nothing_does_not_outvote_dp(tmp_path):
    def dead_meter(live, record):
        if isinstance(record, Activity) and record.state == "stopping":
            live.hookup.simulation.instruments.signals["reference_flow"] = 4e-3

    faults = [("local_control", "dac", 1e9), ("frozen", "reference_flow", 1e9)]
    end = ending(stand_file(tmp_path), at=70, faults=faults, viewer=dead_meter)
    assert "meters disagree" in end.unsafe


def test_drive_that_still_runs_against_a_shut_pipe_is_not_safe(tmp_path):
    end = ending(
        stand_file(tmp_path, DELTA), at=70, faults=[("local_control", "dac", 1e9), ("blocked", None, 1e9)]
    )
    assert "local control" in end.unsafe


def test_flow_that_cannot_be_read_is_not_called_stopped(tmp_path):
    end = ending(stand_file(tmp_path), at=70, faults=[("open_loop", None, 1e9)])
    assert "the flow cannot be read" in end.unsafe


@pytest.mark.parametrize("changes", [{}, DELTA])
def test_trip_that_does_not_stop_a_pump_run_by_hand_is_an_alarm_then_and_at_the_end(tmp_path, changes):
    extra = fault("local_control", "dac") + fault("overheat", at=10)
    end = ending(stand_file(tmp_path, HOT | changes, extra), Work(duration=100))
    first, last = end.of("safe_state_failed")
    assert (first.elapsed < 45, last.message, end.flow > 0.4) == (True, end.unsafe, True)


def test_flow_that_the_session_never_drove_is_someone_elses(tmp_path):
    end = ending(stand_file(tmp_path, DELTA, fault("local_control", "dac")), Work(duration=10))
    assert "someone else's" in end.said
    assert (end.flow > 0.4, end.alarms, end.unsafe) == (True, [], None)


def test_sweep_refuses_a_drive_in_local_control(tmp_path):
    with pytest.raises(FlowstandError, match="local control"):
        simulate(stand_file(tmp_path, DELTA, fault("local_control", "dac")), SWEEP)


@pytest.mark.parametrize("valve", ["", 'dead_time = "8 s"\ncurve = "linear"'])
def test_bypass_valve_declared_the_usual_way_is_an_alarm_that_the_safe_value_is_not_safe(tmp_path, valve):
    end = ending(
        stand_file(tmp_path, extra=f"[simulation.valve]\nbypass = true\n{valve}"), sweep_of("5000"), 80
    )
    assert "the safe value is not safe" in end.unsafe


def test_module_that_restarts_during_a_trip_is_an_alarm_and_is_set_safe_again(tmp_path):
    extra = SOON + fault("overheat", at=20) + fault("output_reset", at=50, duration=0.5)
    end = ending(stand_file(tmp_path, HOT | REVERSE_ACTING, extra))
    (lost,) = end.of("safe_value_lost")
    assert (lost.level, lost.elapsed, "0 mA" in lost.message) == ("alarm", 51, True)
    assert (max(end.drives[50:53]) > 1, set(end.drives[53:]), end.unsafe) == (True, {0}, None)


@pytest.mark.parametrize("seconds", [0.5, 6])
def test_busy_drive_is_asked_until_it_stops(tmp_path, seconds):
    end = ending(stand_file(tmp_path, DELTA), at=70, faults=[("busy", "dac", seconds)])
    assert (end.flow < 0.02, end.unsafe) == (True, None)


def test_drive_that_is_busy_at_a_trip_is_stopped_before_the_next_scan(tmp_path):
    extra = SOON + fault("overheat", at=20) + fault("busy", "dac", 21, 0.5)
    end = ending(stand_file(tmp_path, HOT | DELTA, extra))
    assert [event.kind for event in end.alarms] == ["interlock_tripped"]
    assert (end.drives[21] > 0, end.drives[22]) == (True, 0)


def test_pause_during_a_ramp_holds_the_output(tmp_path):
    def go_on(live, record):
        if isinstance(record, Scan) and record.number == 30:
            live.commands.send(Command("resume"))
        elif isinstance(record, Scan) and record.number == 35:
            live.commands.send(Command("abort"))

    path = stand_file(tmp_path, {'safe = "4 mA"': 'safe = "4 mA"\nramp_time = "200 s"'})
    end = ending(path, at=1, then="pause", viewer=go_on)
    (held,) = set(end.drives[13:31])
    assert 0 < held < end.drives[33] < end.drives[35]


def test_other_master_is_one_alarm_that_names_it_and_a_trip(tmp_path):
    end = ending(stand_file(tmp_path, extra=SOON + fault("other_writer", "dac", at=15)))
    trip, last = end.alarms
    assert (trip.kind, "another master" in trip.message, trip.elapsed < 40) == (
        "interlock_tripped",
        True,
        True,
    )
    assert "the safe value will not last" in last.message


def test_sweep_goes_on_when_the_other_master_has_gone(tmp_path):
    end = ending(stand_file(tmp_path, extra=fault("other_writer", "dac", at=15, duration=40)))
    assert (len(end.alarms), "completed" in end.of("session_ended")[0].message) == (1, True)


def test_second_ctrl_c_skips_the_watching_and_not_the_write(tmp_path):
    end = ending(stand_file(tmp_path), at=70, then="stop stop", faults=[("busy", "dac", 0.5)])
    assert (end.said, end.flow > 0.2) == (
        "the safe value is written, but the flow was not seen to stop",
        True,
    )
