// The rail beside every screen, and its Stop.

import { makeWay } from "../common/api.js";
import { h, put, sentence } from "./parts.js";
import { read, screenAddress, send } from "./server.js";

const PLACES = {
  measure: ["Measure", "M4 17a8.5 8.5 0 1 1 16 0M12 14l4-5M11 14a1 1 0 1 0 2 0a1 1 0 1 0-2 0"],
  sessions: ["Sessions", "M4 4v16h16M8 15l4-5 3 3 5-7"],
  plates: ["Plates", "M3.5 12a8.5 8.5 0 1 0 17 0a8.5 8.5 0 1 0-17 0M9 12a3 3 0 1 0 6 0a3 3 0 1 0-6 0"],
  stand: ["Stand", "M4 7h9m4 0h3M4 17h3m4 0h9M13 7a2 2 0 1 0 4 0a2 2 0 1 0-4 0M7 17a2 2 0 1 0 4 0a2 2 0 1 0-4 0"],
  import: ["Import", "M12 4v11m-4-4l4 4 4-4M4 15v5h16v-5"],
};
const CHOSEN = "flowstand.stand";
const STOPPING = "flowstand.stopping";
const outcome = h(".stopped", { role: "alert", hidden: true });
let following = null;

export const chosenStand = () => sessionStorage.getItem(CHOSEN);
export const chooseStand = (file) => sessionStorage.setItem(CHOSEN, file);

export function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.ariaHidden = "true";
  path.setAttribute("d", PLACES[name][1]);
  svg.append(path);
  return svg;
}

function forget() {
  outcome.hidden = true;
  sessionStorage.removeItem(STOPPING);
}

function tell(tone, title, lines) {
  const close = h("button", { onclick: forget }, "Close");
  put(outcome, h("div", h("strong", title), tone !== "waiting" && ` ${new Date().toLocaleTimeString("sv").slice(0, 5)}`, lines.map((line) => h("p", line))), tone !== "waiting" && close);
  Object.assign(outcome, { className: `stopped ${tone}`, hidden: false });
}

/** A dashboard loads itself again as its session ends, so the next page takes up a stop that is not done with. */
async function follow(answer) {
  const mine = (following = answer);
  sessionStorage.setItem(STOPPING, "yes");
  tell("waiting", "Stopping…", ["The safe value goes out at once. Seeing the flow fall takes up to half a minute."]);
  const byHand = "NOT CONFIRMED. Stop the pump by hand.";
  try {
    const { safe, stands } = await answer;
    if (mine !== following) return;
    const lines = stands.map(({ stand, message }) => [`${stand}: `, sentence(message)]);
    const some = (...outcomes) => stands.some(({ outcome }) => outcomes.includes(outcome));
    if (some("unconfirmed", "circulating", "unusable")) return tell("unsafe", byHand, lines);
    if (!safe) return tell("lowest", "Stop the flow by hand", lines);
    if (stands.some(({ lowest }) => lowest)) return tell("lowest", "Turned down, but it still flows", lines);
    if (some("found_at_rest")) return tell("lowest", "No flow was found", lines);
    setTimeout(() => mine === following && forget(), 8000);
    if (lines.length) tell("safe", "Stopped", lines);
    else tell("idle", "No session was running", ["No pump was touched. To stop a real one, choose its stand under Measure, set Instruments to Real, and press Stop."]);
  } catch (error) {
    if (mine === following) tell("unsafe", byHand, [sentence(error.message)]);
  }
}

function stop() {
  makeWay();
  follow(send("stop", { stand: chosenStand() }));
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
}

const stopButton = () =>
  h("button.stop", { type: "button", onclick: stop, title: "Stop the pump and end the session, at once" }, "Stop");

/** A modal dialog shuts off the page behind it, so each has a Stop of its own, at the same spot. */
function addStopToDialogs() {
  for (const dialog of document.querySelectorAll("dialog:not(:has(> .stop))")) dialog.append(stopButton());
}

export function addShell() {
  const places = Object.entries(PLACES).map(([name, [text]]) => h("a", { href: screenAddress(name), id: `to-${name}` }, icon(name), text));
  const logo = h("img", { src: "/static/common/icon.svg", alt: "", width: 26, height: 26 });
  document.body.prepend(h("nav.rail", { ariaLabel: "Workbench" }, logo, places, stopButton(), outcome));
  if (sessionStorage.getItem(STOPPING)) follow(read("stop"));
  addStopToDialogs();
  new MutationObserver(addStopToDialogs).observe(document.body, { childList: true });
}

export function markPlace(place) {
  for (const each of document.querySelectorAll(".rail a")) each.ariaCurrent = each.id === `to-${place}` ? "page" : null;
}
