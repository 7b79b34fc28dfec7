"""Simulated stands that differ from their stand file, swept over real Modbus."""

import weakref

import numpy as np
import pytest

from flowstand.live import diagnosing
from flowstand.live.check import check_stand
from flowstand.live.connections import Simulated
from flowstand.standfile.stand import load_stand
from tests.rigs.stands import EXACT_INSTRUMENTS, flowstand_json, simulate, stand_file, sweep_of

PATIENT = {'"0.3 s"': '"5 s"'}  # so that a busy machine loses no scan
ROOT = "true.channel.dp.square_root = true"
SWAPPED = 'true.channel.dp.source = "adc.ai2"\ntrue.channel.reference_flow.source = "adc.ai1"'
UNDAMPED = 'true.channel.reference_flow.time_constant = "0 s"\n'


def swept(folder, traits, changes=None, targets="10000,15000"):
    """The recording, and for each accepted series its result and the error of its C_e."""
    true = []
    path = stand_file(folder, PATIENT | (changes or {}), EXACT_INSTRUMENTS + traits)
    _, recording = simulate(
        path,
        sweep_of(targets, updown=True),
        on_scan=lambda live, _: true.append(live.hookup.simulation.instruments.truth().c),
    )
    accepted = [taken for taken in recording.results() if taken.accepted]
    assert len(accepted) >= 3
    errors = [t.result.c_e - np.mean(true[t.series.first_scan : t.series.last_scan + 1]) for t in accepted]
    return recording, [(taken.result, error) for taken, error in zip(accepted, errors, strict=True)]


def told(recording):
    return {e.message.split()[1].rstrip(":"): e.elapsed for e in recording.events() if e.kind == "diagnosis"}


def codes(found):
    return [diagnosis.code for diagnosis in found.diagnoses]


def test_sound_stand_is_told_nothing_though_its_zero_is_read_twice(tmp_path):
    recording, _ = swept(tmp_path, "")
    assert (codes(recording), told(recording)) == ([], {})
    assert all(zero.before and zero.after and not zero.sources for zero in recording.evidence().zeros)


def test_wrong_mode_is_told_at_the_first_series_and_stops_no_sweep(tmp_path):
    recording, _ = swept(tmp_path, ROOT)
    assert told(recording)["square_root_mismatch"] == pytest.approx(recording.series()[0].elapsed, abs=1)
    assert (codes(recording), recording.session.status) == (["square_root_mismatch"], "completed")


def test_long_sweep_lets_go_of_results_and_keeps_its_diagnosis(tmp_path, monkeypatch):
    made, held, analyse = [], [], diagnosing.analyse

    def watched(*arguments):
        held.append(sum(result() is not None for result in made))
        made.append(weakref.ref(result := analyse(*arguments)))
        return result

    monkeypatch.setattr(diagnosing, "analyse", watched)
    monkeypatch.setattr(diagnosing, "MOST_RESULTS", 4)
    recording, _ = swept(tmp_path, ROOT, targets="10000:15000:5")
    assert len(held) >= 9
    assert max(held) == 4
    withdrawn = [e.message for e in recording.events() if e.kind == "diagnosis_withdrawn"]
    assert "square_root_mismatch" in told(recording)
    assert not any("square_root_mismatch" in message for message in withdrawn)


def test_lag_that_was_understated_is_measured_and_waited_for(tmp_path):
    declared = {'time_constant = "5 s"': 'time_constant = "1.0 s"'}
    recording, results = swept(tmp_path, 'true.channel.dp.time_constant = "10 s"', declared)
    assert codes(recording) == list(told(recording)) == ["damping_understated"]
    assert recording.meter.time_constants["dp"] == pytest.approx(10, rel=0.05)
    assert all(abs(error) < 3 * result.budgets["c_e"].u_a for result, error in results)


@pytest.mark.parametrize("drift", ["12 %", "-9 %"])
def test_zero_that_drifts_is_told_and_covered(tmp_path, drift):
    recording, results = swept(tmp_path, f'channel.dp.zero_drift = "{drift}"')
    assert codes(recording) == list(told(recording)) == ["zero_moved"]
    assert all(abs(error) < result.U_c_e for result, error in results)
    last, error = results[-1]
    assert abs(error) / last.c_e > 0.0105  # which is more than U would have been


@pytest.mark.parametrize("frequency", ["3.003 Hz", "1 Hz"])
def test_pulsation_in_step_with_the_scans_is_told_and_in_the_budget(tmp_path, frequency):
    wave = f'pulsation = {{ amplitude = "0.5 %", frequency = "{frequency}" }}'
    recording, results = swept(tmp_path, UNDAMPED + wave)
    assert codes(recording) == list(told(recording)) == ["pulsation"]
    reference = next(row for row in results[0][0].budgets["c_e"].inputs if row.name == "reference_flow")
    assert reference.sources[-1].u / reference.value == pytest.approx(0.005 / np.sqrt(2), rel=0.25)
    elapsed = recording.samples().elapsed
    assert np.diff(elapsed) == pytest.approx(1)


@pytest.mark.parametrize(
    "traits",
    [UNDAMPED + 'pulsation = { amplitude = "0.5 %", frequency = "3.37 Hz" }', 'channel.dp.noise = "0.5 %"'],
    ids=["out of step", "noise"],
)
def test_what_a_series_averages_out_is_no_diagnosis(tmp_path, traits):
    assert codes(swept(tmp_path, traits)[0]) == []


@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        ("", []),
        (ROOT, ["square_root_mismatch", "scale_mismatch"]),
        (SWAPPED, ["loops_swapped", "scale_mismatch"]),
        ('hand = []\nchannel.dp.zero_offset = "0.5 %"', []),
    ],
)
def test_check_suspects_a_slip_from_one_flow(tmp_path, traits, expected):
    stand = load_stand(stand_file(tmp_path, extra=EXACT_INSTRUMENTS + traits))
    assert codes(check_stand(stand, Simulated(float("inf")))) == expected


def test_check_gives_the_range_that_would_explain_what_it_reads(tmp_path):
    traits = 'true.channel.dp.range = ["0 kPa", "6 kPa"]'
    found = flowstand_json("check", stand_file(tmp_path, extra=EXACT_INSTRUMENTS + traits), "--sim")
    assert found["diagnoses"][-1]["code"] == "scale_mismatch"
    assert (
        "the range of dp ends at 5.9" in found["diagnoses"][-1]["message"]
    )  # the plate is 0.4 % under its C


@pytest.mark.parametrize("drift", ["0 %", "7 %"])
def test_zero_is_read_twice_through_a_valve_that_leaks(tmp_path, drift):
    recording, results = swept(tmp_path, f'valve.leak = "4 %"\nchannel.dp.zero_drift = "{drift}"')
    dp, reference = recording.evidence().zeros
    assert dp.after.leak == pytest.approx(dp.before.leak, rel=0.1)
    assert dp.before.leak > 1
    assert not reference.sources
    assert codes(recording) == ["zero_moved"] * (drift != "0 %")
    assert all(abs(error) < result.U_c_e for result, error in results)
