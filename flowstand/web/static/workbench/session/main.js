// What the workbench adds to a session's dashboard: the rail, and the way to its results.

import { $, fill } from "../../common/dom.js";
import { followAlarms } from "../../common/pump_alarms.js";
import { wording } from "../../dashboard/station.js";
import { alarmStrips } from "../alarms.js";
import { h, link, typeset } from "../parts.js";
import { read, resultsAddress } from "../server.js";
import { addShell, chooseStand, chosenStand, markPlace } from "../shell.js";
import { alarmOf, endingOf } from "../measure/ending.js";
import { resumeButton } from "../measure/starting.js";

const [, kind, ...rest] = location.pathname.split("/").filter((part, i) => part || !i).map(decodeURIComponent);
const shown = { session: Number(rest.pop()), database: rest.join("/") };
const strips = h(".strips");

async function showEnding() {
  const [row, { alarms }] = await Promise.all([read("ending", shown), read("alarms")]);
  if (row.stand_file && !chosenStand()) chooseStand(row.stand_file);
  markPlace(row.status === "running" ? "measure" : "sessions");
  if (row.status === "running" || kind === "replay") return;
  const results = link(resultsAddress(shown), "Results and report");
  results.classList.add("primary");
  strips.after(...[alarmOf(row, alarms), h(".ending", h("p", endingOf(row)), row.resumable && resumeButton(row), results)].filter(Boolean));
  $("to-results").remove();
}

wording.of = typeset;
addShell();
document.body.classList.add("hosted");
document.querySelector("main").prepend(strips);
followAlarms((found) => fill(strips, found, () => alarmStrips(found)));
$("link").after(Object.assign(link(resultsAddress(shown), "Results"), { id: "to-results" }));
showEnding().catch(() => markPlace("sessions")); // the dashboard's own banner tells of a lost link
