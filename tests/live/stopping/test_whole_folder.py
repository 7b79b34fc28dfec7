"""The Stop button, whatever else is in the folder, and its one answer for each stand."""

import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from flowstand.live.session import Work
from flowstand.live.stopping import visits
from flowstand.live.whereabouts import station_of
from flowstand.storage.database import Database
from tests.rigs.stands import log_of, wait_for
from tests.rigs.virtual_lab import jammed, power_cut
from tests.rigs.workbench import workbench

BAD_FILES = {
    "long.toml": f'database = "{"x" * 260}.db"\n[fluid]\n',
    "digits.toml": f"format = {'9' * 5000}\n[fluid]\n",
    "zero.toml": 'database = "a\\u0000b"\n[fluid]\n',
    "deep.toml": f"[fluid]\nname = {'[' * 5000}",
    "empty.toml": 'database = ""\nname = 5\nmetadata = 1\n[fluid]\n',
    "junk.db": "not a database",
    "junk.db.station": '{"pid": 1e999}',
    ".flowstand/choices.json": "[" * 100_000,
}


def outcomes(http, chosen=None):
    answer = http.post("/api/stop", json={"stand": chosen}).raise_for_status().json()
    return sorted((each["stand"], each["outcome"]) for each in answer["stands"])


def test_no_other_file_keeps_stop_from_a_pump(lab):
    rig, station = power_cut(lab), lab.start("b.toml").drive_to(0.3)
    (lab.folder / ".flowstand").mkdir(), (lab.folder / "folder.toml").mkdir()
    for name, text in BAD_FILES.items():
        (lab.folder / name).write_text(text, "utf-8")
    lab.write("port.toml", "c", "/a\\u0000b")
    with workbench(lab.folder) as http, closing(sqlite3.connect(lab.folder / "locked.db")) as locked:
        assert len(http.get("/api/overview").raise_for_status().json()["alarms"]) == 1
        locked.execute("CREATE TABLE t (x)"), locked.execute("BEGIN EXCLUSIVE")
        assert outcomes(http, "a.toml") == [("Stand a", "stopped"), ("Stand b", "stopped")]
    assert (rig.is_flowing, station.rig.is_flowing) == (False, False)


@pytest.mark.parametrize("one_line", [False, True])
def test_pump_that_will_not_stop_holds_up_no_other_and_each_log_has_its_own_answer(
    lab, monkeypatch, one_line
):
    first, second = lab.rigs
    if one_line:  # b's devices join a's line, as units 3 and 4
        lab.write("b.toml", "b", "COM3", 4)
        lab.b.write_text(lab.b.read_text("utf-8").replace("unit = 1", "unit = 3"), "utf-8")
        second.port = "COM3"
        second.give_unit(4, adc_unit=3)
    jammed(lab), power_cut(lab, "b.toml")
    make_safe, watching = visits.make_safe, threading.Event()

    def slow_on_a(stand, buses, past, going_on):
        if stand.name == "Stand a":
            watching.set()
            wait_for(lambda: not second.is_flowing, 30)
        assert watching.wait(30)
        return make_safe(stand, buses, past, going_on)

    monkeypatch.setattr(visits, "make_safe", slow_on_a)
    with workbench(lab.folder) as http:
        assert outcomes(http) == [("Stand a", "unconfirmed"), ("Stand b", "stopped")]
    said = [
        [line for line in log_of(path).splitlines() if "flowstand stop" in line] for path in (lab.a, lab.b)
    ]
    assert [["NOT CONFIRMED" in line for line in lines] for lines in said] == [[True], [False]]
    assert first.is_flowing


def test_two_stops_at_once_give_the_same_answer(lab, monkeypatch):
    power_cut(lab)
    monkeypatch.setattr(visits, "UNGUARDED_PATIENCE", 2.0)
    make_safe = visits.make_safe
    monkeypatch.setattr(visits, "make_safe", lambda *given: threading.Event().wait(3) or make_safe(*given))
    with workbench(lab.folder) as http, ThreadPoolExecutor() as threads:
        answers = [threads.submit(outcomes, http, "a.toml") for _ in range(2)]
        assert [each.result() for each in answers] == [[("Stand a", "stopped")]] * 2


def test_rehearsal_leaves_a_real_sweep_alone(lab, command):
    station = lab.start("a.toml").drive_to(0.3)
    done = command("stop", lab.a, "--sim")
    station.scan(5)
    assert (done.status, "(simulated)" in done.out, station.is_alive, station.rig.is_flowing) == (
        0,
        *[True] * 3,
    )


def test_backup_is_no_stand(lab):
    station = lab.start("a.toml").drive_to(0.3)
    Database(lab.folder / "a.db").backup(lab.folder / "copy.db")
    assert station_of(shutil.copytree(lab.folder, lab.folder.with_name("whole copy")) / "a.db") is None
    station.end()
    writes = station.rig.writes
    with workbench(lab.folder) as http:
        rows = http.get("/api/sessions").json()["sessions"]
        assert {row["database"]: row["resumable"] for row in rows} == {"a.db": True, "copy.db": False}
        assert (http.get("/api/overview").json()["alarms"], outcomes(http)) == ([], [])
    assert station.rig.writes == writes


@pytest.mark.parametrize("work", [None, Work()], ids=["sweep", "run"])
def test_syntax_error_under_a_running_station_gives_one_true_answer(lab, work):
    station = lab.start("a.toml", work).drive_to(-1 if work else 0.3)
    lab.a.write_text("[fluid]\nbroken", "utf-8")
    with workbench(lab.folder) as http:
        assert outcomes(http, "a.toml") == [("Stand a", "stopped")]
        station.join()
        assert outcomes(http, "a.toml") == [("a.toml", "unusable")]
    assert station.outcome.message == "aborted by Stop"


def test_stand_with_no_actuator_is_to_be_stopped_by_hand(lab):
    lab.write("a.toml", "a", "COM3", without=["actuator"])
    station = lab.start("a.toml", Work())
    with workbench(lab.folder) as http:
        for _ in ("with its station", "idle"):
            (answer,) = http.post("/api/stop", json={"stand": "a.toml"}).json()["stands"]
            assert (answer["safe"], answer["outcome"]) == (False, "no_actuator")
            assert answer["message"].endswith("stop the flow by hand. No station is running on it now")
    station.join()
