"""The page in a real Chromium."""

import csv
import math
import re

from playwright.sync_api import expect

from flowstand.analysis.uncertainty.rounding import plus_minus
from flowstand.live.session import Work
from flowstand.recordings.recording import Recording
from tests.rigs.serving import browsing, cable, client, command, replaying, station, until
from tests.rigs.stands import EXAMPLES, flowstand, flowstand_json, simulate, stand_file, sweep_of

MARKUP = '<img src=x onerror="throw 1"><a href="x">&amp;</a>'
BROKEN_WIRE = (
    '[[simulation.fault]]\nkind = "open_loop"\ntarget = "temperature"\nat = "40 s"\nduration = "5 s"\n'
)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def trace(page, plot, name):
    script = "([plot, name]) => document.getElementById(plot).data?.find((t) => t.name === name)"
    return page.evaluate(script, [f"plot-{plot}", name]) or {"x": [], "y": []}


def test_a_sweep_is_shown_with_the_numbers_of_the_results_command(page, tmp_path):
    with station(stand_file(tmp_path), sweep_of("11000,13000,15000"), math.inf, hold_at=0) as rig:
        number = rig.advance_to(point=2, sample=15)
        page.goto(str(rig.http.base_url))
        expect(page.locator("#station")).to_have_attribute("data-scan", str(number))
        status = rig.status()
        rolling, dp = status["rolling"], status["scan"]["readings"]["dp"]
        expect(page.locator("#source")).to_have_text("simulated")
        expect(page.locator("#point")).to_have_text("Point 2 of 3 · Re 13000")
        expect(page.locator("#message")).to_have_text(f"sample {status['sample']} of 30")
        for key, unit in (("q_m", " kg/s"), ("c_e", ""), ("re", "")):
            shown = plus_minus(rolling[key], rolling[f"U_{key}"]) + unit
            expect(page.locator(f"#tile-{key} .figure")).to_have_text(shown)
        # U is 2 × 2.4 kPa × √(0.15 %² + 0.1 %²)/√3 = 0.0050 kPa, and the loop spans 2.4 kPa with 16 mA.
        expect(page.locator("#tile-dp .figure")).to_have_text(f"{dp['value'] / 1000:.4f} kPa")
        expect(page.locator("#tile-dp .remark")).to_have_text(f"✓ ok · {4 + dp['value'] / 150:.2f} mA")
        until(lambda: trace(page, "c_e", "Rolling")["x"] == [rolling["re"]])

        rig.gate.last = math.inf
        expect(page.locator("#banner")).to_contain_text("The session has finished (completed")
        series = flowstand_json("results", tmp_path / "stand.db")["series"]
        expect(page.locator("#series-rows tr")).to_have_count(3)
        for row, taken in zip(page.locator("#series-rows tr").all(), reversed(series), strict=True):
            cells = row.locator("td").all_inner_texts()
            assert cells[2:4] == [f"{taken['re']:.0f}", f"{taken['dp'] / 1000:#.5g}"]
            assert cells[5:7] == [plus_minus(taken[key], taken[f"U_{key}"]) for key in ("q_m", "c_e")]
        until(lambda: trace(page, "c_e", "Accepted")["y"] == [taken["c_e"] for taken in series])
        assert trace(page, "c_e", "Accepted")["error_y"]["array"] == [taken["U_c_e"] for taken in series]
        page.locator("#uncertainty").scroll_into_view_if_needed()
        until(lambda: trace(page, "U_q_m", "Accepted")["y"] == [taken["U_q_m"] for taken in series])


def test_each_control_of_a_run(page, tmp_path):
    quiet = '[simulation]\nscatter = "0.03 %"'  # so that the series passes, at whichever scan the click comes
    with station(stand_file(tmp_path, extra=quiet), Work(), speed=30) as rig:
        page.goto(str(rig.http.base_url))
        button(page, "Set Re…").press("Enter")
        page.keyboard.type("12000\n")
        expect(page.locator("#point")).to_have_text("Re 12000")
        button(page, "Take series").click()
        expect(page.locator("#series-rows tr")).to_contain_text(["accepted"])

        button(page, "Pause").click()
        expect(page.locator("#state")).to_have_text("paused")
        expect(button(page, "Take series")).to_be_disabled()
        page.get_by_label("Note", exact=True).fill("valve 3 drips")
        button(page, "Add note").click()
        expect(page.locator("#events")).to_contain_text("Note: valve 3 drips")
        button(page, "Series 1").press("Enter")
        expect(page.locator("#samples tr")).to_have_count(1 + 30)
        expect(page.locator("#series-budgets")).to_contain_text("opening area")
        page.get_by_label("Reason for excluding").fill("air in the line")
        button(page, "Exclude this series").click()
        expect(page.locator("#series-rows")).to_contain_text("excluded: air in the line")
        button(page, "Resume").click()

        button(page, "Sweep…").click()
        page.get_by_label("Targets of Re").fill("12,000")
        button(page, "Start the sweep").click()
        expect(page.locator("#sweep-form .problem")).to_contain_text("thousands separators")
        page.get_by_label("Targets of Re").fill("13000,14000")
        page.get_by_label("Times through").fill("20")
        button(page, "Start the sweep").click()
        expect(page.locator("#point")).to_contain_text("of 40")
        page.locator("#abort").click()
        expect(page.locator("#banner")).to_contain_text("aborted from the dashboard")
        expect(page.locator("#events")).to_contain_text("the actuator is at its safe value")
    recording = Recording.open(tmp_path / "stand.db")
    assert recording.session.status == "aborted"
    assert (recording.series()[0].reason, recording.series()[0].detail) == ("excluded", "air in the line")


def test_a_fault_a_stalled_station_and_a_lost_link_all_show_and_pass(page, tmp_path):
    path = stand_file(tmp_path, extra=BROKEN_WIRE)
    with (
        station(path, sweep_of("11000,13000", repeat=200), speed=30, hold_at=42) as rig,
        cable(rig.http.base_url.port) as (url, plugged),
    ):
        page.goto(url)
        expect(page.locator("#alarms")).to_contain_text("ALARM since 0:00:40 — temperature: almost no loop")
        expect(page.locator("#tile-temperature .value")).to_have_text("–")
        expect(page.locator("#tile-temperature .remark")).to_contain_text("✕ open loop · 0.0")
        expect(page.locator("#tile-q_m .value")).to_have_text("–")
        expect(page.locator("#banner")).to_contain_text("STALE: the station has stopped")
        rig.gate.last = math.inf
        expect(page.locator("#alarms")).to_be_empty()
        expect(page.locator("#banner")).to_be_hidden()

        plugged.clear()
        expect(page.locator("#banner")).to_contain_text("STALE: the link to flowstand is lost")
        expect(page.locator("#tile-dp .value")).to_have_css("text-decoration-line", "line-through")
        missed = len(rig.live.recording.series()) + 1
        until(lambda: len(rig.live.recording.series()) >= missed)
        scans = rig.live.recording.scan_count()
        plugged.set()
        expect(page.locator("#banner")).to_be_hidden()
        expect(button(page, f"Series {missed}")).to_be_visible()
        lines = "document.getElementById('plot-trend').data?.map(({x, y}) => ({x, y}))"
        until(lambda: (page.evaluate(lines) or [{"x": [0]}])[0]["x"][-1] >= scans)
        dp, _, temperature, _ = page.evaluate(lines)
        assert dp["x"] == list(range(dp["x"][0], dp["x"][-1] + 1))
        holes = [x for x, y in zip(temperature["x"], temperature["y"], strict=True) if y is None]
        assert holes == [x for x in range(40, 45) if x >= dp["x"][0]]


def test_the_command_exits_and_the_page_says_finished_rather_than_lost(page, tmp_path):
    with command("run", stand_file(tmp_path), "--sim", "--port", 0) as (process, url), client(url) as http:
        page.goto(url)
        expect(page.locator("#state")).to_have_text("monitoring")
        assert http.post("/api/abort").status_code == 200
        process.communicate(timeout=60)
        with page.expect_event("requestfailed", lambda request: "api/status" in request.url):
            pass  # the page has looked for the server, and not found it
        expect(page.locator("#banner")).to_contain_text("The session has finished (aborted")
        expect(page.locator("#abort")).to_be_disabled()


def test_browsing_overlays_downloads_and_keeps_text_as_text(page, swept):
    named = stand_file(swept, {'"DN50 water stand"': f"'{MARKUP}'"})
    simulate(named, sweep_of("11500,14500"))
    first = Recording.open(swept / "stand.db", 1).results()
    with browsing(swept / "stand.db") as http:
        page.goto(str(http.base_url))
        expect(page.locator("h1")).to_have_text(MARKUP)
        expect(page.locator("#abort")).to_be_hidden()
        button(page, "Series 2").click()
        page.get_by_label("Reason for excluding").fill(MARKUP)
        button(page, "Exclude this series").click()
        expect(page.locator("#series-rows")).to_contain_text(f"excluded: {MARKUP}")
        expect(page.locator("#tile-q_m .remark")).to_have_text("series 1")
        page.get_by_text("Compare").click()
        page.locator("#overlays input").check()
        page.keyboard.press("Escape")
        until(lambda: trace(page, "c_e", "Session 1 (simulated)")["y"] == [t.result.c_e for t in first])
        expect(page.locator("#plot-c_e .annotation", has_text="excluded")).to_be_visible()
        hover = """() => {
            const plot = document.getElementById("plot-c_e");
            const curveNumber = plot.data.findIndex((t) => t.name === "Rejected");
            Plotly.Fx.hover(plot, [{curveNumber, pointNumber: 0}]);
            return plot.querySelector(".hovertext")?.textContent;
        }"""
        assert MARKUP in until(lambda: page.evaluate(hover))
        assert page.locator("img[src=x], a").count() == 0

        page.get_by_label("Session", exact=True).select_option("1")
        expect(page.locator("#series-rows tr")).to_have_count(7)
        times = "document.getElementById('plot-trend').data?.[0].x"
        whole = until(lambda: page.evaluate(times))
        area = page.locator("#plot-trend .nsewdrag").first.bounding_box()
        page.mouse.move(area["x"] + 0.4 * area["width"], area["y"] + area["height"] / 2)
        page.mouse.down()
        page.mouse.move(area["x"] + 0.6 * area["width"], area["y"] + area["height"] / 2, steps=3)
        page.mouse.up()
        until(lambda: 0.15 < len(page.evaluate(times)) / len(whole) < 0.25)
        page.get_by_label("Time shown").select_option("All")
        until(lambda: page.evaluate(times) == whole)

        page.get_by_text("Download").click()
        with page.expect_download() as download:
            button(page, "Series (CSV)").click()
        rows = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
        assert [float(row["c_e"]) for row in rows] == [taken.result.c_e for taken in first]

        page.set_viewport_size({"width": 375, "height": 740})
        until(lambda: page.evaluate("document.documentElement.scrollWidth") == 375)


def test_a_replay_plays_pauses_and_seeks(page, swept):
    corrected = stand_file(swept, {'"2.4 kPa"]': '"2.5 kPa"]'}, name="corrected.toml")
    results = Recording.open(swept / "stand.db", stand=corrected).results()
    with replaying(swept / "stand.db", 1, corrected) as http:
        page.goto(str(http.base_url))
        expect(page.locator("#reanalysed")).to_contain_text("corrected.toml")
        button(page, "Pause").click()
        page.get_by_label("Speed").select_option("max")
        button(page, "Play").click()
        expect(page.locator("#state")).to_have_text("finished")
        expect(page.locator("#series-rows tr")).to_have_count(7)
        http.post("/api/pause")
        third = results[2]
        page.get_by_label("Position in the recording").fill(f"{third.series.elapsed:g}")
        expect(page.locator("#series-rows tr")).to_have_count(3)
        expect(page.locator("#tile-c_e .figure")).to_have_text(
            plus_minus(third.result.c_e, third.result.U_c_e)
        )
        expect(page.locator("#events")).not_to_contain_text("completed")
        expect(page.locator("#note-form")).to_be_hidden()
        last = "document.getElementById('plot-trend').data?.[0].x.at(-1)"
        until(lambda: page.evaluate(last) == third.series.elapsed)


def test_an_imported_table_of_points_is_shown(page, tmp_path):
    stand = tmp_path / "stand.toml"
    stand.write_bytes((EXAMPLES / "2021-segmental.toml").read_bytes())
    flowstand("import", stand, EXAMPLES / "2021-segmental-points.csv")
    database = next(tmp_path.glob("*.db"))
    results = Recording.open(database).results()
    with replaying(database, math.inf) as http:
        page.goto(str(http.base_url))
        expect(page.locator("#source")).to_have_text("imported")
        until(lambda: trace(page, "c_e", "Accepted")["y"] == [taken.result.c_e for taken in results])
        expect(page.locator("#tile-q_m .remark")).to_have_text(f"series {len(results)}")
        expect(page.locator("#plot-trend .xtick").first).to_have_text(re.compile("row"))


def test_the_watch_on_a_steady_link_leaves_the_page_alone(page, swept):
    changes = """async () => {
        const seen = [];
        const watch = new MutationObserver((records) => seen.push(...records));
        for (const id of ["banner", "link"]) watch.observe(document.getElementById(id), {attributes: true});
        const { showHealth } = await import("/static/dashboard/station.js");
        showHealth({health: "fresh", status: {mode: "browse", alarms: []}});
        await null;
        return seen.length;
    }"""
    with browsing(swept / "stand.db") as http:
        page.goto(str(http.base_url))
        expect(page.locator("#series-rows tr")).to_have_count(7)
        assert page.evaluate(changes) == 0


def test_the_page_rounds_as_the_terminal_does(page, swept):
    cases = [(0.23961, 0.00284), (1.0, 0.0996), (15432.1, 137.0), (15432.1, 9.96), (3e-7, 1.24e-9), (2.5, 0)]
    with browsing(swept / "stand.db") as http:
        page.goto(str(http.base_url))
        script = "async (cases) => { const f = await import('/static/common/format.js');"
        script += "return cases.map(([value, U]) => f.plusMinus(value, U)); }"
        assert page.evaluate(script, [list(case) for case in cases]) == [plus_minus(*case) for case in cases]
