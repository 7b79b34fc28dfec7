import hashlib
import shutil
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from flowstand.daq.records import Exclusion
from flowstand.errors import FlowstandError, InputError
from flowstand.recordings.amending import amend
from flowstand.recordings.recording import Recording
from flowstand.report.certificate import conformity, register
from flowstand.storage.amendments import read_certificates
from flowstand.storage.recorder import write_records
from tests.rigs.certificates import DETAILS, as_if_live, certify, measured, named, table_of, xml_text
from tests.rigs.pages import imported
from tests.rigs.stands import ROOT, stand_file

WIDER_OPENING = {"490.874 mm^2": "495.783 mm^2"}  # by 1 %


def change(recording, statement):
    with closing(sqlite3.connect(recording.database.path)) as connection, connection:
        connection.execute(statement)


def amended(recording, changes=WIDER_OPENING):
    corrected = stand_file(recording.database.path.parent, named() | changes, name="corrected.toml")
    return amend(recording.database.path, "the opening was measured again", corrected).recording


def test_issued_certificate_is_recorded_and_can_be_written_again(tmp_path, monkeypatch):
    recording = measured(tmp_path)
    first, file = certify(recording, "c.pdf")
    (row,) = read_certificates(recording.database, 1)
    assert (first.reasons, row.number, row.digest) == ([], "2026/017", first.content.digest)
    monkeypatch.setattr(time, "time", lambda: first.time + 1e6)
    assert certify(recording, "again.pdf")[1].read_bytes() == file.read_bytes()
    digital, xml = certify(recording)
    assert digital.time == first.time
    hashes = [row.details["sha256"] for row in read_certificates(recording.database)]
    assert hashes == [hashlib.sha256(each.read_bytes()).hexdigest() for each in (file, xml)]


@pytest.mark.parametrize(
    ("stand", "details", "reason"),
    [
        ({}, {"ambient": " \t"}, "lack ambient"),
        ({}, {"item": {"name": "Plate"}}, "lack item.serial"),
        ({}, {"replaces": "2019/4"}, "what has changed since 2019/4"),
        ({}, {"draft": True}, "asked for"),
        ({'serial = "S-2"': 'serial = " "'}, {}, "reference_flow is unnamed: it lacks serial"),
        ({'certificate = "K-3"': ""}, {}, "temperature is unnamed: it lacks certificate"),
        ({"2091-01-01": "2020-01-01"}, {}, "dp is overdue"),
        ({"2091-01-01": "2020-01-01"}, {"date": "2020-01-02"}, "dp is overdue"),
        ({'{ name = "Pt100", limit = "0.3 K" }': ""}, {}, "temperature has no uncertainty"),
        ({'limit = "0.3 K"': 'limit = "0 K"'}, {}, "temperature has no uncertainty"),
        ({'"0.15 % of span"': '"50 % of span"'}, {}, "series 1 cannot be checked"),
    ],
)
def test_each_lack_alone_makes_a_draft_that_is_not_recorded(tmp_path, stand, details, reason):
    recording = measured(tmp_path, changes=stand)
    (found,) = certify(recording, **details)[0].reasons
    assert reason in found
    assert read_certificates(recording.database) == []


def test_instrument_is_judged_on_the_day_of_the_calibration(tmp_path):
    certificate, file = certify(measured(tmp_path, changes={"2091-01-01": "2020-01-01"}), date="2020-01-01")
    assert (certificate.reasons, xml_text(file, "endPerformanceDate")) == ([], "2020-01-01")


def test_instrument_that_falls_due_during_a_session_is_overdue(swept):
    recording = as_if_live(swept / "stand.db")
    midnight = 1577923200  # 2020-01-02, UTC
    change(recording, f"UPDATE sessions SET started = {midnight - 60}")
    change(recording, f"UPDATE scans SET time = {midnight - 60} + elapsed")
    certificate, file = certify(amended(recording, {"2091-01-01": "2020-01-01"}))
    assert ["dp is overdue" in reason for reason in certificate.reasons] == [True]
    assert [xml_text(file, f"{end}PerformanceDate") for end in ("begin", "end")] == [
        "2020-01-01",
        "2020-01-02",
    ]
    with pytest.raises(InputError, match="was recorded on 2020-01-01"):
        certify(recording, date="2021-05-05")


def test_simulated_data_stays_a_draft_whatever_is_amended(swept):
    (reason,) = certify(amended(Recording.open(swept / "stand.db")))[0].reasons
    assert "simulated" in reason


def test_standing_diagnosis_makes_a_draft(tmp_path):
    rooted = table_of(6, 0.6006 * np.sqrt(np.linspace(800, 2200, 6) / 2400))  # Δp's root was read as Δp
    (reason,) = certify(imported(stand_file(tmp_path, named()), rooted))[0].reasons
    assert "square_root_mismatch" in reason


def test_excluding_a_listed_series_outdates_the_certificate(tmp_path):
    recording = measured(tmp_path)

    def exclude(series):
        with recording.database.writing() as connection:
            write_records(connection, 1, [Exclusion(0.0, series, "air in the line")])
        return Recording.open(recording.database.path)

    certify(exclude(1))
    assert Recording.open(recording.database.path).to_replace == []
    assert "2026/017 was issued before the results changed" in (later := exclude(2)).notices()[-1]
    assert "name it under “replaces”" in certify(later, number="2026/018")[0].reasons[0]
    assert certify(later, number="2026/018", replaces="2026/017")[0].reasons == []
    assert Recording.open(recording.database.path).to_replace == []


def test_amended_session_needs_a_replacement_that_says_what_changed(tmp_path):
    recording = measured(tmp_path)
    original = certify(recording)[1].read_bytes()
    assert amended(recording).to_replace == ["2026/017"]
    with pytest.raises(InputError, match=r"2026/017 was issued .* measured again"):
        certify(recording)
    assert (tmp_path / "certificate.xml").read_bytes() == original
    assert "name it under “replaces”" in certify(recording, number="2026/018")[0].reasons[0]
    stale = Recording.open(recording.database.path, as_recorded=True)
    assert "leave the amendment out" in certify(stale, number="2026/018", replaces="2026/017")[0].reasons[0]

    replacement, file = certify(recording, number="2026/018", replaces="2026/017")
    assert (replacement.reasons, xml_text(file, "replacedUniqueIdentifier")) == ([], "2026/017")
    said = xml_text(file, "declaration/content")
    assert "the opening was measured again. C_e changes by up to −1.06 %" in said  # 1 %/(1 − m²)
    assert "must be replaced" not in file.read_text("utf-8")
    assert Recording.open(recording.database.path).to_replace == []
    assert "replace that one" in certify(recording, number="2026/019", replaces="2026/017")[0].reasons[0]


@pytest.mark.parametrize(
    ("statement", "details", "difference"),
    [
        ("SELECT 1", {"customer": DETAILS["laboratory"]}, "customer.name, customer.address"),
        ("SELECT 1", {"tolerance": "2 %"}, "details differ: tolerance"),
        ("INSERT INTO exclusions VALUES (1, 1, 2, 0, 'air')", {}, "Series 2 is left out"),
        ("UPDATE scans SET elapsed = elapsed + 1", {}, "samples differ"),
    ],
)
def test_a_number_belongs_to_one_content(tmp_path, statement, details, difference):
    recording = measured(tmp_path)
    certify(recording)
    change(recording, statement)
    with pytest.raises(InputError, match=difference):
        certify(recording, **details)
    replacement, _ = certify(recording, number="2026/018", replaces="2026/017", **details)
    assert (replacement.reasons, difference in " ".join(replacement.changes)) == ([], True)


def test_a_number_belongs_to_one_session_and_is_void_once_replaced(tmp_path):
    first, second = measured(tmp_path), measured(tmp_path)
    certify(first)
    with pytest.raises(InputError, match="session 2, not 1"):
        certify(second)
    certify(second, number="2026/018", replaces="2026/017")
    assert certify(first)[0].reasons == ["Certificate 2026/017 has been replaced by 2026/018."]


def test_none_is_issued_without_its_record(tmp_path, monkeypatch):
    def full_disk(*_):
        raise FlowstandError("the disk is full")

    monkeypatch.setattr(register, "add_certificate", full_disk)
    with pytest.raises(FlowstandError, match="disk is full"):
        certify(measured(tmp_path))
    assert not list(tmp_path.glob("certificate*"))


def test_draft_does_not_write_a_released_database(tmp_path):
    old = shutil.copytree(ROOT / "tests" / "released" / "0001", tmp_path / "old")
    before = (old / "stand.db").read_bytes()
    assert certify(Recording.open(old / "stand.db", 1))[0].reasons
    assert (old / "stand.db").read_bytes() == before


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"authorized_by": "A"}, "did you mean 'authorised_by'"),
        ({"tolerance": 1.5}, "tolerance: the unit is missing"),
        ({"laboratory": {"country": "UK"}}, "laboratory.country: 'UK' is no code"),
        ({"replaces": "2026/017"}, "a number of its own"),
        ({"changes": "none"}, "goes with replaces"),
        ({"number": "9" * 61}, "room for 60"),
        ({"date": "31.03.2026"}, "like 2026-03-31"),
        ({"date": "2999-01-01"}, "after the data was imported"),
        ({"name": "c.docx"}, r"\.pdf file, or an \.xml"),
        ({"name": "c.pdf", "remarks": "\U00013000\U0001cf00\U0002a6d6"}, "no font on this PC"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, details, message):
    recording = measured(tmp_path)
    with pytest.raises(InputError, match=message):
        certify(recording, **details)
    assert (read_certificates(recording.database), list(tmp_path.glob("c*"))) == ([], [])


def test_session_with_no_reference_flow_has_nothing_to_certify(tmp_path):
    with pytest.raises(InputError, match="no reference flow"):
        certify(imported(stand_file(tmp_path), "dp [Pa],temperature [degC]\n1000,20\n"))


@pytest.mark.parametrize("sign", [1, -1])
def test_each_limit_of_the_decision_rule_belongs_to_the_better_verdict(sign):
    found = [conformity.decide(sign * d, 1, 4) for d in (3, 3.01, 4, 4.01, 5, 5.01)]
    assert found == ["pass", *["conditional pass"] * 2, *["conditional fail"] * 2, "fail"]
    assert conformity.decide(0, 5, 4) == "conditional pass"  # U is larger than the tolerance


def test_each_series_has_its_verdict_and_the_item_the_worst(tmp_path):
    """U(C_e) is near 1 % here."""
    recording = measured(tmp_path, 4, 0.6006 * np.array([1.002, 0.985, 1.025, 0.965]))
    _, file = certify(recording, tolerance="2 %")
    assert xml_text(file, "conformityXMLList") == "pass conditionalPass conditionalFail fail"
    assert xml_text(file, "conformity") == "fail"
