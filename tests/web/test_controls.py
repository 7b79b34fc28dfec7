"""A run's controls, over HTTP and on the page."""

import time

from playwright.sync_api import expect

from flowstand.daq import commands
from flowstand.live.session import Work
from tests.rigs.serving import station, until
from tests.rigs.stands import stand_file, sweep_of


def waiting(rig):
    return [command.kind for command in iter(lambda: rig.live.commands.receive(0), None)]


def test_request_that_is_sent_twice_acts_once_unless_it_is_meant(tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "DOUBLE_CLICK", 600.0)  # however slow this PC is
    with station(stand_file(tmp_path), Work(), hold_at=3) as rig:
        until(lambda: rig.live.monitor.scans == 4)
        assert ["repeated" in rig.http.post("/api/series").json() for _ in range(2)] == [False, True]
        for route, body in [("sweep", {"re": "12000"})] * 2 + [("series", None)]:
            rig.http.post(f"/api/{route}", json=body).raise_for_status()
        assert waiting(rig) == ["series", "sweep", "series"]
        rig.gate.last += 30
        until(lambda: rig.live.monitor.scans == 34)
        rig.http.post("/api/series")
        monkeypatch.setattr(commands, "DOUBLE_CLICK", 0.01)
        time.sleep(0.02)
        rig.http.post("/api/series")
        assert waiting(rig) == ["series", "series"]


def test_target_beyond_the_instruments_is_warned_of(tmp_path):
    with station(stand_file(tmp_path), Work()) as rig:
        assert rig.http.post("/api/target", json={"re": 12000}).json() == {
            "source": "simulated",
            "accepted": "target",
        }
        warnings = rig.http.post("/api/target", json={"re": 40_000}).json()["warnings"]
        assert [each.split()[6] for each in warnings] == ["dp", "reference_flow"]
        assert "beyond" in rig.http.post("/api/sweep", json={"re": "12000,140000"}).json()["warnings"][0]
        until(lambda: "sweep_ended" in [alarm["kind"] for alarm in rig.status()["alarms"]])
        assert "target_doubtful" in [event.kind for event in rig.live.recording.events()]
        rig.http.post("/api/target", json={"re": 12000})
        until(lambda: not rig.status()["alarms"])


def test_double_click_takes_one_series_and_end_run_completes(page, tmp_path, monkeypatch):
    monkeypatch.setattr(commands, "DOUBLE_CLICK", 0.0)  # the page alone must see to it
    with station(stand_file(tmp_path), Work(), speed=30) as rig:
        page.goto(str(rig.http.base_url))
        expect(
            page.get_by_role("button", name="Set Re")
        ).to_be_visible()  # the buttons stay where they are now
        page.get_by_role("button", name="Take series").dblclick(delay=60)
        until(lambda: rig.live.recording.series() and rig.status()["state"] == "monitoring")
        page.get_by_role("button", name="End run").click()
        expect(page.locator("#banner")).to_contain_text("completed")
        assert len(rig.live.recording.series()) == 1


def test_double_click_skips_one_point_and_a_sweep_has_no_end_but_its_own(page, tmp_path):
    with station(stand_file(tmp_path), sweep_of("10000:16000:7"), speed=4) as rig:
        page.goto(str(rig.http.base_url))
        expect(page.locator("#point")).to_contain_text("Point 1")
        page.get_by_role("button", name="Skip point").dblclick(delay=60)
        expect(page.locator("#point")).to_contain_text("Point 2")
        assert rig.http.post("/api/end").status_code == 409
        expect(page.get_by_role("button", name="End run")).to_be_hidden()
        assert [series.reason for series in rig.live.recording.series()] == ["skipped"]
