// A session's certificate: its details, a draft to read, and the issue.

import { toast } from "../../common/dom.js";
import { markProblems } from "../form/editor.js";
import { marked } from "../form/fields.js";
import { topOf, within } from "../form/places.js";
import { action, ask, card, h, labelled, link, notice, problem, put, sentence, typeset, when } from "../parts.js";
import { download, read, resultsAddress, send } from "../server.js";

const NAMES = { ambient: "Ambient conditions", serial: "Serial number", item: "Item", changes: "What has changed", replaces: "Replaces certificate" };
const LONG = ["address", "changes", "traceability", "remarks"];
const ASKED_FOR = "A draft was asked for.";
const nameOf = (key) => NAMES[key] ?? key.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
const withoutKeys = (reason) => (reason.startsWith("The details lack") ? reason.replace(/(?<=\w)[._](?=\w)/g, " ") : reason);

function field(place, shape, needed) {
  const control = LONG.includes(place.key) ? h("textarea", { rows: 2 }) : h("input", { type: shape.kind === "date" ? "date" : "text" });
  control.value = place.get() ?? "";
  control.oninput = () => place.set(control.value.trim() || undefined);
  const made = labelled([nameOf(place.key), !needed.includes(place.path) && h("span.optional", " (optional)")], control, shape.hint && typeset(shape.hint));
  made.classList.toggle("double", LONG.includes(place.key));
  return marked(place, made);
}

export async function certificateScreen(query) {
  const session = { database: query.get("database"), session: Number(query.get("session")) };
  const { form, needed, values: stored, issued, to_replace: outdated } = await read("certificate", session);
  const kept = `flowstand.certificate ${JSON.stringify(session)}`;
  const values = JSON.parse(sessionStorage.getItem(kept)) ?? stored;
  const top = topOf(values, () => sessionStorage.setItem(kept, JSON.stringify(values)));
  const fields = (place, keys) => h(".fields", keys.map(([key, shape]) => field(within(place, key), shape, needed)));
  const keys = Object.entries(form.keys);
  const plain = (isNeeded) => keys.filter(([key, shape]) => !shape.keys && (needed.includes(key) || key === "tolerance") === isNeeded);
  const panel = h(".stack",
    card("Certificate", null, fields(top, plain(true)), h("details.more", { open: outdated.length > 0 }, h("summary", "More"), fields(top, plain(false)))),
    keys.filter(([, shape]) => shape.keys).map(([key, shape]) => card(nameOf(key), null, fields(within(top, key), Object.entries(shape.keys)))));
  const [state, record, trouble] = [h(".stack", { role: "status" }), h(".stack"), problem()];
  const showIssued = () => put(record, Object.entries(issued).map(([number, time]) =>
    notice(outdated.includes(number) ? "warn" : "plain", h("p", h("strong", number), ` was issued ${when(time)}`, outdated.includes(number) ? ", before the results changed. It must be replaced." : "."))));

  async function make(draft, format) {
    const made = await send("certificate", { ...session, values, draft, format });
    markProblems(made.problems, panel);
    if (!made.file) return put(state, made.problems.map(({ key, message }) => h("p.bad", sentence(`${key.replace(".", " ")}: ${message}`))));
    sessionStorage.removeItem(kept); // the workbench has them now
    const reasons = made.reasons.filter((reason) => reason !== ASKED_FOR);
    if (reasons.length) put(state, h("strong.warn", "It stays a draft:"), h("ul.reasons", reasons.map((reason) => h("li", typeset(sentence(withoutKeys(reason)))))));
    else put(state, h("p.good", made.draft ? "✓ Nothing is lacking: it can be issued." : `✓ Issued, and kept as ${made.file}.`));
    if (!made.draft) showIssued((issued[made.number] = made.issued));
    await download(`kept?${new URLSearchParams({ file: made.file })}`);
    if (made.draft && !draft) toast("It could not be issued, so this is a draft.", 10);
  }
  const issue = (format) => () => {
    if (issued[values.number]) return make(false, format);
    const said = h("p", "An issued certificate is recorded with the session for good, and its number cannot be used again. If anything is lacking, you get a draft that says what.");
    ask(values.number ? `Issue certificate ${values.number}?` : "Issue the certificate?", said, "Issue it", () => make(false, format));
  };

  showIssued();
  return h(".editor", panel, h("aside.stack", { ariaLabel: "Issuing" },
    card(`Session ${session.session}`, link(resultsAddress(session), "Results"), record,
      h("p.muted", "Read a draft first. It lists whatever keeps the certificate from being issued."),
      action(".primary", "Download a draft", () => make(true, "pdf"), trouble), state, trouble,
      h(".row", action("", "Issue as PDF", issue("pdf"), trouble), action("", "Issue as XML (DCC)", issue("xml"), trouble)))));
}
