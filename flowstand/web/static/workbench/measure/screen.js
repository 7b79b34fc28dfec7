// Measure: choose the plate, check, zero, plan and start.

import { toast } from "../../common/dom.js";
import { choose, currentRig, currentStand, orificeInPipe, plateInBrief, plateOptions, showAgain, stationOfStand } from "../folder.js";
import { hasDraft } from "../form/editor.js";
import { card, h, labelled, link, notice, select, sentence, when } from "../parts.js";
import { adoptionOf, outdatedWords } from "../plates/adoption.js";
import { read, resultsAddress, screenAddress, send } from "../server.js";
import { endingOf } from "./ending.js";
import { cautionsOf, planCard } from "./plan.js";
import { checkCard, step, zeroCard } from "./readiness.js";
import { resumeButton, setSimulationSpeed, simulationSpeed, SPEEDS } from "./starting.js";

function rigCard() {
  const { plate, simulated } = currentRig();
  const change = (what) => choose(what).catch((error) => toast(sentence(error.message), 15)).then(showAgain);
  const sources = [["real", "Real"], ["simulated", "Simulated"]];
  return card(
    step(1, "Plate and stand"),
    link(screenAddress("plate"), "New plate"),
    labelled("Plate in the pipe", select(plateOptions(plate), plate ?? "", (file) => change({ plate: file || null })), plateInBrief(orificeInPipe())),
    h(".fields",
      labelled("Instruments", select(sources, simulated ? "simulated" : "real", (is) => change({ simulated: is === "simulated" }))),
      simulated && labelled("Speed", select(SPEEDS, simulationSpeed(), setSimulationSpeed))),
  );
}

/** The stand's last session: a sweep to finish, or results that are waiting. */
async function lastSession() {
  const last = (await read("sessions")).sessions.find(({ database, kind }) => database === currentStand().database && kind !== "import");
  if (!last || last.status === "running") return null;
  const row = await read("ending", { database: last.database, session: last.session }).catch(() => last);
  const time = (row.source !== "simulated" && row.ended) || row.started; // a simulation's clock runs ahead
  const said = h("p", endingOf(row), " ", h("span.muted", when(time)));
  return notice(row.status === "completed" && !row.alarm ? "plain" : "warn", said, link(resultsAddress(row), "Results and report"), row.resumable && resumeButton(row));
}

export async function measureScreen(_, signal) {
  addEventListener("stations", showAgain, { signal });
  const { stand, plate, simulated } = currentRig();
  const [rig, last, adoption] = await Promise.all([send("rig", currentRig()).catch((error) => error), lastSession(), adoptionOf(plate)]);
  const unsaved = [["stand", stand], ["plate", plate]].filter(([role, file]) => file && hasDraft(role, file));
  const notices = [
    last,
    adoption.outdated && notice("bad", outdatedWords(adoption), link(screenAddress("plates"), "Plates")),
    !simulated && orificeInPipe()?.calibration?.simulated && notice("bad",
      h("p", "This plate's calibration is simulated, so its mass flow would mean nothing on a real stand. Edit the plate, and remove Calibration under More."),
      link(plate ? screenAddress("plate", { file: plate }) : screenAddress("stand", { tab: "Plate and fluid" }), "Edit the plate")),
    unsaved.map(([role, file]) => notice("warn", h("p", `Your changes to ${file} are not saved, and do not count here.`), link(screenAddress(role, { file }), "Open it"))),
  ];
  if (rig instanceof Error) {
    return [notices, notice("bad", h("p", sentence(rig.message)), link(screenAddress("stand"), "Open the stand")), h(".columns", rigCard())];
  }
  const steps = h("fieldset.columns", { disabled: Boolean(stationOfStand()) }, h(".stack", rigCard(), checkCard(), zeroCard(rig)), planCard(rig));
  return [notices, cautionsOf(rig), steps];
}
