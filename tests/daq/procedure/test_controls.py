"""A run's controls do what they say."""

import numpy as np
import pytest

from flowstand.daq.commands import Command
from flowstand.daq.procedure.plan import Plan
from flowstand.live.session import Work
from flowstand.sim.faults import Fault
from tests.rigs.stands import simulate, stand_file, sweep_of

AT_REST = '[simulation]\nhand = ["0 %"]\nwarming = "0 K"\n'
SWEEP = Command("sweep", plan=Plan((11000.0, 15000.0)))


def target(re, **options):
    return Command("target", target_re=re, **options)


def run(folder, commands, seconds, extra=AT_REST):
    """`commands` are by scan, and a Fault goes to the simulator. Gives the true Re of each scan too."""
    true = []

    def operate(live, scan):
        instruments = live.hookup.simulation.instruments
        true.append(instruments.truth().re)
        for each in commands.get(scan.number, ()):
            instruments.faults.append(each) if isinstance(each, Fault) else live.commands.send(each)

    outcome, recording = simulate(stand_file(folder, extra=extra), Work(duration=seconds), 0, operate)
    return outcome, recording, np.array(true)


def kinds(recording):
    return [event.kind for event in recording.events()]


@pytest.mark.parametrize("at", [0, 10, 55])
@pytest.mark.parametrize(
    "new", [target(9000), Command("sweep", plan=Plan((9000.0,)))], ids=["target", "sweep"]
)
def test_new_target_replaces_the_old(tmp_path, at, new):
    commands = {0: [target(140_000)]}
    commands.setdefault(at, []).append(new)
    _, recording, true = run(tmp_path, commands, 400)
    assert np.nanmax(recording.samples().drive) < 0.7
    reached = recording.results()[0].result.re if new.plan else true[-1]
    assert reached == pytest.approx(9000, rel=0.01)


@pytest.mark.parametrize(("at_once", "taken"), [(False, [14000, 11000]), (True, [11000, 11000])])
def test_series_that_waits_for_a_target_keeps_it_unless_the_new_one_is_wanted_at_once(
    tmp_path, at_once, taken
):
    commands = {0: [target(14000), Command("series")], 5: [target(11000, at_once=at_once), Command("series")]}
    _, recording, _ = run(tmp_path, commands, 350)
    assert [each.result.re for each in recording.results()] == pytest.approx(taken, rel=0.01)


@pytest.mark.parametrize("at", [3, 30, 60])
def test_target_is_kept_through_a_pause(tmp_path, at):
    commands = {0: [target(14000)], at: [Command("pause")], at + 20: [Command("resume")]}
    _, recording, true = run(tmp_path, commands, 300)
    assert len(set(recording.samples().drive[at + 2 : at + 20])) == 1
    assert true[-1] == pytest.approx(14000, rel=0.01)


@pytest.mark.parametrize("paused", [False, True])
def test_trip_drops_the_target_and_says_so(tmp_path, paused):
    commands = {0: [target(14000)], 40: [Fault("open_loop", "dp", 0, 90), *[Command("pause")] * paused]}
    _, recording, true = run(tmp_path, commands | {120: [Command("resume")]}, 250)
    assert {"interlock_released", "point_not_reached"} <= set(kinds(recording))
    assert true[-1] < 100


@pytest.mark.parametrize("seconds", [500, float("inf")])
def test_run_has_an_ordinary_end_that_watches_the_flow_however_often_it_is_asked_for(tmp_path, seconds):
    outcome, recording, _ = run(tmp_path, {0: [target(12000)], 60: [Command("end")] * 3}, seconds)
    assert (outcome.status, recording.session.status) == ("completed", "completed")
    assert "the flow has stopped" in recording.events()[-2].message


def test_sweep_within_a_run_reads_its_zeros_like_any_other(tmp_path):
    """The run begins and ends with a flow, so only the sweep's own readings can show the offset of 24 Pa."""
    extra = '[simulation]\nhand = ["50 %", "0 %"]\n[simulation.channel.dp]\nzero_offset = "1 %"\n'
    _, recording, _ = run(tmp_path / "run", {200: [SWEEP], 700: [target(12000)]}, 800, extra)
    _, alone = simulate(
        stand_file(tmp_path / "sweep", extra=extra.replace('"50 %", ', "")), sweep_of("11000,15000")
    )
    ours, theirs = (each.evidence().zeros[0] for each in (recording, alone))
    assert [ours.before.value, ours.after.value] == pytest.approx([theirs.before.value] * 2, abs=1.5)
    assert ours.before.value == pytest.approx(24, abs=6)  # the transmitter's and converter's limits
    assert [d.code for d in recording.diagnoses] == [d.code for d in alone.diagnoses] == ["zero_moved"]


def test_sweep_that_takes_over_a_runs_flow_holds_its_last_zero_against_the_runs_first(tmp_path):
    _, recording, _ = run(tmp_path, {20: [target(13000)], 150: [SWEEP], 600: [target(12000)]}, 700)
    check = recording.evidence().zeros[0]
    assert check.after.value == pytest.approx(check.before.value, abs=1.5)


@pytest.mark.parametrize("message", ["reading the zero", "stopping the flow, to read the zero again"])
def test_abort_is_not_lost_while_a_runs_sweep_reads_a_zero(tmp_path, message):
    def operate(live, scan):
        if scan.number == 0:
            live.commands.send(SWEEP)
        elif live.monitor.activity.message.startswith(message):
            live.commands.send(Command("abort"))

    outcome, recording = simulate(stand_file(tmp_path, extra=AT_REST), Work(duration=2000), 0, operate)
    assert (outcome.status, "zero_read_after" in kinds(recording)) == ("aborted", False)


def test_sweep_that_is_stopped_while_it_reads_its_first_zero_is_not_completed(tmp_path):
    outcome, _ = simulate(
        stand_file(tmp_path), sweep_of("12000"), 0, lambda live, _: live.commands.send(Command("stop"))
    )
    assert outcome.status == "aborted"
