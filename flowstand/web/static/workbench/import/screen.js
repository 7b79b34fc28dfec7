// Import: drop a file, settle what is in doubt, and store it as a session.

import { write } from "../../common/dom.js";
import { CHANNELS, digits, words } from "../../common/format.js";
import { currentRig, plateOptions } from "../folder.js";
import { action, card, count, following, h, labelled, notice, problem, put, select, sentence, table, typeset } from "../parts.js";
import { resultsAddress, send, upload } from "../server.js";
import { icon } from "../shell.js";
import { inPageWords } from "../wording.js";

const UNITS = {
  dp: ["Pa", "kPa", "mbar", "bar", "mmH2O", "psi", "mA"],
  pressure: ["Pa", "kPa", "MPa", "mbar", "bar", "psi", "mA"],
  reference_flow: ["dm^3/s", "l/min", "m^3/h", "m^3/s", "kg/s", "kg/h", "mA"],
  temperature: ["degC", "K", "degF", "mA"],
  atmosphere: ["hPa", "kPa", "mmHg", "bar"],
  ...Object.fromEntries(["head", "head_1", "head_2"].map((role) => [role, ["mm", "cm", "m", "in"]])),
  mass: ["kg", "g"],
  tare: ["kg", "g"],
  volume: ["l", "m^3"],
  duration: ["s", "min"],
  elapsed: ["s", "ms", "min", "h"],
};
const asPrinted = (unit) => unit.replace("^3", "³").replace("deg", "°").replace("H2O", "H₂O");
const roleName = (role) => CHANNELS[role]?.name ?? words(role).replace(/^./, (first) => first.toUpperCase());

/** Where the reader gave up before it came to a column, that column still shows what was said of it. */
function withAnswers(columns, answers) {
  const said = new Map(answers.filter(([option]) => option === "--map").map(([, value]) => value.split(/=(.*)/, 2)));
  return columns.map((column) => {
    const [role, place] = [...said].findLast(([, where]) => where.split(":")[0] === `${column.number}`) ?? [];
    return role ? { ...column, taken_for: role, unit: column.unit ?? place.split(":")[1] } : column;
  });
}

function columnsTable({ columns, roles }, answer) {
  const map = (role, number, unit) => ["--map", `${role}=${number}${unit ? `:${unit}` : ""}`];
  const head = ({ number, heading, taken_for: role, unit }) => {
    const name = heading || `Column ${number}`;
    const take = (chosen) => answer(...(role ? [map(role, "none")] : []), ...(chosen ? [map(chosen, number)] : []));
    const offered = [["", "Not read"], ...[...new Set([...roles, role])].filter(Boolean).map((each) => [each, roleName(each)])];
    const units = [...new Set([unit ?? "", ...(UNITS[role] ?? [])])].map((each) => [each, asPrinted(each) || "Unit?"]);
    return h(role ? "th.left.taken" : "th.left", { scope: "col" }, h(".stack", h("span", name),
      select(offered, role ?? "", take, { ariaLabel: `What ${name} holds` }),
      UNITS[role] && select(units, unit ?? "", (chosen) => answer(map(role, number, chosen)), { ariaLabel: `Unit of ${name}` })));
  };
  const depth = Math.max(...columns.map(({ cells }) => cells.length));
  const rows = Array.from({ length: depth }, (_, i) => h("tr", columns.map(({ cells, taken_for: role }) => h(role ? "td.left.taken" : "td.left", cells[i] ?? ""))));
  return h(".scroll.columns-of-file", { tabIndex: 0, role: "group", ariaLabel: "Columns of the file" }, h("table", h("thead", h("tr", columns.map(head))), h("tbody", rows)));
}

/** The clause that tells a terminal's user which option to type: here the choices stand for it. */
const withoutOptions = (message) => message.replace(/[.:;] (?:(?![.:;] ).)* --[a-z].*$/s, "");

function doubtNotice({ message, blocking, choices }, answer) {
  const control = ({ label, option, value, example }) => {
    if (example == null) return h("button", { onclick: () => answer([option, value]) }, inPageWords(label));
    const typed = h("input", { ariaLabel: label, placeholder: example, required: true });
    const use = () => typed.reportValidity() && answer([option, value + typed.value.trim()]);
    typed.onkeydown = ({ key }) => key === "Enter" && use();
    return h(".row", typed, h("button", { onclick: use }, label));
  };
  return notice(blocking ? "bad" : "warn", h(".stack", h("p", sentence(choices.length ? withoutOptions(message) : message)), choices.length > 0 && h(".row", choices.map(control))));
}

function asRead({ first_rows: rows, units }) {
  const names = Object.keys(rows[0]);
  const shown = (value) => (typeof value === "number" ? String(Number(digits(value, 7))) : words(value));
  return h("details.more", h("summary", "The first rows as they will be stored"),
    table("First rows", names.map((name) => `${roleName(name)} [${units[name]}]`), rows.map((row) => names.map((name) => shown(row[name])))));
}

function previewOf(key, plate) {
  const { stand } = currentRig();
  let answers = [];
  const [shown, note, trouble] = [h(".stack", h("p.empty", "Reading it…")), h("input", { maxLength: 2000 }), problem()];
  const body = () => ({ stand, plate: plate.value || null, upload: key, answers });
  const answer = (...given) => {
    answers = [...answers, ...given];
    shown.ariaBusy = "true";
    update(0);
  };
  const store = action(".primary", "Import", async () => location.assign(resultsAddress(await send("import", { ...body(), note: note.value }))), trouble);
  const undo = () => answers.length > 0 && h("button", { onclick: () => answer(...(answers = [])) }, "Forget my answers");
  // The columns show what was said of them; any other answer would be out of sight once its doubt has gone.
  const stated = () => {
    const buttons = answers.filter(([option]) => option !== "--map").map((given) => {
      const text = `${given[0].slice(2).replace("-", " ")} ${given[1]}`.trim();
      const onclick = () => answer(...answers.splice(0).filter((each) => each !== given));
      return h("button.small", { onclick, ariaLabel: `Take back ${text}` }, `${text} ✕`);
    });
    return buttons.length > 0 && h(".row", h("span.muted", "You have stated:"), buttons);
  };
  const show = (found) => {
    const made = found.ready && `${count(found.rows, "row")}: ${count(found.series, "series", "series")}, ${found.accepted} accepted`;
    store.disabled = !found.ready;
    shown.ariaBusy = null;
    put(shown, card(found.file, [h("span.muted", found.format), undo()],
      found.doubts.map((doubt) => doubtNotice(doubt, answer)),
      found.ready && !("reference_flow" in found.units) && notice("warn", h("p", typeset("No column is read as a reference flow, so this gives q_m, but no C_e."))),
      stated(),
      found.columns.length > 0 && columnsTable({ ...found, columns: withAnswers(found.columns, answers) }, answer),
      found.first_rows.length > 0 && asRead(found),
      found.notes.length > 0 && h("details.more", h("summary", "How it is read"), found.notes.map((text) => h("p.muted", text))),
      trouble,
      h(".row.end.bottom", labelled("Note", note), h("span.spacer"), h(made ? "p.good" : "p.bad", { role: "status" }, made ? `✓ ${made}` : "Settle the doubt above first"), store)));
  };
  const fail = (error) => {
    shown.ariaBusy = null;
    put(shown, notice("bad", h("p", sentence(error.message)), undo()));
  };
  const update = following(() => send("preview", body()), show, fail);
  plate.onchange = () => answer();
  update(0);
  return shown;
}

export async function importScreen(_, signal) {
  const [preview, trouble] = [h("div"), problem()];
  const plate = select(plateOptions(currentRig().plate), currentRig().plate ?? "");
  const take = async (file) => {
    if (!file) return;
    write(trouble, "");
    put(preview, h("p.empty", `Copying ${file.name}…`));
    zone.classList.add("used");
    await upload(file).then((key) => put(preview, previewOf(key, plate)), (error) => put(preview, write(trouble, sentence(error.message))));
    picker.value = "";
  };
  const picker = h("input.unseen", { type: "file", onchange: () => take(picker.files[0]) });
  const zone = h("label.drop", picker, icon("import"), h("strong", "Drop a file here, or click to choose one"),
    h("span.muted", "A logger's file or a table of points: CSV, text, Excel, OpenDocument or LabVIEW. Nothing is stored until you say so."));
  addEventListener("dragover", () => zone.classList.add("over"), { signal });
  addEventListener("dragleave", () => zone.classList.remove("over"), { signal });
  addEventListener("drop", ({ dataTransfer }) => [zone.classList.remove("over"), take(dataTransfer.files[0])], { signal });
  return [h("section.card.dropping", zone, labelled("Measured with the plate", plate)), trouble, preview];
}
