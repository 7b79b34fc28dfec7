// The steps before a measurement: check and zero.

import { CHANNELS, DASH, fixed, words } from "../../common/format.js";
import { currentRig } from "../folder.js";
import { action, card, duration, h, notice, problem, put, sentence, table, typeset, when } from "../parts.js";
import { send } from "../server.js";

export const channelName = (name) => CHANNELS[name]?.name ?? sentence(words(name)).slice(0, -1).replace(/^./, (c) => c.toUpperCase());
export const step = (number, text) => [h("span.step", { ariaHidden: "true" }, number), text];
/** A reading near zero, like "-6.25e-05 dm³/s". */
export const withoutExponent = (shown) => shown.replace(/^-?[\d.]+e-\d+/, (number) => Number(number).toFixed(5).replace(/^-(?=[0.]+$)/, ""));
export const milliamps = (current) => (current == null ? DASH : `${fixed(1000 * current, 2)} mA`);

function checked({ ok, findings, warnings, diagnoses = [] }) {
  const state = ({ problem: fault, status }) => h(fault ? "span.bad" : "span.good", fault ? `✕ ${words(status)}` : "✓ ok");
  const rows = findings.map((found) => [channelName(found.name), withoutExponent(found.shown || DASH), milliamps(found.current), state(found)]);
  const faults = Map.groupBy(findings.filter((found) => found.problem), (found) => found.problem);
  return [
    table("Readings", ["<Instrument", "Reading", "?Loop", "<State"], rows),
    [...faults].map(([text, of]) => notice("bad", h("p", h("strong", `${of.map(({ name }) => channelName(name)).join(", ")}: `), sentence(text)))),
    diagnoses.map(({ message }) => notice("bad", h("p", typeset(message)))),
    warnings.map((text) => notice("warn", h("p", sentence(text)))),
    ok && !diagnoses.length && h("p.good", "Every instrument answers."),
    currentRig().simulated && h("p.muted", "A simulated check lets some flow through by hand, so that there is something to read."),
  ];
}

export function checkCard() {
  const [found, trouble] = [h(".stack", { role: "status" }, h("p.muted", "Reads each instrument once. It never moves the pump.")), problem()];
  const check = action("", "Check", async () => {
    put(found, h("p.muted", "Reading…"));
    put(found, checked(await send("check", currentRig()).finally(() => put(found))));
  }, trouble);
  return card(step(2, "Check the instruments"), check, found, trouble);
}

export function zeroCard(rig) {
  const [found, trouble] = [h(".stack", { role: "status" }), problem()];
  const show = () => {
    const offsets = rig.zeros.map(({ channel, shown }) => `${channelName(channel)} ${withoutExponent(shown)}`).join(", ");
    put(found, offsets
      ? h("p", h("span.good", `✓ Zeroed ${when(rig.zeros[0].time)}. `), `Sessions subtract: ${offsets}.`)
      : h("p.muted", "Not zeroed yet. With the pump at rest, this records the offsets that later sessions subtract."),
      rig.set_aside.map((text) => notice("warn", h("p", sentence(text)))));
  };
  const zero = action("", "Zero", async () => {
    put(found, h("p.muted", currentRig().simulated ? "Averaging at no flow…" : `Averaging at no flow, for about ${duration(rig.zero_time)}…`));
    Object.assign(rig, { zeros: (await send("zero", currentRig()).finally(show)).zeros, set_aside: [] });
    show();
  }, trouble);
  show();
  return card(step(3, "Zero at no flow"), zero, found, trouble);
}
