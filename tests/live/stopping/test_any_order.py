"""The state machine, briefly. `python -m bench stops` runs it at length."""

import pytest

from flowstand.live.stopping import outcomes, record_keeper
from tests.rigs.stop_machine import run_sequences


def test_stop_is_true_after_any_sequence(tmp_path):
    tally = run_sequences(tmp_path, 20, first_seed=1, shrink=False)
    assert tally["sequences"] >= 20
    assert min(tally[what] for what in ("steps with water and no station", "said stopped", "swaps")) > 0


@pytest.mark.parametrize(
    ("owner", "name", "fault", "complaint"),
    [
        (record_keeper.RecordKeeper, "_save", lambda *_: True, "no station and no alarm"),
        (outcomes, "save_verdict", lambda *_: None, "outlived a confirmed stop"),
    ],
    ids=["no record", "no end to an alarm"],
)
def test_the_machine_finds_a_fault(tmp_path, monkeypatch, owner, name, fault, complaint):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=complaint):
        run_sequences(tmp_path, 100, first_seed=1, shrink=False)
