// An empty folder, or a further stand: the simulated one, or a template to fill in.

import { folder } from "../folder.js";
import { launch } from "../measure/starting.js";
import { action, h, labelled, problem, select, typeset } from "../parts.js";
import { screenAddress, send } from "../server.js";
import { chooseStand, icon } from "../shell.js";

const TEMPLATES = [
  ["segmental", "Water, with a segmental plate"],
  ["centric", "Water, with a centric plate"],
  ["eccentric", "Water, with an eccentric plate"],
  ["air", "Air"],
];
const SIMULATED = "Simulated stand";

async function add(stand) {
  const { file } = await send("stands", stand);
  chooseStand(file);
  return file;
}

async function simulate() {
  const stand = folder.stands.find(({ title }) => title === SIMULATED)?.file ?? (await add({ name: SIMULATED, simulated: true }));
  chooseStand(stand);
  await launch("start", { stand, simulated: true, targets: { re: "11000:16000:6" }, note: "A first try" });
}

export async function welcomeScreen() {
  const [name, template] = [h("input", { value: "My stand", maxLength: 200, required: true }), select(TEMPLATES, "segmental")];
  const troubles = [problem(), problem()];
  const setUp = async () => {
    if (!name.reportValidity()) return;
    await add({ name: name.value, template: template.value });
    location.assign(screenAddress("stand", { new: true }));
  };
  const lead = "Calibrate orifice plates: sweep the Reynolds number unattended, and get C_e, q_m and their uncertainty in a report.";
  return h(".welcome",
    h("h2", folder.stands.length ? "Add a stand" : "Welcome"),
    h("p.lead", typeset(lead)),
    h(".offers",
      h("section.card", icon("measure"), h("h3", "Try the simulated stand"),
        h("p", "A DN50 water loop with a pump and three instruments, all simulated. Its six points take about a minute, and touch no hardware."),
        troubles[0], action(".primary", "Start a simulated sweep", simulate, troubles[0])),
      h("section.card", icon("stand"), h("h3", "Set up your own stand"),
        labelled("Name", name), labelled("Start from", template), troubles[1], action("", "Set it up", setUp, troubles[1]))),
    h("p.muted", "Stands, plates, sessions and reports are kept as files in ", h("code", folder.folder)),
  );
}
