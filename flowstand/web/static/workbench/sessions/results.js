// One session's results, and all that can be done with them.

import { toast } from "../../common/dom.js";
import { DASH, digits, fixed, plusMinus, verdict, words } from "../../common/format.js";
import { addPlot, loadPlotly, redraw } from "../../common/plots.js";
import { folder, showAgain } from "../folder.js";
import { alarmOf, endingOf } from "../measure/ending.js";
import { resumeButton } from "../measure/starting.js";
import { action, badge, card, h, link, notice, table, ticked, typeset, when } from "../parts.js";
import { adoptButton } from "../plates/adoption.js";
import { dashboardAddress, download, read, resultsAddress, screenAddress } from "../server.js";
import { askToAmend } from "./amending.js";
import { plotted, resultsFigure } from "./chart.js";
import { rangeOfRe, statusBadge } from "./list.js";

const FILES = {
  "report.pdf": "Report (PDF)",
  "series.xlsx": "Series (Excel)",
  "series.csv": "Series (CSV)",
  "samples.xlsx": "Samples (Excel)",
  "samples.csv": "Samples (CSV)",
};

function menu(title, items, signal) {
  const made = h("details.menu", h("summary", title), h("div", items));
  addEventListener("click", ({ target }) => (made.open &&= made.contains(target)), { signal });
  made.onkeydown = ({ key }) => (made.open &&= key !== "Escape");
  return made;
}

function fileControls(asked, signal) {
  const comma = ticked("Decimal commas in CSV", { checked: (0.5).toLocaleString().includes(",") });
  const button = (selector, label, name) =>
    action(selector, label, () => {
      toast("Building it…", 600);
      return download(`files/${name}?${new URLSearchParams([...asked, ["decimal_comma", comma.control.checked]])}`);
    });
  const others = Object.entries(FILES).map(([name, label]) => button("", label, name));
  return [menu("Export", [others, comma], signal), button(".primary", "Download report", "report.html")];
}

function compareMenu(found, sessions, go, signal) {
  const chosen = found.compared.map((other) => other.session);
  const others = sessions.filter((row) => row.database === found.database && row.session !== found.session);
  const item = (row) => {
    const onchange = ({ target }) => go({ compare: target.checked ? [...chosen, row.session] : chosen.filter((number) => number !== row.session) });
    return ticked(`Session ${row.session} · ${row.plate} · ${when(row.started)}`, { checked: chosen.includes(row.session), onchange });
  };
  return others.length > 0 && menu("Compare", others.map(item), signal);
}

function seriesTable({ series, series_count: all, ...session }) {
  const rows = series.map((each) => [
    each.index, fixed(each.re ?? each.target_re, 0), digits(each.dp && each.dp / 1000), fixed(each.temperature && each.temperature - 273.15, 2),
    plusMinus(each.q_m, each.U_q_m), plusMinus(each.c_e, each.U_c_e), fixed(each.e_n, 2),
    [h(each.accepted ? "span.good" : "span.bad", verdict(each)), h("span.muted", each.flags.map((flag) => ` ⚑ ${words(flag)}`))],
  ]);
  const some = all > series.length && h("span.muted", `${series.length} of ${all}, evenly spread; an export has them all`);
  const exclude = h("a", { href: `${dashboardAddress(session)}#series-rows`, title: "On the dashboard, open a series" }, "Samples, and excluding a series");
  return card("Series", [some, exclude], table("Series", ["?No.", "Re", "?Δp [kPa]", "?T [°C]", "q_m ± U [kg/s]", "C_e ± U", "?E_n", "<Verdict"], rows));
}

const figure = (name, value) => h(".figure", h("span.muted", typeset(name)), h("strong", value));
const paragraphs = (sentences) => sentences.map((text) => h("p", typeset(text)));

export async function resultsScreen(query, signal) {
  addEventListener("stations", showAgain, { signal });
  const compare = (query.get("compare") ?? "").split(",").filter(Boolean);
  const asRecorded = query.get("as_recorded") === "true";
  const asked = [["database", query.get("database")], ["session", query.get("session")], ["as_recorded", asRecorded], ...compare.map((number) => ["compare", number])];
  const [found, { sessions }] = await Promise.all([read("results", asked), read("sessions")]);
  const go = (change) => location.assign(resultsAddress(found, { compare, as_recorded: asRecorded, ...change }));
  const [running, [[, finding], ...parts]] = [found.status === "running", found.summary];
  const drawable = found.series.some((each) => each.accepted && each.re != null);
  if (drawable) {
    addEventListener("shown", () => [addPlot("results", () => resultsFigure(found)), loadPlotly(), redraw("results")], { signal, once: true });
  }
  const canAdopt = found.mean_c_e && !running && !asRecorded && (found.plate_file || (found.own_plate && found.stand_file));
  const plot = h(".plot", { id: "plot-results", role: "img", ariaLabel: "The series against Re; the table has the numbers" });
  return [
    h("section.card.session",
      h("div",
        h(".row", h("h2", `Session ${found.session}`), statusBadge(found), found.simulated ? badge("simulated") : found.source === "imported" && badge("imported"),
          found.certificates.map((number) => badge(`certificate ${number}`, "good"))),
        h("p.muted", [found.stand, found.plate, when(found.started), found.note || found.imported_file].filter(Boolean).join(" · "))),
      h(".row",
        link(dashboardAddress(found), running ? "Watch" : "Dashboard"),
        !running && link(dashboardAddress(found, "replay"), "Replay"),
        found.resumable && resumeButton(found),
        !running && h("button", { onclick: () => askToAmend(found) }, "Amend…"),
        canAdopt && adoptButton(found),
        found.mean_c_e && !running && link(screenAddress("certificate", { database: found.database, session: found.session }), "Certificate"),
        fileControls(asked, signal))),
    found.alarm && alarmOf(found, folder.alarms),
    !running && found.status !== "completed" && notice("warn", h("p", endingOf(found))),
    found.diagnoses.map(({ code, message }) => notice("bad", h("p", h("strong", `⚠ Diagnosis, ${words(code)}: `), typeset(message)))),
    found.notices.length > 0 && notice("warn", h("p", typeset(found.notices.join(" "))),
      found.amendments > 0 && h("button", { onclick: () => go({ as_recorded: !asRecorded }) }, asRecorded ? "Show as amended" : "Show as recorded")),
    h(".columns.results",
      card("Finding", null,
        h(".figures", found.mean_c_e && figure("Mean C_e", plusMinus(found.mean_c_e.value, found.mean_c_e.U)), figure("Re", rangeOfRe(found)),
          figure("Accepted", found.series_count ? `${found.accepted} of ${found.series_count}` : DASH)),
        paragraphs(finding)),
      drawable && card(plotted(found) === "c_e" ? "Discharge coefficient" : "Mass flow", compareMenu(found, sessions, go, signal), plot)),
    found.series.length > 0 && seriesTable(found),
    parts.length > 0 && h(".parts", parts.map(([title, sentences]) => card(title, null, paragraphs(sentences)))),
  ];
}
