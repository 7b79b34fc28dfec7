"""When a pump counts as possibly running, who says so, and what ends it."""

import json
import shutil
from pathlib import Path

import pytest

from flowstand.daq.commands import Command
from flowstand.daq.procedure.plan import Plan
from flowstand.daq.safety.safe_state import AT_SAFE, NOT_SAFE
from flowstand.live.session import Work
from flowstand.live.stopping import records
from flowstand.live.stopping.alarms import alarms_of
from flowstand.live.stopping.known_pumps import Scope
from flowstand.live.stopping.stop import stop_stand
from flowstand.recordings.recording import Recording
from tests.rigs.stands import ROOT, flowstand, log_of
from tests.rigs.virtual_lab import Line, jammed, power_cut
from tests.rigs.workbench import workbench


def alarms(path):
    return alarms_of(Scope.of_stand(path))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_record_is_on_disk_before_the_first_drive_and_not_long_before(lab, monkeypatch):
    seen, send = [], Line.send

    def sending(line, data):
        if data[:2] == b"\x02\x06" and int.from_bytes(data[4:6]) > 4000:
            seen.append([record.may_be_running for record in records.read_records().readable])
        send(line, data)

    monkeypatch.setattr(Line, "send", sending)
    lab.start("a.toml").cut_power()
    assert alarms(lab.a) == []
    lab.start("a.toml").drive_to(0.1)
    assert seen[0] == [True]


def test_run_whose_flow_was_seen_to_stop_leaves_no_alarm_until_it_drives_again(lab):
    lab.a.write_text(lab.a.read_text("utf-8").replace("9000", "10"), "utf-8")
    station = lab.start("a.toml", Work())
    station.live.commands.send(Command("sweep", plan=Plan((12000.0,))))
    running = []
    for _ in range(60):
        station.scan(5)
        running.append(records.read_records().readable[0].may_be_running)
    assert (running[0], any(running), running[-1]) == (False, True, False)
    station.live.commands.send(Command("target", target_re=12000))
    station.drive_to(0.2).cut_power()
    assert len(alarms(lab.a)) == 1


def test_every_command_on_the_stand_warns_after_a_power_cut_and_after_a_stop_that_failed(lab, command):
    rig, database = power_cut(lab), lab.folder / "a.db"
    for _ in range(2):
        for arguments in (
            ("check", lab.a, "--json"),
            ("budget", lab.a, "--dp", "1 kPa", "--temperature", "20 degC"),
            ("sweep", lab.a, "--re", "12000", "--dry-run"),
            ("zero", lab.a),
            ("stop", lab.a, "--sim"),
            ("sessions", database, "--json"),
            ("results", database),
        ):
            done = command(*arguments)
            assert "ALARM on Stand a" in done.err, arguments
            assert "--json" not in arguments or json.loads(done.out)
        assert "ALARM" not in command("check", lab.b).err
        rig.port = None
        assert command("stop", lab.a).status == 1
    rig.port = "COM3"
    assert (command("stop", lab.a).status, command("sessions", database).err) == (0, "")


@pytest.mark.parametrize("first", ["Stop", "abort", "by hand"])
def test_resumed_sweep_that_ends_with_its_valve_stuck_has_an_alarm_whatever_is_chosen(lab, first):
    with workbench(lab.folder) as http:
        station = lab.start("a.toml").drive_to(0.3)
        if first == "Stop":
            assert http.post("/api/stop", json={}).json()["safe"]
        station.rig.jam(0.09 if first == "by hand" else 0.0)
        station.end()
        station.rig.jam(0.0), lab.let_time_pass()
        answered = http.get("/api/alarms").json()["alarms"]
        http.post("/api/seen-to", json={"database": "a.db", "session": 1}).raise_for_status()
        assert (len(answered), http.get("/api/alarms").json()["alarms"]) == (first == "by hand", [])

        jammed(lab, work=Work(resume=True))
        for old in answered:  # a page that still shows the earlier alarm
            http.post("/api/seen-to", json={"id": old["id"]}).raise_for_status()
        http.post("/api/choice", json={"stand": "a.toml", "plate": None, "simulated": True})
        (alarm,) = http.get("/api/overview").json()["alarms"]
        assert (alarm["database"], alarm["session"]) == ("a.db", 1)
        answer = http.post("/api/stop", json={"stand": "a.toml"}).json()
        assert (answer["safe"], [each["stand"] for each in answer["stands"]]) == (False, ["Stand a"])


@pytest.mark.parametrize("mended", [True, False])
@pytest.mark.parametrize("work", [Work(resume=True), Work()], ids=["resumed", "a run"])
def test_next_session_ends_the_alarm_only_if_it_sees_the_flow_stop(lab, work, mended):
    rig = jammed(lab)
    rig.jam(0.0 if mended else 0.09)
    station = lab.start("a.toml", work)
    station.drive_to(0.3 if work.resume else -1).end()
    assert (len(alarms(lab.a)), station.error is None) == (not mended, mended)


@pytest.mark.parametrize("then", ["stop --sim", "sweep --sim", "no log", "copy", "copy elsewhere", "note"])
def test_valve_jammed_at_a_trickle_is_not_forgotten(lab, command, pump_records, tmp_path, then):
    jammed(lab)
    path, before = lab.a, contents(pump_records)
    note = f"flowstand stop: {AT_SAFE}, and the flow has stopped"
    if then == "stop --sim":
        assert command("stop", path, "--sim").status == 0
    elif then == "sweep --sim":
        lab.a.write_text(lab.a.read_text("utf-8").replace("9000", "10"), "utf-8")
        work = ["--re", "12000", "--sim", "--speed", "max", "--no-web", "--no-report", "--note", note]
        assert flowstand("sweep", path, *work).stderr.startswith("ALARM")
    elif then == "no log":
        (lab.folder / "a.log").unlink()
    elif then != "note":
        path = Path(shutil.copy(path, (tmp_path if then == "copy elsewhere" else lab.folder) / "copy.toml"))
    if then == "note":
        jammed_again = lab.start("a.toml", Work(resume=True, session=1))
        jammed_again.live.commands.send(Command("note", note))
        jammed_again.scan(2), jammed_again.end()
    else:
        assert contents(pump_records) == before
    done = command("stop", path)
    assert (done.status, NOT_SAFE in done.err, len(alarms(lab.a))) == (1, True, 1)


def test_leak_that_was_there_before_is_no_alarm_after_a_power_cut(lab):
    lab.rigs[0].jam(0.2), lab.let_time_pass()
    station = lab.start("a.toml").drive_to(0.5)
    station.cut_power()
    assert ([each.outcome for each in stop_stand(lab.a)], alarms(lab.a)) == (["lowest"], [])


@pytest.mark.parametrize(("stuck", "left"), [(0.0, 0), (0.09, 1)])
def test_guard_notes_what_it_saw(lab, stuck, left):
    station = lab.start("a.toml").drive_to(0.3)
    station.rig.jam(stuck)
    station.kill()
    assert len(alarms(lab.a)) == left


def test_end_that_did_not_watch_the_flow_leaves_the_alarm(lab):
    station = lab.start("a.toml").drive_to(0.3)
    station.live.commands.send(Command("stop"))
    station.end("stop")
    assert "was not seen to stop" in alarms(lab.a)[0].message


def test_flow_that_stop_could_not_end_is_an_alarm_though_no_session_drove_it(lab):
    lab.rigs[0].jam(0.4), lab.let_time_pass()
    lab.rigs[1].port = None
    assert [each.safe for path in (lab.a, lab.b) for each in stop_stand(path)] == [False, False]
    assert (len(alarms(lab.a)), alarms(lab.b)) == (1, [])


def test_users_word_ends_that_one_alarm(lab, command):
    rig, _ = jammed(lab), jammed(lab, "b.toml")
    writes = rig.writes
    assert "on your word" in command("stop", lab.a, "--by-hand").out
    assert (alarms(lab.a), len(alarms(lab.b)), rig.writes) == ([], 1, writes)
    assert "no alarm" in command("stop", lab.a, "--by-hand").out
    assert command("stop", lab.b, "--by-hand", "--sim").status == 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[:200],
        lambda data: data.replace(b"true", b"false"),
        lambda data: b"[]",
    ],
    ids=["empty", "cut", "changed", "other"],
)
def test_record_that_cannot_be_read_is_an_alarm_of_its_stand(lab, pump_records, spoil):
    rig = jammed(lab)
    (file,) = pump_records.iterdir()
    file.write_bytes(spoil(file.read_bytes()))
    assert ("cannot be read" in alarms(lab.a)[0].message, alarms(lab.b)) == (True, [])
    assert not stop_stand(lab.a)[0].safe
    rig.jam(0.0)
    assert (stop_stand(lab.a)[0].safe, alarms(lab.a)) == (True, [])


def test_unreadable_record_of_no_known_stand_is_everyones_alarm_until_it_is_answered(lab, pump_records):
    (pump_records / "stray.json").mkdir(parents=True)
    with workbench(lab.folder) as http:
        assert http.post("/api/stop", json={"stand": "a.toml"}).json()["safe"] is False
        (alarm,) = http.get("/api/overview").json()["alarms"]
        assert len(alarms(lab.b)) == 1
        http.post("/api/seen-to", json={"id": alarm["id"]}).raise_for_status()
    assert (alarms(lab.b), len(list(pump_records.iterdir()))) == ([], 1)


@pytest.mark.parametrize("stuck", [0.0, 0.09])
def test_station_that_can_write_no_record_says_so_and_goes_on(lab, pump_records, stuck):
    pump_records.parent.mkdir(exist_ok=True)
    pump_records.write_text("a file, where the folder should be")
    station = lab.start("a.toml").drive_to(0.3)
    assert (station.rig.is_flowing, log_of(lab.a).count("record cannot be written")) == (True, 1)
    station.rig.jam(stuck)
    with workbench(lab.folder) as http:
        assert http.post("/api/stop", json={}).json()["safe"] is (not stuck)


def test_alarm_can_be_ended_by_an_account_that_may_not_remove_its_file(lab, monkeypatch):
    power_cut(lab)
    unlink = Path.unlink

    def refuse(path, missing_ok=False):
        if path.suffix == ".json":
            raise PermissionError
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", refuse)
    assert stop_stand(lab.a)[0].safe
    lab.start("a.toml").end()
    assert alarms(lab.a) == []


def test_records_do_not_pile_up(lab, pump_records):
    for _ in range(3):
        lab.start("a.toml").drive_to(0.1).end()
    assert len(list(pump_records.iterdir())) == 1


def test_records_are_in_no_temporary_folder(monkeypatch):
    monkeypatch.delenv(records.FOLDER_VARIABLE)
    assert not {"tmp", "temp"} & {part.lower() for part in records.folders()[0].parts}


@pytest.fixture
def old_lab(lab):
    """The folder that release 0.2 left, with rigs at the ports of its jammed stand and its cut one."""
    folder = shutil.copytree(ROOT / "tests" / "released" / "0002" / "lab", lab.folder / "old")
    lab.rigs[0].port, lab.rigs[1].port = "jammed.port", "cut.port"
    lab.rigs[0].jam(0.09), lab.rigs[1].set_by_hand(12), lab.let_time_pass()
    return folder


def test_folder_of_the_last_release_shows_its_bad_endings_once(lab, old_lab):
    before = contents_of_databases(old_lab)
    shutil.copy(old_lab / "jammed.db", old_lab / "backup.db")
    with workbench(old_lab) as http:

        def shown():
            return sorted(each["database"] for each in http.get("/api/overview").json()["alarms"])

        assert shown() == ["cut.db", "jammed.db"]
        outcomes = {each["stand"]: each["safe"] for each in http.post("/api/stop", json={}).json()["stands"]}
        assert (outcomes, shown()) == (
            {"Made-up stand, jammed": False, "Made-up stand, cut": True},
            ["jammed.db"],
        )
        lab.rigs[0].jam(0.0)
        assert (http.post("/api/stop", json={}).json()["safe"], shown()) == (True, [])
        stands = {each["file"]: each["plate"] for each in http.get("/api/overview").json()["stands"]}
    assert stands["sound.toml"] == "plates/p-17.toml"
    assert before == {name: data for name, data in contents_of_databases(old_lab).items() if name in before}
    assert Recording.open(old_lab / "sound.db").results()[0].result.c_e == pytest.approx(0.598, abs=0.002)


def contents_of_databases(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.db")}


@pytest.mark.parametrize("first", ["stop", "a session"])
def test_old_alarm_counts_where_no_workbench_has_seen_it(old_lab, lab, command, first):
    if first == "a session":
        lab.start(old_lab / "jammed.toml", Work()).end()
    assert command("stop", old_lab / "jammed.toml").status == 1
    assert "ALARM" not in command("sessions", old_lab / "answered.db").err
