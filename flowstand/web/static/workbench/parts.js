// What the screens are built from.

import { element, toast, write } from "../common/dom.js";
import { inPageWords } from "./wording.js";

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("p.muted", {id}, "text")`. The properties may be left out, and so is any child that is empty. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const properties = rest[0]?.constructor === Object ? rest.shift() : {};
  const made = element(tag || "div", properties, ...present(rest));
  made.classList.add(...classes);
  return made;
}

export const put = (target, ...children) => target.replaceChildren(...present(children));

let ids = 0;
export const newId = () => `part-${++ids}`;

/** The server's messages are written to follow a colon. */
export const sentence = (text) =>
  inPageWords(text).replace(/^[a-z]+(?=[ ,])/, (word) => word[0].toUpperCase() + word.slice(1)).replace(/(?<![.?!…])$/, ".");

/** Our own sentences, with q_m, C_e and E_n set as they are printed. */
export const typeset = (text) =>
  inPageWords(text).replace(/ (±|=) /g, "\u00a0$1\u00a0").replaceAll(" %", "\u00a0%").split(/(?<=\b[qCEu])_(m|e|n|c|ref)\b/).map((part, i) => (i % 2 ? h("sub", part) : part));

export const count = (number, one, many = `${one}s`) => `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
export const percent = (share) => `${(100 * share).toPrecision(2)} %`;

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)}\u00a0s`;
  return minutes < 90 ? `${minutes}\u00a0min` : `${Math.floor(minutes / 60)}\u00a0h ${minutes % 60}\u00a0min`;
}

/** By this PC's clock. */
export const when = (stamp) => new Date(stamp).toLocaleString("sv").slice(0, 16);

export const badge = (text, tone = text) => {
  const made = h("span.badge", text);
  made.dataset.is = tone;
  return made;
};

export const notice = (tone, ...children) => h(`.notice.${tone}`, ...children);
export const problem = () => h("p.problem", { role: "alert" });
export const link = (href, ...children) => h("a.button", { href }, ...children);

/** A card's heading may be followed by controls. */
export const card = (title, controls, ...children) =>
  h("section.card", h(".heading", h("h2", title), h("span.spacer"), controls), ...children);

export function select(options, value, onchange, properties = {}) {
  const made = h("select", properties, options.map(([key, text]) => new Option(text, key)));
  return Object.assign(made, { value, onchange: () => onchange?.(made.value) });
}

export function labelled(text, control, hint) {
  control.id ||= newId();
  const help = hint && h("p.hint", { id: newId() }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h(".field", h("label", { htmlFor: control.id }, text), control, help);
}

export const ticked = (text, properties) => h("label.check", h("input", { type: "checkbox", ...properties }), h("span", text));

/** Columns whose heading starts with "<" are set to the left, and with "?" are dropped on a phone. */
export function table(name, headings, rows) {
  const kinds = headings.map((text) => `${text.includes("<") ? ".left" : ""}${text.includes("?") ? ".wide" : ""}`);
  const title = (text) => (text.endsWith("!") ? h("span.unseen", text.slice(0, -1)) : typeset(text));
  const head = h("tr", headings.map((text, i) => h(`th${kinds[i]}`, { scope: "col" }, title(text.replace(/^[<?]+/, "")))));
  const body = rows.map((cells) => h("tr", cells.map((cell, i) => h(`td${kinds[i]}`, cell))));
  return h(".scroll", { tabIndex: 0, role: "group", ariaLabel: name }, h("table", h("thead", head), h("tbody", body)));
}

/** A button that is busy until `act` is done. A failure is written to `where`, or else shown for a while. */
export function action(selector, label, act, where) {
  const button = h(`button${selector}`, { type: "button" }, label);
  button.onclick = async () => {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    if (where) write(where, "");
    try {
      await act();
    } catch (error) {
      if (where) write(where, sentence(error.message));
      else toast(sentence(error.message), 15);
    }
    button.ariaBusy = null;
  };
  return button;
}

/** A dialog that closes once `act` has succeeded. Meanwhile Cancel is offered only if there is a `callOff`. */
export function ask(title, children, label, act, callOff) {
  const [trouble, id] = [problem(), newId()];
  let acting = false;
  const confirm = action(".primary", label, async () => {
    if (!form.reportValidity()) return;
    [acting, cancel.disabled] = [true, !callOff];
    await act().finally(() => ([acting, cancel.disabled] = [false, false]));
    dialog.close();
  }, trouble);
  const cancel = h("button", { type: "button", autofocus: true, onclick: () => dialog.close() }, "Cancel");
  const form = h("form", h("h2", { id }, title), children, trouble, h(".row.end", cancel, confirm));
  form.onsubmit = (event) => event.preventDefault();
  const onclose = () => {
    dialog.remove();
    if (acting) callOff?.();
  };
  const dialog = h("dialog.asking", { onclose }, form);
  dialog.addEventListener("cancel", (event) => cancel.disabled && event.preventDefault());
  dialog.setAttribute("aria-labelledby", id);
  document.body.append(dialog);
  dialog.showModal();
  form.querySelector("input:required:not([type=checkbox])")?.focus();
  return dialog;
}

/** Calls `load` a moment after the last change, and `show` only with the answer to the newest. */
export function following(load, show, fail, delay = 300) {
  let [timer, newest] = [null, 0];
  return (wait = delay) => {
    const mine = ++newest;
    clearTimeout(timer);
    timer = setTimeout(() => load().then((found) => mine === newest && show(found), (error) => mine === newest && fail(error)), wait);
  };
}
