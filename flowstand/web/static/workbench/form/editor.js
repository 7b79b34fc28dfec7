// A TOML file in tabs of forms and as text, with its problems at their fields and its budget beside them.

import { toast, write } from "../../common/dom.js";
import { fixed, plusMinus } from "../../common/format.js";
import { budgetBars } from "../../dashboard/budget.js";
import { showAgain } from "../folder.js";
import { action, card, count, following, h, labelled, notice, problem, put, sentence, typeset } from "../parts.js";
import { send } from "../server.js";
import { placeName } from "../wording.js";
import { withLabels } from "./labels.js";
import { topOf } from "./places.js";

const TEXT = "Text";
const draftKey = (role, file) => `flowstand.draft ${role} ${file}`;
export const hasDraft = (role, file) => sessionStorage.getItem(draftKey(role, file)) !== null;

/** The innermost field or section that holds this key. */
function nodeFor(key, panel) {
  const holds = ({ dataset }) => key === dataset.key || key.startsWith(`${dataset.key}.`) || key.startsWith(`${dataset.key}[`);
  return [...panel.querySelectorAll("[data-key]")].filter(holds).at(-1);
}

export function markProblems(problems, panel) {
  for (const line of panel.querySelectorAll("[data-key] > .problem")) write(line, "");
  for (const control of panel.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
  for (const { key, message } of problems) {
    const node = nodeFor(key, panel);
    if (!node) continue;
    const line = node.querySelector(":scope > .problem");
    write(line, sentence(withLabels(message)));
    for (let fold = node.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    for (const control of node.matches("section") ? [] : node.querySelectorAll("input, select, textarea")) {
      control.ariaInvalid = "true";
      control.setAttribute("aria-errormessage", line.id);
    }
  }
}

function budgetLines(budget) {
  if (!budget) return h("p.muted", "It shows once nothing is missing or wrong.");
  if (budget.problem) return h("p.muted", sentence(budget.problem));
  const flow = budget.q_m == null ? "A forecast for C_e" : `q_m = ${plusMinus(budget.q_m, budget.U_q_m)} kg/s`;
  return [
    h("p", typeset(flow), budget.re && ` at Re ${fixed(budget.re, 0)}`, budget.flags.includes("temperature_assumed") && " and 20\u00a0°C"),
    budgetBars(budget),
    budget.remarks.map((text) => h("p.hint.warn", typeset(`⚑ ${sentence(text)}`))),
  ];
}

/**
 * `source` has the file's `role`, `file`, `text` and `revision`, and the `other` file to try it with.
 * Each tab has a `name`, the top-level `keys` that it holds, and `build(top, editor)`.
 */
export async function editor(source, tabs, firstTab, onSaved) {
  const { role, file, other } = source;
  const kept = draftKey(role, file);
  // The form's values are always put into the text as it was last typed or saved, so a comment outlives a change of mind.
  const draft = JSON.parse(sessionStorage.getItem(kept)) ?? { text: source.text, revision: source.revision, values: null };
  const dp = h("input", { oninput: () => examine() });
  const body = () => ({ role, file, other, text: draft.text, values: draft.values, dp: dp.value.trim() || null });
  let found = await send("draft", body());
  let tried = false;
  let current = found.values ? (tabs.find(({ name }) => name === firstTab) ?? tabs[0]).name : TEXT;
  const [bar, panel, state, problems, budget, trouble] = [h(".tabs"), h(".stack"), h("p", { role: "status" }), h(".stack"), h(".stack"), problem()];
  const tabOf = (key) => (found.values && (tabs.find(({ keys }) => keys.includes(key.split(/[.[]/)[0])) ?? tabs.at(-1)).name) || TEXT;

  function show(answer = found) {
    found = answer;
    const changed = found.text !== source.text || !file;
    if (found.text === source.text && !found.problems.length) sessionStorage.removeItem(kept);
    const untouched = !file && !hasDraft(role, file) && !tried; // a new file is not at fault for being empty
    const text = untouched ? "Fill it in" : found.problems.length ? `${count(found.problems.length, "problem")} to mend` : changed ? "Not saved yet" : "✓ Saved";
    Object.assign(state, { textContent: text, className: untouched ? "muted" : found.problems.length ? "bad" : changed ? "warn" : "good" });
    discard.hidden = !hasDraft(role, file);
    put(problems, found.cautions.map(({ message }) => h("p.hint.warn", `⚠ ${sentence(withLabels(message))}`)), !untouched && found.problems.map(({ key, message }) =>
      h("button.fault", { type: "button", onclick: () => goTo(key) }, key && h("strong", `${placeName(key.replace(/\.(value|limit|standard|expanded)$/, ""))}: `), withLabels(message))));
    put(budget, budgetLines(found.budget));
    if (found.budget?.dp) dp.placeholder = `${Number((found.budget.dp / 1000).toPrecision(4))} kPa`;
    for (const button of bar.children) button.classList.toggle("faulty", found.problems.some(({ key }) => key && tabOf(key) === button.textContent));
    markProblems(untouched ? [] : [...found.problems, ...found.cautions], panel);
  }
  const examine = following(() => send("draft", body()), show, (error) => write(trouble, sentence(error.message)));

  function onChange() {
    sessionStorage.setItem(kept, JSON.stringify(draft));
    Object.assign(state, { textContent: "Not saved yet", className: "warn" });
    examine();
  }

  function textTab() {
    const oninput = ({ target }) => onChange(Object.assign(draft, { text: target.value, values: null }));
    const area = h("textarea.text", { value: found.text, spellcheck: false, wrap: "off", ariaLabel: "Text of the file", oninput });
    return card(file ?? "New file", h("span.muted", "The forms write this same text, and keep its comments."), area);
  }

  function draw() {
    for (const button of bar.children) button.ariaPressed = button.textContent === current;
    if (current !== TEXT) draft.values ??= structuredClone(found.values);
    const edit = () => ({ text: draft.text, values: draft.values });
    put(panel, current === TEXT ? textTab() : tabs.find(({ name }) => name === current).build(topOf(draft.values, onChange), { edit, draw }));
    show();
  }

  async function open(name) {
    if ((name === TEXT) !== (current === TEXT)) found = await send("draft", body());
    if (!found.values && !draft.values && name !== TEXT) toast("Mend the text first: the forms cannot read it.");
    else current = name;
    draw();
  }

  async function goTo(key) {
    await open(key ? tabOf(key) : current);
    const node = nodeFor(key, panel);
    node?.scrollIntoView({ block: "center" });
    node?.querySelector("input, select, button")?.focus();
  }

  const save = action(".primary", "Save", async () => {
    tried = true;
    const saved = await send("file", { ...body(), revision: draft.revision });
    if (!saved.file) return goTo((found = saved).problems[0].key);
    sessionStorage.removeItem(kept);
    Object.assign(draft, { text: saved.text, revision: saved.revision });
    source.text = saved.text;
    show(saved);
    await onSaved(saved.file, current);
  }, trouble);
  const discard = h("button", { type: "button", onclick: () => showAgain(sessionStorage.removeItem(kept)) }, "Discard");

  put(bar, [...tabs.map(({ name }) => name), TEXT].map((name) => action("", name, () => open(name))));
  draw();
  const outdated = file && draft.revision !== source.revision;
  return [
    outdated && notice("warn", h("p", `${file} has been changed elsewhere since you began these changes. Discard them to see it as it is.`)),
    h(".editor",
      h(".stack", Object.assign(bar, { role: "group", ariaLabel: "Parts of the file" }), panel),
      h("aside.stack", { ariaLabel: "Saving, and the budget" },
        h("section.card.saving", h(".row", state, h("span.spacer"), discard, save), problems, trouble),
        card("Uncertainty budget", null, labelled("At Δp", dp), budget))),
  ];
}
