// The workbench's page: one screen at a time, named after the # of the address.

import { pause } from "../common/api.js";
import { $, fill, write } from "../common/dom.js";
import { alarmStrips } from "./alarms.js";
import { currentStand, folder, refreshFolder, showAgain } from "./folder.js";
import { importScreen } from "./import/screen.js";
import { measureScreen } from "./measure/screen.js";
import { badge, duration, h, link, notice, put, select, sentence } from "./parts.js";
import { plateScreen } from "./plates/editing.js";
import { platesScreen } from "./plates/screen.js";
import { dashboardAddress, screenAddress } from "./server.js";
import { certificateScreen } from "./sessions/certificate.js";
import { sessionsScreen } from "./sessions/list.js";
import { resultsScreen } from "./sessions/results.js";
import { addShell, chooseStand, markPlace } from "./shell.js";
import { standScreen } from "./stand/screen.js";
import { welcomeScreen } from "./stand/welcome.js";

const LOOK_EVERY = 2000;
// Its title, its place on the rail, what builds it, and whether it is about one stand.
const SCREENS = {
  measure: ["Measure", "measure", measureScreen, true],
  sessions: ["Sessions", "sessions", sessionsScreen, false],
  results: ["Results", "sessions", resultsScreen, false],
  certificate: ["Certificate", "sessions", certificateScreen, false],
  plates: ["Plates", "plates", platesScreen, true],
  plate: ["Plate", "plates", plateScreen, true],
  stand: ["Stand", "stand", standScreen, true],
  import: ["Import", "import", importScreen, true],
  new: ["flowstand", null, welcomeScreen, false],
};
let leaving = new AbortController();

function showStands(wanted) {
  const stand = currentStand();
  const change = (file) => {
    chooseStand(file);
    showAgain();
  };
  const options = folder.stands.map(({ file, title }) => [file, folder.stands.filter((each) => each.title === title).length > 1 ? `${title} (${file})` : title]);
  const picker = wanted && select(options, stand.file, change, { ariaLabel: "Stand" });
  put($("stands"), wanted && [stand.simulated && badge("simulated"), picker, link(screenAddress("new"), "New stand")]);
}

function stationStrip(station) {
  const { stand, state, point, points, time_left: left, alarms, simulated } = station;
  const doing = [point && `point ${point} of ${points}`, state, left && !simulated && (left < 90 ? "nearly done" : `about ${duration(left)} left`)];
  const alarm = alarms?.find(({ level }) => level === "alarm");
  return notice(
    alarm ? "bad" : "live",
    h("p", h("strong", `Session ${station.session} is running on ${stand}`), " ", doing.filter(Boolean).join(" · "), alarm && ` ⚠ ${alarm.message}`),
    link(dashboardAddress(station), "Watch"),
  );
}

function showStations() {
  const shown = folder.stations.map(({ database, session, state, point, time_left: left, alarms }) => [database, session, state, point, left && Math.round(left / 60), alarms]);
  fill($("stations"), [shown, folder.alarms, folder.alarms_elsewhere], () => [...alarmStrips(folder), ...folder.stations.map(stationStrip)]);
}

async function showScreen() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const [asked, query] = location.hash.slice(2).split(/\?(.*)/s);
  try {
    await refreshFolder();
    const known = Object.hasOwn(SCREENS, asked) ? asked : "measure";
    const [title, place, build, ofStand] = SCREENS[SCREENS[known][3] && !currentStand() ? "new" : known];
    const content = await build(new URLSearchParams(query), signal).catch(failed);
    if (signal.aborted) return;
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    write($("title"), title);
    write($("folder"), folder.folder);
    document.title = place ? `${title} · flowstand` : title;
    markPlace(place);
    showStands(ofStand);
    showStations();
    put($("screen"), content);
    dispatchEvent(new Event("shown"));
    if (document.activeElement === document.body) $("title").focus({ preventScroll: true });
  } catch (error) {
    if (!signal.aborted) put($("screen"), failed(error));
  }
}

const failed = (error) => notice("bad", h("p", sentence(error.message)), h("button", { onclick: showAgain }, "Try again"));

/** A screen hears "stations" when one has started or ended. */
async function watch() {
  const running = () => JSON.stringify(folder.stations.map(({ database, session }) => [database, session]));
  for (let before = null; ; ) {
    await pause(before == null ? 0 : LOOK_EVERY);
    if (document.hidden && before != null) continue;
    $("lost").hidden = await refreshFolder().then(() => true, () => false);
    showStations();
    if (before != null && before !== running()) dispatchEvent(new Event("stations"));
    before = running();
  }
}

// By now a cookie holds the token, which should not stand on a screen that anyone can see.
history.replaceState(null, "", `/${location.hash}`);
addShell();
addEventListener("hashchange", ({ isTrusted }) => showScreen().then(() => isTrusted && scrollTo(0, 0)));
// A file that misses the Import screen must not take the workbench's place in the window.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
showScreen().then(watch);
