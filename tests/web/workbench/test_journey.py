"""A day's work in a real Chromium, from an empty folder, with no terminal and no editor."""

import re
import tomllib
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from flowstand.live.whereabouts import station_of
from flowstand.recordings.recording import Recording
from tests.rigs.pages import words
from tests.rigs.serving import until
from tests.rigs.stands import stand_file
from tests.rigs.workbench import BRISK, end_stations, look, opened, printing

MARKUP = '<img src=x onerror="throw 1">'
CENTRIC = '[orifice]\ntype = "centric"\npipe_diameter = "50 mm"\nbore = "25 mm"\n'


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def group(page, name):
    return page.get_by_role("group", name=name, exact=True)


def box(within, label):
    return within.get_by_label(label, exact=True)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def go(page, screen):
    page.locator(f"#to-{screen.lower()}").click()
    expect(page.locator("#title")).to_have_text(screen)


def downloaded(page, name):
    with page.expect_download() as download:
        button(page, name).click()
    return download.value.path()


@contextmanager
def rig(folder, port=0, plate=None):
    """The stand in the laboratory: `flowstand sim`, with this plate in its pipe. Gives its port."""
    arguments = ["sim", stand_file(folder, BRISK), "--listen", port]
    if plate:
        (folder / "plate.toml").write_text(plate, encoding="utf-8")
        arguments += ["--plate", folder / "plate.toml"]
    with printing("Simulating bus", *arguments) as (_, line):
        yield int(re.search(r':(\d+)"', line)[1])


def set_up(page, port):
    expect(page.get_by_role("heading", name="Welcome")).to_be_visible()
    look(page, "welcome")
    box(page, "Name").fill(f"Loop {MARKUP}")
    button(page, "Set it up").click()
    box(page, "Port").select_option(label="Network…")
    box(page, "Address").fill(f"127.0.0.1:{port}")
    box(group(page, "Device “dac”"), "Modbus address").fill("3")
    button(page, "Find the devices").click()
    expect(page.get_by_text("adc answers")).to_be_visible()
    expect(page.get_by_text("“Device dac ▸ Modbus address” set to 2")).to_be_visible()
    look(page, "connection")
    button(page, "Use these settings").click()
    expect(page.get_by_text("adc answers")).to_be_visible()
    expect(box(group(page, "Device “dac”"), "Modbus address")).to_have_value("2")

    button(page, "Channels").click()
    dp = group(page, "Δp at the plate")
    expect(group(page, "Temperature").locator(".reading")).to_contain_text("°C")
    box(dp, "At 20 mA").fill("2.4 kg")
    expect(group(dp, "Range").locator(".problem")).to_contain_text("kg")
    look(page, "channels-problem")
    box(dp, "At 20 mA").fill("2.4 kPa")
    box(dp, "Certificate").fill("K-2026/114")
    box(dp, "Time constant").fill("0.5 s")
    box(group(page, "Reference flow"), "Time constant").fill("0.1 s")
    expect(page.locator("aside")).to_contain_text("coefficient C")
    look(page, "channels")
    button(page, "Pump").click()
    box(page, "Time constant").fill("0.2 s")
    look(page, "pump")
    button(page, "Method").click()
    box(page, "Scan every").fill("100 ms")
    look(page, "method")
    button(page, "Save").click()
    expect(page.locator(".saving")).to_contain_text("✓ Saved")
    for tab, sign in (("Plate and fluid", "Density"), ("Details", "Notifications"), ("Text", "same text")):
        button(page, tab).click()
        expect(page.get_by_text(sign).first).to_be_visible()
        look(page, tab.split()[0].lower())


def start_sweep(page, name):
    for label, value in (("From Re", "11000"), ("To Re", "15000"), ("Points", "3"), ("Note", name)):
        box(page, label).fill(value)
    expect(page.get_by_text("3 points, about")).to_be_visible()
    button(page, "Start sweep").click()
    expect(page.get_by_role("dialog")).to_contain_text("Re 11000 to 15000")


def add_plate(page, bore):
    go(page, "Plates")
    follow(page, "New plate")
    box(page, "Name").fill(f"P-17 {MARKUP}")
    box(page, "Type").select_option("centric")
    box(group(page, "Bore d"), "Value").fill(bore)
    box(group(page, "Bore d"), "Uncertainty").fill("0.01 mm")
    expect(page.locator("aside")).to_contain_text("coefficient C")
    look(page, "plate-form")
    button(page, "Save").click()
    button(page, "This one is in the pipe").click()
    expect(page.locator(".plate[aria-current]")).to_contain_text("in the pipe")


def amend(page):
    go(page, "Plates")
    follow(page, "Edit")
    box(group(page, "Bore d"), "Value").fill("25 mm")
    button(page, "Save").click()
    follow(page, "Session 2")
    button(page, "Amend…").click()
    expect(page.get_by_role("dialog")).to_contain_text("Plate ▸ Bore d: 25.2 mm becomes 25 mm")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile(r"As amended\s*0\.61"))
    box(page, "Reason").fill(f"Measured again {MARKUP}")
    look(page, "amend")
    button(page, "Amend").click()
    expect(page.locator(".notice.warn")).to_contain_text(f"Measured again {MARKUP}")


def drop(page, text):
    script = """(text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "old log.csv"));
        document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(script, text)


def import_points(page):
    go(page, "Import")
    look(page, "import-empty")
    box(page, "Measured with the plate").select_option("")
    drop(page, f"{MARKUP[:10]};reference flow [dm3/s]\n0,76;0,375\n1,10;0,451\n1,49;0,525\n1,95;0,600\n")
    expect(button(page, "Import")).to_be_disabled()
    look(page, "import-doubt")
    box(page, f"What {MARKUP[:10]} holds").select_option("dp")
    expect(button(page, "State its unit")).to_be_visible()
    box(page, f"Unit of {MARKUP[:10]}").select_option("kPa")
    box(page, "State the temperature").fill("20 degC")
    page.keyboard.press("Enter")
    expect(button(page, "Take back temperature 20 degC")).to_be_visible()
    expect(page.get_by_text("4 rows: 4 series, 4 accepted")).to_be_visible()
    look(page, "import-ready")
    button(page, "Import").click()
    expect(page.get_by_role("heading", name="Session 3")).to_be_visible()


@pytest.fixture
def lab(tmp_path):
    yield tmp_path / "lab"
    end_stations(tmp_path / "lab")


def test_from_an_empty_folder_to_a_downloaded_report(page, lab, tmp_path):
    with opened(lab) as (first, url):
        with rig(tmp_path / "rig") as port:
            page.goto(url)
            set_up(page, port)
            (stand,) = lab.glob("*.toml")
            text, database = stand.read_text("utf-8"), stand.with_suffix(".db")
            assert re.search(r'"2.4 kPa"\] +# at 4 mA and at 20 mA', text)
            assert tomllib.loads(text)["channel"]["dp"]["certificate"] == "K-2026/114"

            go(page, "Measure")
            button(page, "Check").click()
            expect(page.get_by_text("Every instrument answers.")).to_be_visible()
            button(page, "Zero").click()
            expect(page.get_by_text("Zeroed 2")).to_be_visible()
            look(page, "measure")
            start_sweep(page, "segmental")
            look(page, "confirm")
            assert not station_of(database)
            button(page, "Start the pump").click()
            follow(page, "Results and report")
            expect(page.locator(".figures")).to_contain_text("3 of")
        add_plate(page, "25.2 mm")

        with rig(tmp_path / "rig", port, CENTRIC):
            go(page, "Measure")
            start_sweep(page, "centric")
            button(page, "Start the pump").click()
            expect(page.locator("#point")).to_contain_text("Point 2 of 3")
            station = station_of(database)
            first.kill()
            expect(page.locator("#banner")).to_contain_text("STALE")
            with opened(lab, url.rstrip("/").rpartition(":")[2]):
                expect(page.locator("#banner")).to_be_hidden()
                follow(page, "Results and report")
                assert station.session == 2
                assert Recording.open(database, 2).session.status == "completed"
                page.go_back()
                expect(page.locator("#plot-c_e .point")).not_to_have_count(0)
                look(page, "dashboard-ended")
                rest_of_the_day(page, lab, database)


def rest_of_the_day(page, lab, database):
    go(page, "Sessions")
    for number in (1, 2):
        box(page, f"Compare session {number}").check()
    expect(page.get_by_text("±")).to_have_count(3)
    look(page, "sessions")
    button(page, "Compare").click()
    expect(page.locator("#plot-results .legend")).to_contain_text("Session 1: segmental")
    look(page, "compare")

    def mean_c_e():
        return float(page.locator(".figure strong").first.inner_text().split()[0])

    before = mean_c_e()
    amend(page)
    # C_e goes as √(1 − β⁴)/d².
    assert mean_c_e() / before == pytest.approx((25.2 / 25) ** 2 * (0.9375 / (1 - 0.504**4)) ** 0.5, abs=5e-4)
    look(page, "results")
    report = words(downloaded(page, "Download report"))
    assert f"Measured again {MARKUP}" in report
    assert f"{mean_c_e():.4f}" in report

    follow(page, "Certificate")
    box(page, "Number").fill("2026/017")
    page.reload()
    expect(box(page, "Number")).to_have_value("2026/017")
    assert downloaded(page, "Download a draft").read_bytes().startswith(b"%PDF")
    expect(page.locator(".reasons")).to_contain_text("customer")
    look(page, "certificate")

    go(page, "Plates")
    button(page, "Adopt the calibration of session 2").click()
    look(page, "adopt")
    button(page, "Adopt it").click()
    expect(page.get_by_text("adopted", exact=True)).to_be_visible()
    expect(page.locator("#plot-history .point")).to_have_count(1)
    page.locator(".plate[aria-current]").hover()
    look(page, "plates")
    (plate,) = lab.glob("plates/*.toml")
    assert len(tomllib.loads(plate.read_text("utf-8"))["orifice"]["calibration"]["points"]) == 3

    import_points(page)
    assert Recording.open(database, 3).results()[0].result.dp == pytest.approx(760)
    until(lambda: len(list(lab.glob("reports/*-session-?.html"))) == 2)
