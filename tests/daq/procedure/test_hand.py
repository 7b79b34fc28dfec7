"""Sweeps on a stand with no actuator, where an operator follows the station's guidance."""

import io
import re

import numpy as np
import pytest

from flowstand.cli.terminal.live_view import Terminal
from flowstand.daq.commands import Command
from flowstand.daq.procedure.plan import Plan
from flowstand.live.session import Work
from tests.rigs.stands import simulate, stand_file, sweep_of


def by_hand(folder, extra="", changes=None):
    return stand_file(folder, {'accept_within = "3 %"': ""} | (changes or {}), extra, without=["actuator"])


def verdicts(recording):
    return [(series.target_re, series.reason) for series in recording.series()]


def test_operator_is_guided_up_and_down_and_comes_from_the_recorded_side(tmp_path):
    outcome, recording = simulate(by_hand(tmp_path), sweep_of("10000,14000", updown=True))
    taken = [taken for taken in recording.results() if taken.accepted]
    assert outcome.status == "completed"
    assert [t.result.re for t in taken] == pytest.approx([10e3, 14e3, 14e3, 10e3], rel=0.03)
    flow, came = recording.samples().values["reference_flow"], []
    for series in (t.series for t in taken):
        off = flow[: series.first_scan] / flow[series.first_scan : series.last_scan + 1].mean() - 1
        came.append("up" if off[np.abs(off) > 0.02][-1] < 0 else "down")
    assert came == [t.series.direction for t in taken] == ["up", "up", "down", "down"]


def test_guidance_points_at_the_target_and_the_series_is_taken_by_itself(tmp_path):
    """This operator heeds nothing, and sets three flows in turn: Re 8,000, 16,000 and 12,200."""
    flows = 'most_flow = "1 dm^3/s"\nhand = ["31 %", "62 %", "47 %"]\nhand_interval = "80 s"\nwarming = "0 K"'
    turns = []

    def watch(live, _):
        guidance = live.monitor.activity.guidance
        turns.append(guidance and guidance.turn)

    outcome, recording = simulate(by_hand(tmp_path, f"[simulation]\n{flows}"), sweep_of("12000"), 0, watch)
    (taken,) = recording.results()
    assert (turns[40], turns[120], outcome.status) == ("more", "less", "completed")
    assert taken.series.first_scan > 160 + 25  # five time constants after the last turn
    assert taken.result.re == pytest.approx(12_200, rel=0.01)
    assert ("off_target" in taken.result.flags, taken.series.detail) == (False, "")  # it was told to hold


def test_terminal_shows_the_gauge_and_the_present_re_and_no_mean_across_a_step(tmp_path):
    flows = 'most_flow = "1 dm^3/s"\nhand = ["31 %", "60 %"]\nhand_interval = "40 s"\nwarming = "0 K"'
    screen = io.StringIO()

    def look(live, scan):
        if scan.number in (35, 54):
            Terminal(live.monitor, screen)._show(live.monitor.snapshot())

    path = by_hand(tmp_path, f"[simulation]\n{flows}", {'"10 min"': '"1 min"'})
    simulate(path, sweep_of("12000"), 0, look)
    low, high = screen.getvalue().splitlines()
    assert re.search(r"MORE FLOW \[-+O-+=+-+\] to Re 12000 .* C_e 0\.\d+ ±", low)
    assert re.search(r"LESS FLOW \[-+=+-+O-+\] to Re 12000 .* not steady$", high)
    assert float(re.search(r"now Re (\d+)", high)[1]) == pytest.approx(15_600, rel=0.01)


@pytest.mark.parametrize("state", ["settling", "sampling"])
def test_a_point_can_be_skipped(tmp_path, state):
    skips = [Command("skip")]

    def skip(live, _):
        if skips and (live.monitor.activity.point, live.monitor.activity.state) == (1, state):
            live.commands.send(skips.pop())

    outcome, recording = simulate(by_hand(tmp_path), sweep_of("10000,12000"), on_scan=skip)
    assert (outcome.status, verdicts(recording)[-2:]) == ("incomplete", [(10000, "skipped"), (12000, None)])


def test_an_aborted_sweep_is_resumed(tmp_path):
    def abort(live, _):
        if live.monitor.activity.point == 2:
            live.commands.send(Command("abort"))

    path = by_hand(tmp_path)
    assert simulate(path, sweep_of("10000,12000"), on_scan=abort)[0].status == "aborted"
    outcome, recording = simulate(path, Work(resume=True))
    assert (outcome.status, verdicts(recording)) == ("completed", [(10000, None), (12000, None)])


def test_a_flow_that_nobody_sets_is_given_up_with_what_was_seen(tmp_path):
    path = by_hand(tmp_path, '[simulation]\nhand = ["40 %"]', {'"10 min"': '"1 min"'})
    (series,) = simulate(path, sweep_of("14000"))[1].series()
    assert series.reason == "not_steady"
    assert all(words in series.detail for words in ("the flow to be set", "Re was 8", "within 3.0%"))


def test_a_run_can_be_asked_for_a_guided_sweep(tmp_path):
    def ask(live, scan):
        if scan.number == 3:
            live.commands.send(Command("sweep", plan=Plan((12000.0,))))

    _, recording = simulate(by_hand(tmp_path), Work(duration=250), on_scan=ask)
    assert verdicts(recording) == [(12000, None)]
