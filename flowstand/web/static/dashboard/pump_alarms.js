// @ts-check
// The red strip on a dashboard of its own. Within the workbench, that shows the whole folder's.

import { element, fill } from "../common/dom.js";
import { followAlarms } from "../common/pump_alarms.js";

/** @param {import("../common/pump_alarms.js").Alarm} alarm */
const strip = ({ stand, message }) => element("p", {}, `⚠ ${stand}: ${message}. Stop it in the workbench, or by hand.`);

if (location.pathname === "/") {
  followAlarms(({ alarms }) => fill(document.getElementById("pump-alarms"), alarms, () => alarms.map(strip)));
}
