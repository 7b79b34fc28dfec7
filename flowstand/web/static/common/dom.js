// Elements. Text only ever goes in as text, so names and notes cannot become markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const span = (className, ...children) => element("span", { className }, ...children);

export const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, ...[cell].flat())));

/** One of our own labels, like "q_m ± U", with its subscripts set. */
export const symbols = (label) =>
  label.split(/_([a-z]+)/).map((part, i) => (i % 2 ? element("sub", {}, part) : part));

/** Unchanged text is left alone: it stays selected, and a screen reader does not say it again. */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Only what differs is set: even the same class again makes the browser begin a frame. */
export function assign(target, properties) {
  for (const [name, value] of Object.entries(properties)) if (target[name] !== value) target[name] = value;
}

const shown = new WeakMap();

/** Build the children again only if what they show has changed, so that focus and clicks survive. */
export function fill(target, content, build) {
  const key = JSON.stringify(content);
  if (shown.get(target) === key) return;
  shown.set(target, key);
  target.replaceChildren(...build());
}

function mend(old, made) {
  if (old.nodeName !== made.nodeName || old.childNodes.length !== made.childNodes.length) return old.replaceWith(made);
  if (old.nodeType === Node.TEXT_NODE) return write(old, made.data);
  for (const name of old.getAttributeNames()) if (!made.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of made.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  [...made.childNodes].forEach((child, i) => mend(old.childNodes[i], child));
}

/** For figures that change at every scan, and have no handlers: only what differs is touched, and so painted. */
export function update(target, children) {
  if (target.childNodes.length !== children.length) target.replaceChildren(...children);
  else children.forEach((child, i) => mend(target.childNodes[i], child));
}

let toastTimer;

export function toast(text, seconds = 6) {
  write($("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => write($("toast"), ""), seconds * 1000);
}
