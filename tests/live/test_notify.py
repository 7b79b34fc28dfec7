import pytest

from flowstand.daq.safety.safe_state import NOT_SAFE, UnsafeError
from flowstand.errors import InputError
from tests.rigs.guarded import NOTIFY, inbox_in
from tests.rigs.stands import fault, log_of, simulate, stand_file, sweep_of

SECRET = "hunter2token"


@pytest.fixture
def inbox(tmp_path):
    with inbox_in(tmp_path, SECRET) as server:
        yield server


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_trip_and_end_are_notified_and_logged(tmp_path, inbox):
    path = stand_file(
        tmp_path,
        {'"45 degC"': '"35 degC"', '"40 degC"': '"30 degC"'},
        NOTIFY + fault("overheat", at=10, duration=5),
    )
    simulate(path, sweep_of("12000"))
    trip, end = (message["message"] for message in inbox.messages)
    assert "temperature went above 35 °C" in trip
    assert "completed" in end
    assert "C_e" in end.splitlines()[1]
    assert inbox.messages[0]["title"] == "flowstand: DN50 water stand (simulated)"
    assert all(text in log_of(path) for text in (trip, end.splitlines()[0], "accepted"))


def test_diagnosis_is_notified_at_once_and_leads_the_finding_at_the_end(tmp_path, inbox):
    wrong = '[simulation.true]\nchannel.dp.range = ["0 kPa", "6 kPa"]\n'
    simulate(stand_file(tmp_path, extra=wrong + NOTIFY), sweep_of("12000,15000"))
    *told, end = (message["message"] for message in inbox.messages)
    assert any(message.startswith("diagnosis scale_mismatch: ") for message in told)
    assert end.splitlines()[1].startswith("Diagnosis scale_mismatch: C_e is 5")
    assert "the two agree" not in end


def test_an_end_that_is_not_safe_says_so_in_its_first_words(tmp_path, inbox):
    with pytest.raises(UnsafeError):
        simulate(stand_file(tmp_path, extra=NOTIFY + fault("other_writer", "dac", at=60)), sweep_of("12000"))
    assert inbox.messages[-1]["message"].startswith(f"{NOT_SAFE} session 1 ")


def test_failed_notification_stops_nothing_and_its_url_is_kept_nowhere(tmp_path, inbox, capfd):
    inbox.status = 500
    path = stand_file(tmp_path, extra=NOTIFY)
    assert simulate(path, sweep_of("12000"))[0].status == "completed"
    assert "could not be delivered" in log_of(path)
    assert [file.name for file in tmp_path.iterdir() if SECRET.encode() in file.read_bytes()] == [
        "notify.txt"
    ]
    assert SECRET not in "".join(capfd.readouterr())


def test_bad_url_is_refused_without_repeating_it(tmp_path):
    (tmp_path / "notify.txt").write_text(f"nosuch://{SECRET}")
    with pytest.raises(InputError, match="line 1") as error:
        simulate(stand_file(tmp_path, extra=NOTIFY), sweep_of("12000"))
    assert SECRET not in str(error.value)
