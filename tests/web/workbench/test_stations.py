"""Starting, finding, stopping and resuming stations, which are processes of their own."""

from dataclasses import replace

import psutil
import pytest
from playwright.sync_api import expect

from flowstand.live.connections import hook_up
from flowstand.live.whereabouts import station_of
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import load_stand
from tests.rigs.serving import command, until
from tests.rigs.stands import served, stand_file
from tests.rigs.workbench import BRISK, look, workbench

SWEEP = {"stand": "stand.toml", "targets": {"re": "11000,15000"}}


def drive_of(stand):
    with hook_up(stand, None) as hookup:
        return stand.actuator.drive_at(hookup.actuator(stand).read())


def test_a_real_pump_takes_a_confirmation_and_is_stopped_whatever_else_is_broken(tmp_path, monkeypatch):
    with served(tmp_path, "tcp", BRISK) as (path, _), workbench(tmp_path) as http:
        stand = load_stand(path)
        assert "confirmed" in http.post("/api/start", json=SWEEP).json()["detail"]
        assert not stand.database.exists()
        assert http.post("/api/start", json=SWEEP | {"confirmed": True}).json()["session"] == 1
        assert "already" in http.post("/api/start", json=SWEEP | {"confirmed": True}).json()["detail"]
        until(
            lambda: (
                ((http.get("/session/stand.db/1/api/status").json()["scan"] or {}).get("drive") or 0) > 0.2
            )
        )
        path.write_text("[fluid]\nbroken", encoding="utf-8")
        monkeypatch.setattr("flowstand.web.workbench.stations.Stations.ask", None)
        stopped = http.post("/api/stop", json={}).json()
        assert (stopped["safe"], [each["lowest"] for each in stopped["stands"]]) == (True, [False])
        assert http.get("/api/stop").json() == stopped
        assert drive_of(stand) == 0
        assert Recording.open(stand.database).session.status == "aborted"


def test_a_stop_that_reaches_no_pump_is_not_called_safe_and_a_simulated_stand_is_left_alone(tmp_path):
    with served(tmp_path, "tcp", BRISK):
        pass  # the stand file now names a port at which nothing answers
    with workbench(tmp_path) as http:
        assert http.post("/api/stop", json={"stand": "stand.toml"}).json()["safe"] is False
        http.post("/api/choice", json={"stand": "stand.toml", "plate": None, "simulated": True})
        assert http.post("/api/stop", json={"stand": "stand.toml"}).json() == {"safe": True, "stands": []}


@pytest.mark.parametrize("simulated", [False, True])
def test_a_stop_whose_safe_value_lets_the_flow_go_on_is_not_called_safe(tmp_path, simulated):
    rig = {"stand": "stand.toml", "simulated": simulated}
    with served(tmp_path, "tcp", BRISK | {'safe = "4 mA"': 'safe = "20 mA"'}), workbench(tmp_path) as http:
        assert [each["key"] for each in http.post("/api/rig", json=rig).json()["cautions"]] == [
            "actuator.safe"
        ]
        http.post("/api/start", json=SWEEP | rig | {"confirmed": True}).raise_for_status()
        until(lambda: http.get("/session/stand.db/1/api/status").json()["point"])
        assert http.post("/api/stop", json={}).json()["safe"] is False
        assert len(http.get("/api/overview").json()["alarms"]) == (not simulated)
        http.post("/api/seen-to", json={"database": "stand.db", "session": 1}).raise_for_status()
        assert http.get("/api/overview").json()["alarms"] == []


def test_a_pump_left_running_is_on_every_screen_until_a_stop_is_confirmed(page, tmp_path):
    with served(tmp_path, "tcp", BRISK) as (_, simulation), workbench(tmp_path) as http:
        valve = simulation.instruments.plant.valve
        http.post("/api/start", json=SWEEP | {"confirmed": True}).raise_for_status()
        until(lambda: (simulation.instruments.plant.drive or 0) > 0.3)
        sound, valve.traits = valve.traits, replace(valve.traits, leak=0.6)
        http.post("/session/stand.db/1/api/abort")
        http.post("/api/choice", json={"stand": "stand.toml", "plate": None, "simulated": True})
        page.goto(f"{http.base_url}#/sessions")
        expect(page.locator(".standing")).to_contain_text("STOP THE PUMP BY HAND")
        expect(page.get_by_text("not safe at its end")).to_be_visible()
        look(page, "standing")
        valve.traits = sound
        page.get_by_role("button", name="Stop", exact=True).click()
        expect(page.locator(".stopped")).to_contain_text("the flow has stopped")
        expect(page.locator(".standing")).to_have_count(0)


def test_a_flow_that_falls_only_to_its_floor_is_not_called_stopped(page, tmp_path):
    with served(tmp_path, "tcp", BRISK, '[simulation.valve]\nleak = "12 %"'), workbench(tmp_path) as http:
        page.goto(str(http.base_url))
        expect(page.get_by_role("button", name="Check")).to_be_visible()
        page.get_by_role("button", name="Stop").click()
        expect(page.locator(".stopped strong")).to_have_text("Turned down, but it still flows")


def test_a_terminals_sweep_is_found_stopped_over_a_dialog_and_resumed_after_a_kill(page, tmp_path):
    database = tmp_path / "stand.db"
    sweep = ("sweep", stand_file(tmp_path), "--re", "11000:16000:6", "--sim", "--speed", 20, "--port", 0)
    with workbench(tmp_path) as http, command(*sweep):
        http.post("/api/choice", json={"stand": "stand.toml", "plate": None, "simulated": True})
        until(lambda: station_of(database) and Recording.open(database).series())
        http.post(
            "/session/stand.db/1/api/pause"
        ).raise_for_status()  # so that a slow browser finds it at work
        page.goto(str(http.base_url))
        page.get_by_role("link", name="Watch").click()
        page.locator("#series-rows button").first.click()
        page.get_by_role("dialog").get_by_role("button", name="Stop").click()
        expect(page.locator(".ending")).to_contain_text("was aborted by Stop")
        expect(page.locator(".stopped")).to_contain_text("Stopped")  # on the page that has been loaded since

        page.get_by_role("button", name="Resume sweep").click()
        expect(page.locator("#point")).to_contain_text("Point")
        page.get_by_role("button", name="Pause").click()
        look(page, "dashboard")
        psutil.Process(station_of(database).pid).kill()
        expect(page.locator(".ending")).to_contain_text("was cut short")
        page.evaluate("sessionStorage.setItem('flowstand.speed', 'max')")
        page.get_by_role("button", name="Resume sweep").click()
        expect(page.locator(".ending")).to_contain_text("all 6 points taken")
        # Also the plots that are scrolled out of sight have every point, and no rolling one.
        drawn = "(id) => document.getElementById(id).data?.filter((t) => /Accepted|Rolling/.test(t.name))"
        for plot in ("plot-c_e", "plot-q_m", "plot-U_q_m"):
            until(lambda plot=plot: [len(trace["x"]) for trace in page.evaluate(drawn, plot) or ()] == [6])
