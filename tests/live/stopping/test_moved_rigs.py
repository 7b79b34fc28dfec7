"""After a power cut, rigs come back at other ports and files are corrected, copied or lost."""

import shutil

import pytest

from flowstand.live.session import Work
from flowstand.live.stopping.alarms import alarms_of
from flowstand.live.stopping.known_pumps import Scope
from flowstand.live.stopping.stop import stop_stand
from tests.rigs.virtual_lab import jammed, power_cut, swap
from tests.rigs.workbench import workbench


def alarms(path):
    return alarms_of(Scope.of_stand(path))


def press_stop(folder, chosen=None):
    with workbench(folder) as http:
        return http.post("/api/stop", json={"stand": chosen}).json(), http.get("/api/overview").json()[
            "alarms"
        ]


@pytest.mark.parametrize("unit", [2, 7])
@pytest.mark.parametrize("file", ["a.toml", "renamed.toml"])
def test_pump_is_stopped_where_its_file_now_says_that_it_is(lab, unit, file):
    rig = power_cut(lab)
    rig.port = "COM3" if unit == 7 else "COM9"
    rig.give_unit(unit)
    lab.a.unlink()
    lab.write(file, "a", rig.port, unit)
    answer, left = press_stop(lab.folder)
    assert ([each["outcome"] for each in answer["stands"]], left, rig.is_flowing) == (["stopped"], [], False)


@pytest.mark.parametrize("other_rig", ["at rest", "run by hand"])
def test_swapped_adapters_stop_the_pump_and_never_write_to_the_other_stand(lab, other_rig):
    rig, other = power_cut(lab), lab.rigs[1]
    other.set_by_hand(12 if other_rig == "run by hand" else 4)
    swap(lab)
    lab.write("a.toml", "a", "COM4"), lab.write("b.toml", "b", "COM3")
    assert alarms(lab.b) == []
    answer, left = press_stop(lab.folder, "a.toml")
    assert (answer["safe"], left, rig.is_flowing, other.writes) == (True, [], False, 0)


def test_idle_rig_of_no_known_stand_at_the_old_port_is_not_written(lab):
    rig = power_cut(lab)
    swap(lab), lab.b.unlink(), lab.write("a.toml", "a", "COM4")
    assert [each.outcome for each in stop_stand(lab.a)] == ["stopped"]
    assert (rig.is_flowing, lab.rigs[1].writes) == (False, 0)


def test_command_knows_the_stands_in_the_folders_within_as_the_button_does(lab):
    rig, other = power_cut(lab), lab.rigs[1]
    swap(lab), other.set_by_hand(12), lab.write("a.toml", "a", "COM4")
    (lab.folder / "b").mkdir(), lab.write("b.toml", "b", "COM3").rename(lab.folder / "b" / "b.toml")
    assert (stop_stand(lab.a)[0].safe, rig.is_flowing, other.writes) == (True, False, 0)


def test_stand_of_another_folder_owns_its_address_too(lab, tmp_path):
    (tmp_path / "other").mkdir()
    moved = lab.b.rename(tmp_path / "other" / "b.toml")
    lab.start(moved).end()
    rig, other = power_cut(lab), lab.rigs[1]
    swap(lab), other.set_by_hand(12), lab.write("a.toml", "a", "COM4")
    moved.write_text(moved.read_text("utf-8").replace("COM4", "COM3"), "utf-8")
    writes = other.writes
    assert press_stop(lab.folder)[0]["safe"]
    assert (rig.is_flowing, other.is_flowing, other.writes) == (False, True, writes)


@pytest.mark.parametrize(
    ("corrected", "said"), [((), "but there is at COM4"), (("b",), "b.toml now names that port")]
)
def test_swap_that_the_files_do_not_know_of_keeps_the_alarm(lab, corrected, said):
    rig = power_cut(lab)
    swap(lab)
    for name in corrected:
        lab.write("b.toml", name, "COM3")
    writes, (stopped,) = rig.writes, stop_stand(lab.a)
    assert (stopped.safe, said in stopped.message, rig.writes) == (False, True, writes)
    lab.start("a.toml").drive_to(0.2).end()  # a session on the other rig shows nothing of this one
    assert (len(alarms(lab.a)), rig.is_flowing) == (1, True)


@pytest.mark.parametrize("port", ["COM3", "COM9"])
def test_rig_that_is_found_at_rest_ends_the_alarm_and_stop_says_what_it_found(lab, port):
    rig = power_cut(lab)
    rig.set_by_hand(4)
    rig.port = port
    lab.write("a.toml", "a", port)
    (stopped,) = stop_stand(lab.a)
    assert (stopped.outcome, alarms(lab.a)) == ("found_at_rest", [])
    assert f"The rig at {port} (unit 2) was found that way" in stopped.message


@pytest.mark.parametrize("port", ["COM4", "COM9"], ids=["another rig", "a slip"])
def test_file_that_was_pointed_away_from_the_running_pump_does_not_lose_it(lab, port):
    rig = power_cut(lab)
    lab.b.unlink(), lab.write("a.toml", "a", port)
    (stopped,) = stop_stand(lab.a)
    assert (stopped.safe, rig.is_flowing, alarms(lab.a)) == (True, False, [])
    assert "at COM3 (unit 2), where this stand was before" in stopped.message
    assert ("Nothing answers at COM9" in stopped.message) == (port == "COM9")


@pytest.mark.parametrize("port", ["COM4", "COM3"], ids=["another line", "the same line"])
def test_session_on_another_rig_leaves_the_alarm_of_the_pump_at_the_old_address(lab, port):
    power_cut(lab)
    lab.rigs[1].port = port
    lab.rigs[1].give_unit(4, adc_unit=3)
    lab.b.unlink(), lab.write("a.toml", "a", port, 4)
    lab.a.write_text(lab.a.read_text("utf-8").replace("unit = 1", "unit = 3"), "utf-8")
    station = lab.start("a.toml").drive_to(0.2)
    assert "running at COM3" in alarms(lab.a)[0].message
    station.end()
    assert len(alarms(lab.a)) == 1


@pytest.mark.parametrize("ending", ["Stop", "abort"])
def test_sweep_that_is_resumed_at_the_new_port_is_stopped_there(lab, ending):
    rig = power_cut(lab)
    rig.port = "COM9"
    lab.write("a.toml", "a", "COM9")
    station = lab.start("a.toml", Work(resume=True))
    station.scan(5)
    assert alarms(lab.a) == []
    if ending == "Stop":
        assert [each["outcome"] for each in press_stop(lab.folder, "a.toml")[0]["stands"]] == ["stopped"]
    station.end()
    assert (alarms(lab.a), rig.is_flowing) == ([], False)


def test_file_that_is_edited_under_a_running_station_does_not_spoil_the_stop(lab):
    station = lab.start("a.toml").drive_to(0.3)
    lab.write("a.toml", "a", "COM9")
    (stopped,) = stop_stand(lab.a)
    assert (stopped.safe, station.rig.is_flowing) == (True, False)


def test_alarm_follows_a_folder_that_is_moved_and_given_a_new_port(lab, tmp_path):
    rig = power_cut(lab)
    rig.port = "COM9"
    lab.write("a.toml", "a", "COM9")
    moved = lab.folder.rename(tmp_path / "moved")
    assert len(alarms(moved / "a.toml")) == 1
    assert (press_stop(moved)[1], rig.is_flowing) == ([], False)


def test_no_namesake_inherits_the_alarm(lab, tmp_path):
    rig = power_cut(lab)
    lab.a.unlink(), lab.b.unlink(), lab.write("a.toml", "new", "COM4")
    elsewhere = shutil.copytree(lab.folder, tmp_path / "elsewhere", ignore=shutil.ignore_patterns("*.db*"))
    (elsewhere / "a.toml").write_text(lab.a.read_text("utf-8").replace("new", "a"), "utf-8")
    assert alarms(lab.a) == alarms(elsewhere / "a.toml") == []
    assert ([each.outcome for each in stop_stand(lab.a)], rig.is_flowing) == (["stopped"], True)
    with workbench(elsewhere) as http:
        found = http.get("/api/overview").json()
        assert (found["alarms"], [each["stand"] for each in found["alarms_elsewhere"]]) == ([], ["Stand a"])
    assert (press_stop(lab.folder)[1], rig.is_flowing) == ([], False)


@pytest.mark.parametrize("text", [None, "[fluid]\nname = water"], ids=["deleted", "broken"])
def test_record_alone_is_enough_to_stop_a_pump(lab, command, text):
    rig = power_cut(lab)
    for path in lab.folder.glob("a.*"):
        path.unlink()
    if text:
        lab.a.write_text(text, "utf-8")
    done = command("stop", lab.a)
    assert (done.status, "the flow has stopped" in done.out, rig.is_flowing) == (0, True, False)


def test_rest_at_the_old_port_proves_nothing_while_the_file_cannot_be_read(lab):
    jammed(lab)
    swap(lab), lab.b.unlink()
    lab.a.write_text(lab.a.read_text("utf-8").replace("COM3", "COM4") + "[slip", "utf-8")
    (stopped,) = stop_stand(lab.a)
    assert (stopped.safe, "not valid TOML" in stopped.message, len(alarms(lab.a))) == (False, True, 1)


def test_one_stopped_pump_does_not_end_two_alarms(lab):
    first, second = power_cut(lab), power_cut(lab, "b.toml")
    first.port, second.port = "COM4", "COM5"
    lab.write("a.toml", "a", "COM4")
    answer, left = press_stop(lab.folder)
    assert ([each["safe"] for each in answer["stands"]], len(left)) == ([False, False], 2)
    assert ("a.toml and b.toml both name COM4" in left[0]["message"], first.is_flowing) == (True, False)
    lab.start("a.toml").drive_to(0.2).end()
    lab.write("b.toml", "b", "COM5")
    assert len(alarms(lab.b)) == 1
    assert (press_stop(lab.folder)[1], second.is_flowing) == ([], False)


def test_jam_after_a_swap_that_one_file_knows_of_leaves_its_own_stand_an_alarm(lab):
    power_cut(lab), power_cut(lab, "b.toml").jam(0.09)
    swap(lab), lab.write("a.toml", "a", "COM4")
    press_stop(lab.folder)
    lab.write("b.toml", "b", "COM3")
    assert [each["stand"] for each in press_stop(lab.folder)[1]] == ["Stand b"]


def test_pump_that_was_stopped_under_another_name_is_found_once_the_files_are_right(lab):
    first, second = power_cut(lab), power_cut(lab, "b.toml")
    first.port, second.port = "COM4", "COM5"
    (alarm,) = press_stop(lab.folder)[1]
    assert (alarm["stand"], "look at every rig" in alarm["message"], second.is_flowing) == (
        "Stand a",
        True,
        True,
    )
    lab.write("a.toml", "a", "COM4"), lab.write("b.toml", "b", "COM5")
    answer, left = press_stop(lab.folder)
    assert (answer["safe"], len(answer["stands"]), left, second.is_flowing) == (True, 2, [], False)


def test_unit_numbers_that_are_swapped_on_one_line_keep_the_alarm(lab):
    rig, other = power_cut(lab), lab.rigs[1]
    lab.write("b.toml", "b", "COM3", 4)
    lab.b.write_text(lab.b.read_text("utf-8").replace("unit = 1", "unit = 3"), "utf-8")
    other.port = "COM3"
    rig.give_unit(4, adc_unit=3)
    assert "but there is at COM3 (unit 4)" in stop_stand(lab.a)[0].message
    assert len(alarms(lab.a)) == 1


def test_file_that_is_both_renamed_and_broken_still_stops_its_pump(lab, command):
    rig = power_cut(lab)
    lab.a.rename(lab.folder / "z.toml").write_text("[fluid]\nname = water", "utf-8")
    assert "ALARM on Stand a" in command("check", lab.folder / "z.toml").err
    assert (command("stop", lab.folder / "z.toml").status, rig.is_flowing) == (0, False)


@pytest.mark.parametrize("file", ["b.toml", "renamed.toml"])
@pytest.mark.parametrize("port", ["COM3", "COM7"])
def test_other_stand_that_has_taken_the_pumps_port_is_no_copy(lab, file, port):
    rig = jammed(lab)
    lab.write("a.toml", "a", port), lab.b.unlink(), lab.write(file, "b", port)
    rig.port, lab.rigs[1].port = "COM9", port
    assert f"{file} now names that port" in stop_stand(lab.a)[0].message
    lab.start(file).drive_to(0.2).end()
    assert (len(alarms(lab.a)), alarms(lab.folder / file)) == (1, [])


def test_second_file_that_has_always_named_the_same_rig_raises_no_doubt(lab):
    lab.write("b.toml", "b", "COM3")
    power_cut(lab).set_by_hand(4)
    assert (len(alarms(lab.b)), stop_stand(lab.b)[0].safe, alarms(lab.a)) == (1, True, [])
