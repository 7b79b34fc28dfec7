// Finding the devices: which of them answer, and under what settings the silent ones would.

import { currentRig } from "../folder.js";
import { within } from "../form/places.js";
import { action, card, h, notice, problem, put, sentence } from "../parts.js";
import { send } from "../server.js";

/** A mend is a line of TOML for a section, and its value is one that JSON spells alike. */
function apply(top, { section, line }) {
  const [key, value] = line.split(" = ");
  [...section.split(/\.(.*)/, 2), key].reduce((place, part) => within(place, part), top).set(JSON.parse(value));
}

/** `searched` keeps each device's findings while the form is drawn again; `null` once its settings are taken. */
export function searchCard(top, { edit, draw }, searched) {
  const [found, trouble] = [h(".stack", { role: "status" }), problem()];
  const take = (device, { mends }) => {
    for (const mend of mends) apply(top, mend);
    searched.set(device, null);
    draw();
  };
  const line = ([device, findings]) => {
    if (!findings) return h("p.good", `✓ ${device} has the settings at which it answered`);
    const failed = findings.find((finding) => finding.problem);
    if (!failed) return h("p.good", `✓ ${device} answers`);
    const use = failed.mends.length > 0 && h("button", { onclick: () => take(device, failed) }, "Use these settings");
    return notice(use ? "warn" : "bad", h("p", h("strong", `${device}: `), sentence(failed.problem)), use);
  };
  const search = action("", "Find the devices", async () => {
    searched.clear();
    put(found, h("p.muted", "Looking. For a silent device this takes up to two minutes; Stop ends it."));
    const { findings } = await send("check", { ...currentRig(), draft: edit(), search: true }).finally(() => put(found));
    for (const [device, own] of Map.groupBy(findings, ({ source }) => source.split(".")[0])) searched.set(device, own);
    put(found, [...searched].map(line));
  }, trouble);
  const about = h("p.muted", "Asks each device, and looks for a silent one at other addresses and baud rates. It only reads.");
  put(found, searched.size ? [...searched].map(line) : about);
  return card("Devices", search, found, trouble);
}
