"""The red strip, Stop and Cancel in a browser, with stations that are real processes where that matters."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from flowstand.live.whereabouts import station_of
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import load_stand
from tests.rigs.guarded import ENDLESS, flow, sweeping
from tests.rigs.serving import browsing, until
from tests.rigs.stands import flowstand, served, stand_file
from tests.rigs.virtual_lab import jammed, power_cut, virtual_lab
from tests.rigs.workbench import BRISK, look, workbench

START = {"stand": "stand.toml", "targets": {"re": "12000"}, "confirmed": True}


def test_power_cut_and_swapped_adapters_with_real_processes(page, tmp_path):
    with (
        served(tmp_path, "tcp", ENDLESS) as (path, ours),
        served(tmp_path / "b", "tcp", ENDLESS) as (other, idle),
    ):
        with sweeping(path, ours) as (station, guard):
            for step in ("suspend", "kill"):
                for process in (psutil.Process(station.pid), *guard):
                    getattr(process, step)()
        first, second = ours.wires["rs485"], idle.wires["rs485"]
        first.__dict__, second.__dict__ = (
            second.__dict__,
            first.__dict__,
        )  # each port now leads to the other rig
        texts = [each.read_text("utf-8") for each in (path, other)]
        path.write_text(texts[1], "utf-8"), other.write_text(texts[0], "utf-8")
        with workbench(tmp_path) as http:
            page.goto(str(http.base_url))
            expect(page.locator(".standing")).to_contain_text("MAY STILL BE RUNNING")
            assert "ALARM" in flowstand("sessions", tmp_path / "stand.db").stderr
            look(page, "power-cut")
            page.get_by_role("button", name="Stop", exact=True).click()
            expect(page.locator(".stopped strong")).to_have_text("Stopped")
            expect(page.locator(".standing")).to_have_count(0)
        assert (flow(ours) < 0.02, idle.instruments.plant.drive) == (True, None)


def test_strip_comes_and_goes_on_every_open_page(page, tmp_path):
    with virtual_lab(tmp_path / "lab", tmp_path / "locks") as lab, workbench(lab.folder) as http:
        lab.start("b.toml").end()
        rig = jammed(lab)
        with browsing(lab.folder / "a.db") as alone:
            pages = [page, page.context.new_page(), page.context.new_page()]
            addresses = [f"{http.base_url}session/b.db/1/", f"{http.base_url}#/plates", str(alone.base_url)]
            strips = [each.locator(".standing, #pump-alarms p") for each in pages]
            for each, address, strip in zip(pages, addresses, strips, strict=True):
                each.goto(address)
                expect(strip).to_contain_text("STOP THE PUMP BY HAND")
            look(pages[0], "dashboard-strip"), look(pages[2], "own-dashboard-strip")
            rig.jam(0.0)
            page.get_by_role("button", name="Stop", exact=True).click()
            for strip in strips:
                expect(strip).to_have_count(0)
            power_cut(lab).set_by_hand(4)
            for strip in strips:
                expect(strip).to_contain_text("MAY STILL BE RUNNING")
            page.get_by_role("button", name="Stop", exact=True).click()
            expect(page.locator(".stopped strong")).to_have_text("No flow was found")
            look(page, "found-at-rest")


def test_alarm_of_another_folder_is_shown_and_a_stand_set_by_hand_is_told_so(page, tmp_path):
    with virtual_lab(tmp_path / "lab", tmp_path / "locks") as lab:
        power_cut(lab)
        with workbench(stand_file(tmp_path / "other", without=["actuator"]).parent) as http:
            page.goto(str(http.base_url))
            expect(page.locator(".standing")).to_contain_text("that folder's workbench")
            page.get_by_role("button", name="Stop", exact=True).click()
            expect(page.locator(".stopped strong")).to_have_text("Stop the flow by hand")
            look(page, "elsewhere")
            page.get_by_role("button", name="I have stopped it by hand").click()
            until(lambda: not http.get("/api/alarms").json()["alarms_elsewhere"])


@pytest.mark.parametrize("how", ["Cancel", "Escape"])
def test_cancel_just_after_start_the_pump_starts_nothing(page, tmp_path, how):
    with served(tmp_path, "tcp", BRISK) as (_, simulation), workbench(tmp_path) as http:
        page.goto(str(http.base_url))
        page.get_by_role("button", name="Start sweep").click()
        with page.expect_response("**/api/start") as started:
            page.get_by_role("button", name="Start the pump").click()
            page.wait_for_timeout(300)
            page.get_by_role("button", name="Cancel").click() if how == "Cancel" else page.keyboard.press(how)
        expect(page.locator("#toast")).to_contain_text("Cancelled")
        until(lambda: not station_of(tmp_path / "stand.db"))
        assert not simulation.instruments.plant.drive, started.value.text()
        assert "/session/" not in page.url


def test_cancel_counts_before_its_start_and_after_it_and_stop_names_a_starting_stand_once(tmp_path):
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation), workbench(tmp_path) as http:
        assert http.post("/api/cancel", json={"key": "early"}).json() == {"aborted": False}
        assert "stopped before" in http.post("/api/start", json=START | {"key": "early"}).json()["detail"]
        assert not load_stand(path).database.exists()

        with ThreadPoolExecutor() as threads:
            starting = threads.submit(http.post, "/api/start", json=START)
            until(lambda: list(tmp_path.glob(".flowstand/stations/*")))
            answer = http.post("/api/stop", json={"stand": "stand.toml"}).json()
            assert ([each["outcome"] for each in answer["stands"]], starting.result().is_error) == (
                ["stopped"],
                True,
            )

        session = http.post("/api/start", json=START | {"key": "late"}).json()["session"]
        assert "twice" in http.post("/api/start", json=START | {"key": "late"}).json()["detail"]
        assert http.post("/api/cancel", json={"key": "late"}).json() == {"aborted": True}
        until(lambda: not station_of(tmp_path / "stand.db"))
        assert (Recording.open(tmp_path / "stand.db", session).session.status, flow(simulation) < 0.02) == (
            "aborted",
            True,
        )


def test_cancel_as_the_session_is_being_stored_leaves_none_that_looks_cut_short(tmp_path):
    database = tmp_path / "stand.db"
    with (
        served(tmp_path, "tcp", ENDLESS) as (_, simulation),
        workbench(tmp_path) as http,
        ThreadPoolExecutor() as threads,
    ):
        starting = threads.submit(http.post, "/api/start", json=START | {"key": "one"})
        until(database.exists)
        assert http.post("/api/cancel", json={"key": "one"}).is_success
        starting.result(), until(lambda: not station_of(database))
        assert (Recording.open(database).session.status, simulation.instruments.plant.drive) == ("aborted", 0)


def test_amendment_that_is_sent_twice_is_stored_once(swept):
    stand_file(swept, {"490.874 mm^2": "495 mm^2"})
    body = {"database": "stand.db", "session": 1, "stand": "stand.toml", "reason": "measured anew"}
    with workbench(swept) as http, ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda _: http.post("/api/amend", json=body).status_code, range(4)))
    assert (sorted(answers), len(Recording.open(swept / "stand.db").amendments)) == ([200, 422, 422, 422], 1)


def test_certificate_is_written_anew_and_not_moved_out_of_its_private_folder(swept, monkeypatch):
    """On Windows a file takes its rights from the folder in which it was made."""
    moves, replace = [], Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda old, new: moves.append((old.parent, new.parent)) or replace(old, new)
    )
    with workbench(swept) as http:
        made = http.post("/api/certificate", json={"database": "stand.db", "session": 1, "values": {}}).json()
    assert (swept / made["file"]).read_bytes().startswith(b"%PDF")
    assert [old for old, new in moves if new.name == "reports"] == [swept / "reports"]
