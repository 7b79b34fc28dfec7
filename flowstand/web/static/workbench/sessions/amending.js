// Amending a session: which corrected files, what they change, and why.

import { toast } from "../../common/dom.js";
import { plusMinus, words } from "../../common/format.js";
import { folder, plateOptions, showAgain } from "../folder.js";
import { ask, count, following, h, labelled, notice, put, select, sentence, table } from "../parts.js";
import { screenAddress, send } from "../server.js";
import { placeName } from "../wording.js";

function change(text) {
  const [, path, values] = text.match(/^([\w.-]+): (.*)/s) ?? [];
  const brief = () => values.replace(/\[\{"re".*?\}\]/g, (points) => count(JSON.parse(points).length, "point")).replace(/(?<!\\)"/g, "");
  return h("li", path ? [h("strong", `${placeName(path)}: `), brief()] : text);
}

function effect({ before, after }) {
  const line = (name, { mean_c_e: mean, diagnoses }) => [
    name, plusMinus(mean?.value, mean?.U), diagnoses.length ? h("span.bad", diagnoses.map(({ code }) => words(code)).join(", ")) : "none",
  ];
  return table("The results before and after", ["<Results!", "Mean C_e ± U", "<Diagnosis"], [line("Now", before), line("As amended", after)]);
}

export function askToAmend(row) {
  const stands = [["", "As the session has it"], ...folder.stands.map(({ file, title }) => [file, `${title}, as it is now`])];
  const stand = select(stands, row.stand_file ?? "", () => preview(0));
  const plate = select(plateOptions(), row.plate_file ?? "", () => preview(0));
  const [reason, changes] = [h("input", { required: true, maxLength: 2000, placeholder: "Like: the bore was measured again" }), h(".stack", { role: "status" })];
  const body = () => ({ database: row.database, session: row.session, stand: stand.value || null, plate: plate.value || null });
  const edit = () => (plate.value ? screenAddress("plate", { file: plate.value }) : screenAddress("stand"));
  const preview = following(() => send("amend", body()), (found) => {
    put(changes, found.changes.length
      ? [h("h3", "This changes"), h("ul.changes", { tabIndex: 0 }, found.changes.map(change)), effect(found)]
      : notice("plain", h("p", "These files say the same as the session. First ", h("a", { href: edit() }, "correct the file"), ", then come back.")));
  }, (error) => put(changes, notice("bad", h("p", sentence(error.message)))));
  preview(0);
  const about = h("p", "The results are worked out again from the same readings, under a corrected stand or plate. The original is kept beside the amendment.");
  ask(`Amend session ${row.session}`, [about, labelled("Stand", stand), labelled("Plate", plate), changes, labelled("Reason", reason, "It is shown wherever the results are")], "Amend", async () => {
    const { backup } = await send("amend", { ...body(), reason: reason.value });
    toast(`Session ${row.session} is amended.${backup ? ` The database as it was is kept as ${backup}.` : ""}`, 10);
    showAgain();
  });
}
