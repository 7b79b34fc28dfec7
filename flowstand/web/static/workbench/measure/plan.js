// The plan of a sweep, with its dry run in sight, and the buttons that start a sweep or a run.

import { DASH, digits, fixed } from "../../common/format.js";
import { currentRig, currentStand, orificeInPipe, plateInBrief, plateTitle } from "../folder.js";
import { withLabels } from "../form/labels.js";
import { action, card, count, duration, following, h, labelled, notice, percent, problem, put, sentence, table, ticked, typeset } from "../parts.js";
import { send } from "../server.js";
import { milliamps, step } from "./readiness.js";
import { confirmPump, launch, simulationSpeed } from "./starting.js";

const share = (U, value) => (U && value ? percent(U / value) : DASH);

/** Each warning once, with the targets that it is about. */
function warnings(points) {
  const remarks = Map.groupBy(points.flatMap((point) => point.remarks.map((text) => [text, point.target_re])), ([text]) => text);
  const where = (found) => (found.length === points.length ? "At every point" : `At Re ${found.map(([, re]) => fixed(re, 0)).join(", ")}`);
  const faults = points.flatMap((point) => point.warnings.map((text) => `At Re ${fixed(point.target_re, 0)} ${text}.`));
  const lines = (texts) => h("div", texts.map((text) => h("p", typeset(text))));
  return [
    faults.length > 0 && notice("bad", lines(faults.length > 5 ? [...faults.slice(0, 4), `And ${faults.length - 4} more.`] : faults)),
    remarks.size > 0 && notice("warn", lines([...remarks].map(([text, found]) => `${where(found)}: ${text}.`))),
  ];
}

export const cautionsOf = ({ cautions }) =>
  cautions.map(({ key, message }) => notice(key.startsWith("actuator") ? "bad" : "warn", h("p", sentence(withLabels(message)))));

function expected({ points }) {
  const rows = points.map((point) => [
    fixed(point.target_re, 0), digits(point.q_m, 4), digits(point.dp && point.dp / 1000, 4), milliamps(point.currents.dp),
    share(point.U_q_m, point.q_m), share(point.U_c_e, point.c_e),
    point.warnings.length ? h("span.bad", "✕ warning") : point.remarks.length ? h("span.warn", "⚑ flagged") : h("span.good", "✓"),
  ]);
  return table("What to expect at each point", ["Re", "?q_m [kg/s]", "Δp [kPa]", "?Δp loop", "U(q_m)", "U(C_e)", "<Outlook!"], rows);
}

export function planCard(rig) {
  const kept = `flowstand.plan ${JSON.stringify([currentStand().file, currentRig().plate, rig.suggested_re])}`;
  const [low, high] = rig.suggested_re ?? [10000, 16000];
  const plan = JSON.parse(localStorage.getItem(kept)) ?? { from: low, to: high, points: 6, list: "", repeat: 1, updown: false, temperature: "", pressure: "" };
  const [outlook, total, trouble] = [h(".stack.outlook"), h("p.muted"), problem()];
  const targets = () => ({
    re: plan.list.trim() || (Number(plan.points) === 1 ? `${plan.from}` : `${plan.from}:${plan.to}:${plan.points}`),
    repeat: Number(plan.repeat),
    updown: plan.updown,
  });
  const dryRun = async () => {
    const needed = plan.list.trim() ? {} : { from: "From Re", ...(Number(plan.points) !== 1 && { to: "To Re" }), points: "Points" };
    for (const [key, label] of Object.entries({ ...needed, repeat: "Times through" })) {
      const whole = key === "points" || key === "repeat";
      if (!(plan[key] >= 1) || (whole && plan[key] % 1)) throw new Error(`“${label}” needs a ${whole ? "whole " : ""}number, 1 or more`);
    }
    return send("forecast", { ...currentRig(), targets: targets(), temperature: plan.temperature || null, pressure: plan.pressure || null });
  };
  const length = (found) => `${count(found.count, "point")}, about ${duration(found.time)}`;
  const update = following(dryRun, (found) => {
    put(outlook, warnings(found.points), expected(found));
    const at = found.temperature ? ` at ${fixed(found.temperature - 273.15, 0)} °C` : "";
    put(total, h("strong", length(found)), currentRig().simulated && " of simulated time", `. Expected${at}; scatter will add to U.`);
  }, (error) => {
    put(outlook, notice("bad", h("p", sentence(error.message))));
    put(total);
  });
  const change = (key, value) => {
    plan[key] = value;
    localStorage.setItem(kept, JSON.stringify(plan));
    for (const each of spaced) each.disabled = Boolean(plan.list.trim());
    update();
  };
  const input = (key, properties) => h("input", { value: plan[key], oninput: ({ target }) => change(key, target.value), ...properties });
  const spaced = ["from", "to", "points"].map((key) => input(key, { type: "number", min: 1, disabled: Boolean(plan.list.trim()) }));
  const note = h("input", { maxLength: 2000, placeholder: "Shown with the session" });
  const facts = () => [["Stand", currentStand().title], ["Plate", [plateTitle(currentRig().plate), h("p.hint", plateInBrief(orificeInPipe()))]]];
  const isPumped = () => rig.actuator && !currentRig().simulated;

  const sweep = action(".primary", "Start sweep", async () => {
    const [found, chosen] = [await dryRun(), { ...currentRig(), targets: targets(), note: note.value }];
    const start = (more) => launch("start", { ...chosen, ...more });
    if (!isPumped()) return start();
    const res = found.points.map((point) => point.target_re);
    const what = `Re ${fixed(Math.min(...res), 0)} to ${fixed(Math.max(...res), 0)}: ${length(found)}`;
    confirmPump("Start the pump?", [...facts(), ["Sweep", what]], [cautionsOf(rig), warnings(found.points)], "Start the pump", start);
  }, trouble);
  const auto = ticked("In a run, take a series at each new steady flow");
  const run = action("", "Start a run", () => {
    const speed = simulationSpeed() === "1" ? null : 10; // any faster, and nobody could take a series in time
    const start = (more) => launch("start", { ...currentRig(), speed, auto: auto.control.checked, note: note.value, ...more });
    const idle = h("p", "A run logs the instruments. The pump starts when you set a flow on its dashboard.");
    return isPumped() ? confirmPump("Start a run?", facts(), [cautionsOf(rig), idle], "Start the run", start) : start();
  }, trouble);
  run.title = "Log the instruments, and take series yourself";

  update(0);
  return card(
    step(4, "Plan and start"),
    null,
    h(".fields.plan", labelled("From Re", spaced[0]), labelled("To Re", spaced[1]), labelled("Points", spaced[2]),
      labelled("Times through", input("repeat", { type: "number", min: 1 })), labelled("Note", note)),
    ticked("Come back through the same targets, to see hysteresis", { checked: plan.updown, onchange: ({ target }) => change("updown", target.checked) }),
    h("details.more", { open: Boolean(plan.list || plan.temperature || plan.pressure) }, h("summary", "More"), h(".fields",
      labelled("Or these targets", input("list", { placeholder: "10000,12000,16000" })),
      labelled("Temperature to plan for", input("temperature", { placeholder: "20 °C" })),
      rig.gas && labelled("Pressure to plan for", input("pressure", { placeholder: "200 kPa" })),
    ), auto),
    outlook,
    !rig.actuator && h("p.muted", "This stand has no actuator: the dashboard guides you to each target."),
    trouble,
    h(".row.end", total, h("span.spacer"), run, sweep),
  );
}
