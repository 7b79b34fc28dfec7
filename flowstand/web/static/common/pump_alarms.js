// @ts-check
// Following the alarms of pumps that may be running, for as long as a page is open.

import { get, pause } from "./api.js";

const LOOK_EVERY = 2000;

/**
 * @typedef {{id: string, stand: string, stand_file: string | null, session: number | null, message: string}} Alarm
 * @typedef {{alarms: Alarm[], alarms_elsewhere?: Alarm[]}} Alarms
 */

/**
 * What was last shown stays while the server cannot be reached.
 * @param {(found: Alarms) => void} show
 */
export async function followAlarms(show) {
  for (let first = true; ; first = false) {
    if (first || !document.hidden) await get("/api/alarms").then(show, () => {});
    await pause(LOOK_EVERY);
  }
}
