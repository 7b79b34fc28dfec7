// Starting a station. A real pump takes a confirmation.

import { toast } from "../../common/dom.js";
import { action, ask, h, sentence } from "../parts.js";
import { dashboardAddress, send } from "../server.js";

export const SPEEDS = [["1", "Real time"], ["10", "10 times faster"], ["100", "100 times faster"], ["max", "As fast as it can"]];
const SPEED = "flowstand.speed";
const cancelled = new Set();

export const simulationSpeed = () => sessionStorage.getItem(SPEED) ?? "10";
export const setSimulationSpeed = (speed) => sessionStorage.setItem(SPEED, speed);

export async function launch(route, body) {
  const speed = { 1: null, max: "max" }[simulationSpeed()];
  const started = await send(route, { speed: speed === undefined ? Number(simulationSpeed()) : speed, ...body });
  if (!cancelled.has(body.key)) location.assign(dashboardAddress(started));
}

async function cancel(key) {
  cancelled.add(key);
  try {
    const { aborted } = await send("cancel", { key });
    toast(aborted ? "Cancelled. The session had just begun, and is aborted." : "Cancelled. The pump was not started.");
  } catch (error) {
    toast(`NOT CANCELLED. ${sentence(error.message)}`, 60);
  }
}

/** `facts` are pairs of a name and a value, for a last look. */
export function confirmPump(title, facts, more, label, start) {
  const list = h("dl.facts", facts.map(([name, value]) => [h("dt", name), h("dd", value)]));
  const advice = h("p", "Make sure that this plate is in the pipe, the valves are open and nobody is working on the loop.");
  let key;
  const begin = () => start({ confirmed: true, key: (key = crypto.getRandomValues(new Uint32Array(3)).join("-")) });
  ask(title, [list, more, advice], label, begin, () => cancel(key));
}

/** For a row of the list of sessions. */
export function resumeButton(row) {
  const start = (more) => launch("resume", { database: row.database, session: row.session, ...more });
  const facts = [["Stand", row.stand], ["Plate", row.plate], ["Sweep", `the points that session ${row.session} has left`]];
  const button = action("", "Resume sweep", () => (row.source === "simulated" ? start() : confirmPump("Start the pump?", facts, null, "Start the pump", start)));
  return Object.assign(button, { ariaLabel: `Resume sweep of session ${row.session}` });
}
