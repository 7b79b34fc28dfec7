"""Stand files, plates and databases through the workbench's routes."""

import shutil
import tomllib
from statistics import fmean

import pytest

from flowstand.recordings.amending import amend
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import load_stand
from tests.rigs.pages import imported, words
from tests.rigs.serving import until
from tests.rigs.stands import ROOT, stand_file
from tests.rigs.workbench import workbench

STAND = {"role": "stand", "file": "stand.toml"}
SESSION = {"database": "stand.db", "session": 1}


def edited(http, change):
    read = http.get("/api/file", params=STAND).json()
    values = tomllib.loads(read["text"])
    change(values)
    return STAND | read | {"values": values}


def test_a_form_changes_only_its_own_line_and_never_overwrites_a_change_by_hand(tmp_path):
    path = stand_file(tmp_path)
    before = path.read_text("utf-8")
    with workbench(tmp_path) as http:
        draft = edited(http, lambda values: values["channel"]["dp"].update(range=["0 kPa", "3,5 kPa"]))
        assert http.post("/api/file", json=draft).json()["problems"] == []
        assert path.read_text("utf-8") == before.replace('"2.4 kPa"', '"3,5 kPa"')
        draft = edited(http, lambda values: values.update(name="Form"))
        path.write_text(f"# by hand\n{before}", encoding="utf-8")
        assert http.post("/api/file", json=draft).status_code == 409
    assert path.read_text("utf-8").startswith("# by hand")


def test_a_problem_has_the_key_of_its_field_and_is_not_saved(tmp_path):
    before = stand_file(tmp_path).read_text("utf-8")
    with workbench(tmp_path) as http:
        draft = edited(http, lambda values: values["channel"]["dp"]["uncertainty"][1].update(limit="1 kg"))
        (problem,) = http.post("/api/file", json=draft).json()["problems"]
    assert problem["key"] == "channel.dp.uncertainty[2].limit"
    assert (tmp_path / "stand.toml").read_text("utf-8") == before


def test_a_dimension_with_no_uncertainty_gets_a_caution_at_its_field(tmp_path):
    stand_file(tmp_path)
    with workbench(tmp_path) as http:
        assert http.post("/api/file", json=edited(http, lambda _: None)).json()["cautions"] == []
        draft = edited(http, lambda values: values["orifice"].update(pipe_diameter="50 mm"))
        assert [each["key"] for each in http.post("/api/file", json=draft).json()["cautions"]] == [
            "orifice.pipe_diameter"
        ]


def test_a_broken_file_or_database_hides_nothing_else(swept):
    (swept / "broken.toml").write_text('[fluid]\nname = "water', encoding="utf-8")
    (swept / "broken.db").write_text("no database", encoding="utf-8")
    with workbench(swept) as http:
        assert [s["file"] for s in http.get("/api/overview").json()["stands"]] == [
            "broken.toml",
            "stand.toml",
        ]
        listed = http.get("/api/sessions").json()
    assert [row["session"] for row in listed["sessions"]] == [1]
    assert "broken.db" in listed["problems"][0]


@pytest.mark.parametrize("template", ["segmental", "centric", "eccentric", "air"])
def test_each_template_gives_a_budget_and_a_plan_that_saturates_nothing(tmp_path, template):
    with workbench(tmp_path) as http:
        name = http.post("/api/stands", json={"name": "Pętla: con", "template": template}).json()["file"]
        text = http.get("/api/file", params={"role": "stand", "file": name}).json()["text"]
        assert (
            http.post("/api/draft", json={"role": "stand", "file": name, "text": text}).json()["budget"][
                "U_q_m"
            ]
            > 0
        )
        low, high = http.post("/api/rig", json={"stand": name}).json()["suggested_re"]
        found = http.post(
            "/api/forecast", json={"stand": name, "targets": {"re": f"{low}:{high}:3", "updown": True}}
        ).json()
    assert (found["count"], [point["warnings"] for point in found["points"]]) == (6, [[], [], []])
    assert load_stand(tmp_path / name).sections.metadata == {}  # the template's are of another rig
    assert load_stand(tmp_path / name).database == tmp_path / "pętla-con.db"


def test_a_released_database_is_browsed_unwritten_and_backed_up_before_an_amendment(tmp_path):
    released = next((ROOT / "tests" / "released").rglob("*.db"))
    database = tmp_path / "stand.db"
    shutil.copy(released, database)
    text = Recording.open(database, 1).stand.text
    (tmp_path / "stand.toml").write_text(text.replace('"150 kPa"', '"160 kPa"'), encoding="utf-8")
    with workbench(tmp_path) as http:
        assert http.get("/api/sessions").json()["sessions"]
        for route in (
            "api/results",
            "api/outline",
            "api/certificate",
            "session/stand.db/1/api/sessions/1/series",
        ):
            assert http.get(route, params=SESSION).status_code == 200
        amending = SESSION | {"stand": "stand.toml"}
        assert http.post("/api/amend", json=amending).json()["changes"] == [
            'fluid.pressure: "150 kPa" becomes "160 kPa"'
        ]
        assert database.read_bytes() == released.read_bytes()
        backup = http.post("/api/amend", json=amending | {"reason": "gauge"}).json()["backup"]
        assert http.get("/session/stand.db/1/api/status").json()["amended"]["reason"] == "gauge"
        assert {row["database"] for row in http.get("/api/sessions").json()["sessions"]} == {"stand.db"}
    assert Recording.open(tmp_path / backup, 1).amendments == []


def mean_error(recording):
    return fmean(taken.result.q_m / taken.result.q_ref - 1 for taken in recording.results())


def test_an_adopted_calibration_gives_the_reference_flow_and_needs_the_same_plate(swept):
    path, adopting = swept / "stand.toml", SESSION | {"stand": "stand.toml"}
    text = path.read_text("utf-8")
    amend(swept / "stand.db", "Otwór", stand_file(swept, {'"150 kPa"': '"151 kPa"'}, name="corrected.toml"))
    with workbench(swept) as http:
        path.write_text(text.replace("490.874 mm^2", "500 mm^2"), encoding="utf-8")
        assert "the plate has changed" in http.post("/api/adopt", json=adopting).json()["detail"]
        path.write_text(text, encoding="utf-8")
        for _ in range(2):
            assert http.post("/api/adopt", json=adopting).status_code == 200
    adopted = path.read_text("utf-8")
    assert (adopted.count("[orifice.calibration]"), adopted.count("SIMULATED DATA")) == (1, 1)
    assert "# at 4 mA and at 20 mA" in adopted
    assert "Otwór" in adopted
    assert load_stand(path).sections.metadata["calibrated_by"].startswith("SIMULATED session 1")
    assert abs(mean_error(Recording.open(swept / "stand.db", 1))) > 2e-3
    assert abs(mean_error(Recording.open(swept / "stand.db", 1, path))) < 2e-4


def test_an_adopted_calibration_is_outdated_by_a_change_and_never_judges_its_own_session(swept):
    path, rig = swept / "stand.toml", {"stand": "stand.toml"}
    with workbench(swept) as http:

        def outdated():
            return http.post("/api/adoption", json=rig).json()["outdated"]

        http.post("/api/adopt", json=SESSION | rig).raise_for_status()
        assert http.post("/api/adoption", json=rig).json() == SESSION | {"outdated": False}
        assert "shows nothing" in " ".join(Recording.open(swept / "stand.db", 1, path).notices())
        path.write_text(path.read_text("utf-8").replace('"2.4 kPa"', '"2.45 kPa"'), encoding="utf-8")
        amended = http.post("/api/amend", json=SESSION | rig | {"reason": "its label"}).json()
        assert [change.partition(":")[0] for change in amended["changes"]] == ["channel.dp.range"]
        assert "calibration" not in http.get("/api/outline", params=SESSION).json()["finding"]
        assert outdated()
        http.post("/api/adopt", json=SESSION | rig).raise_for_status()
        assert not outdated()
        http.post("/session/stand.db/1/api/sessions/1/series/2/exclude", json={"reason": "air"})
        assert outdated()
    (swept / "other.toml").write_text(
        '[orifice]\ntype = "centric"\npipe_diameter = "50 mm"\nbore = "25 mm"\n', encoding="utf-8"
    )
    assert "calibrated_by" not in load_stand(path, swept / "other.toml").sections.metadata


def test_real_data_under_a_simulated_calibration_is_flagged_and_gets_no_certificate(swept):
    with workbench(swept) as http:
        http.post("/api/adopt", json=SESSION | {"stand": "stand.toml"}).raise_for_status()
        table = "dp [kPa],reference flow [dm3/s],temperature [degC]\n1.10,0.451,20\n1.49,0.525,20\n"
        recording = imported(swept / "stand.toml", table)
        assert all("calibration_simulated" in taken.result.flags for taken in recording.results())
        made = http.post(
            "/api/certificate", json=SESSION | {"session": 2, "values": {}, "draft": False}
        ).json()
    assert any("calibration is simulated" in reason for reason in made["reasons"])


def test_the_report_that_a_sweep_left_follows_an_amendment_an_exclusion_and_a_note(swept):
    report = Recording.open(swept / "stand.db").report_path
    report.parent.mkdir(exist_ok=True)
    report.write_text("the old results", encoding="utf-8")
    stand_file(swept, {"490.874 mm^2": "495 mm^2"})
    with workbench(swept) as http:
        preview = http.post("/api/amend", json=SESSION | {"stand": "stand.toml"}).json()
        before, after = (preview[key]["mean_c_e"]["value"] for key in ("before", "after"))
        m = 495 / 1963.495  # C_e goes as √(1 − m²)/m
        assert after / before == pytest.approx(0.25 / m * ((1 - m**2) / (1 - 0.25**2)) ** 0.5, abs=1e-5)
        assert report.read_text("utf-8") == "the old results"
        http.post("/api/amend", json=SESSION | {"stand": "stand.toml", "reason": "measured anew"})
        dashboard = "/session/stand.db/1/api/sessions/1"
        http.post(f"{dashboard}/series/2/exclude", json={"reason": "air in the line"}).raise_for_status()
        http.post(f"{dashboard}/notes", json={"text": "bled the lines"}).raise_for_status()
        until(report.exists)
    assert all(said in words(report) for said in ("measured anew", "air in the line", "bled the lines"))
