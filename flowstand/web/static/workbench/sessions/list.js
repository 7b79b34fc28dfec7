// Sessions: every one in the folder.

import { DASH, fixed, plusMinus } from "../../common/format.js";
import { showAgain } from "../folder.js";
import { resumeButton } from "../measure/starting.js";
import { badge, card, count, h, link, notice, put, sentence, table, when } from "../parts.js";
import { dashboardAddress, read, resultsAddress, screenAddress } from "../server.js";

const PAGE = 30;
const TONES = { completed: "good", running: "live" };

export const rangeOfRe = ({ re }) => (re ? [...new Set(re.map((end) => fixed(end, 0)))].join(" – ") : DASH);
export const statusBadge = ({ status }) => badge(status, TONES[status] ?? "paused");

/** With its range of Re and mean C_e. A session that cannot be analysed says why on its own screen. */
export const outlined = async (row) => ({ ...row, ...(await read("outline", { database: row.database, session: row.session }).catch(() => ({}))) });

export async function sessionsScreen(_, signal) {
  addEventListener("stations", showAgain, { signal });
  const { sessions, problems } = await read("sessions");
  const notices = problems.map((text) => notice("bad", h("p", sentence(text))));
  if (!sessions.length) {
    const ways = h(".row.centre", link(screenAddress("measure"), "Measure"), link(screenAddress("import"), "Import a file"));
    return [notices, h("section.card", h("p.empty", "No session has been recorded in this folder yet."), ways)];
  }
  const [chosen, list, several] = [new Set(), h(".stack"), new Set(sessions.map((row) => row.database)).size > 1];
  const advice = h("span.muted");
  const compare = h("button", "Compare");
  compare.onclick = () => {
    const [first, ...others] = sessions.filter((row) => chosen.has(row));
    location.assign(resultsAddress(first, { compare: others.map((row) => row.session) }));
  };
  const showChoice = () => {
    const apart = new Set([...chosen].map((row) => row.database)).size > 1;
    compare.disabled = chosen.size < 2 || apart;
    put(advice, apart ? "Only sessions of one stand can be compared" : chosen.size < 2 && "Tick two or more to compare them");
  };

  function cellsOf(row, later) {
    const onchange = ({ target }) => showChoice(target.checked ? chosen.add(row) : chosen.delete(row));
    const about = [several && row.stand, row.note || row.imported_file].filter(Boolean).join(" · ");
    return [
      h("input", { type: "checkbox", checked: chosen.has(row), onchange, ariaLabel: `Compare session ${row.session}${several ? ` of ${row.stand}` : ""}` }),
      [h("a", { href: resultsAddress(row) }, `Session ${row.session}`), h("span.muted", ` ${row.kind}`), about && h("p.muted.about", about)],
      when(row.started), h("p.about", row.plate), ...later,
      h(".row", statusBadge(row), row.simulated && badge("simulated"), row.amendments > 0 && badge("amended"), row.certificates.length > 0 && badge("certified", "good")),
      row.status === "running" ? link(dashboardAddress(row), "Watch") : row.resumable && resumeButton(row),
    ];
  }

  let [turn, most] = [0, PAGE];
  const search = h("input", { type: "search", ariaLabel: "Find a session", placeholder: "Find a plate, note or date", oninput: () => show() });
  async function show() {
    const mine = ++turn;
    const text = (row) => [`session ${row.session}`, row.stand, row.plate, row.note, row.imported_file, row.status, row.source, when(row.started)].join(" ").toLowerCase();
    const found = sessions.filter((row) => text(row).includes(search.value.trim().toLowerCase()));
    const rows = found.slice(0, most).map((row) => [row, [h("span"), h("span")]]);
    const headings = ["<Compare!", "<Session", "?<Started", "?<Plate", "?Re", "Mean C_e ± U", "<State", "?Action!"];
    put(list, table("Sessions", headings, rows.map(([row, later]) => cellsOf(row, later))),
      found.length > most && h(".row.centre", h("button", { onclick: () => show((most += PAGE)) }, "Show older ones")));
    for (const [row, [re, mean]] of rows) {
      if (signal.aborted || mine !== turn) return;
      const full = await outlined(row);
      put(re, rangeOfRe(full));
      put(mean, plusMinus(full.mean_c_e?.value, full.mean_c_e?.U), full.diagnoses?.length > 0 && h("p.bad", "⚠ diagnosis"), full.alarm && h("p.bad", "⚠ not safe at its end"));
    }
  }
  showChoice();
  show();
  return [notices, card(count(sessions.length, "session"), [advice, compare, search], list)];
}
