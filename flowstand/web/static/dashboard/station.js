// What the station is doing, its alarms, and whether the page can be believed.

import { $, assign, element, fill, write } from "../common/dom.js";
import { clock, date, fixed } from "../common/format.js";

function badge(id, text) {
  write($(id), text);
  $(id).dataset.is = text;
}

/** The workbench puts its own words in place of a stand file's keys. */
export const wording = { of: (message) => [message] };

export function showSession(info, mode) {
  write($("stand"), info.stand);
  badge("source", info.source === "live" && mode !== "station" ? "measured" : info.source);
  const title = `${mode === "replay" ? "Replay of session" : "Session"} ${info.session}`;
  write($("about"), [...(mode === "browse" ? [info.status] : [title, date(info.started)]), info.plate_name, info.plate_title].filter(Boolean).join(" · "));
  write($("coverage"), info.k ? `bars are U for k = ${info.k}` : `bars are U for ${Number((100 * info.coverage).toFixed(2))} % coverage`);
  $("diagnoses").hidden = !info.diagnoses.length;
  fill($("diagnoses"), info.diagnoses, () =>
    info.diagnoses.map(({ code, message }) => element("p", { className: "notice" }, `⚠ Diagnosis: ${code.replaceAll("_", " ")} — `, ...wording.of(message))),
  );
  $("reanalysed").hidden = !info.notices.length;
  write($("reanalysed"), info.notices.join(" "));
}

export function showStation(status) {
  const { scan, replay } = status;
  $("station").hidden = false;
  $("station").dataset.scan = scan?.number ?? "";
  badge("state", status.state);
  const point = [status.point && `Point ${status.point} of ${status.points}`, status.target_re && `Re ${fixed(status.target_re, 0)}`];
  write($("point"), point.filter(Boolean).join(" · "));
  write($("message"), status.sample ? `sample ${status.sample} of ${status.samples}` : status.message);
  $("progress").value = status.sample ? status.sample / status.samples : 0;
  const times = [
    scan?.drive != null && status.state !== "finished" && `drive ${fixed(100 * scan.drive, 0)} %`,
    replay ? `${clock(replay.elapsed)} of ${clock(replay.end)}` : scan && `${clock(scan.elapsed)} elapsed`,
    status.time_left != null && `${clock(status.time_left)} left`,
  ];
  write($("times"), times.filter(Boolean).join(" · "));
  const alarms = [...status.alarms].sort((a, b) => a.level.localeCompare(b.level));
  fill($("alarms"), alarms, () =>
    alarms.map(({ level, elapsed, message }) =>
      element("p", { className: level }, `⚠ ${level.toUpperCase()} since ${clock(elapsed)} — ${message}`),
    ),
  );
}

function bannerText({ health, status }, complete) {
  if (health === "lost") {
    const pump = status?.mode === "station" ? " The pump may still be running." : "";
    return `STALE: the link to flowstand is lost. Trying again…${pump}`;
  }
  if (health === "stalled") return "STALE: the station has stopped sending scans. The pump may still be running.";
  if (health !== "ended") return "";
  if (status.mode !== "station") return "flowstand has been closed.";
  const rest = complete === false ? "This page may lack its last series: " : "";
  return `The session has finished (${status.message}). ${rest}“flowstand serve” opens it again.`;
}

/** `complete` says whether the page had everything by the time that the server went. */
export function showHealth(link, complete) {
  const { health, status } = link;
  const stale = health === "lost" || health === "stalled";
  const text = bannerText(link, complete);
  write($("banner"), text);
  assign($("banner"), { hidden: !text, className: stale ? "lost" : "" });
  document.body.classList.toggle("stale", stale);
  const fresh = { station: "● Connected", replay: "▶ Replay", browse: "" }[status?.mode] ?? "Connecting…";
  write($("link"), stale ? `✕ ${clock(link.age)} old` : health === "ended" ? "Ended" : fresh);
  assign($("link"), { className: stale ? "bad" : health === "fresh" && status ? "good" : "muted" });
  const mark = stale ? "STALE · " : status?.alarms.some((alarm) => alarm.level === "alarm") ? "⚠ ALARM · " : "";
  assign(document, { title: `${mark}${$("stand").textContent} · flowstand` });
}
