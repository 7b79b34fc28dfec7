// Plates: which one is in the pipe, and each one's calibrations over time.

import { DASH, plusMinus } from "../../common/format.js";
import { addPlot, axis, colour, escaped, loadPlotly, redraw } from "../../common/plots.js";
import { choose, currentStand, folder, OWN_PLATE, plateInBrief, showAgain } from "../folder.js";
import { action, badge, card, h, link, notice, put, table, when } from "../parts.js";
import { read, resultsAddress, screenAddress } from "../server.js";
import { outlined, rangeOfRe } from "../sessions/list.js";
import { adoptButton, adoptionOf, outdatedWords } from "./adoption.js";

const NO_EQUATION = ["multi-hole", "other"];

/** The pipe seen from upstream, with the opening roughly where this type has it. */
function picture({ type } = {}) {
  const made = h("span.disc", { ariaHidden: "true" });
  made.dataset.type = type;
  return made;
}

function historyFigure(rows) {
  const trace = (simulated) => {
    const own = rows.filter((row) => row.simulated === simulated);
    const tone = colour(simulated ? "rolling" : "accent");
    return {
      name: simulated ? "Simulated" : "Measured",
      x: own.map((row) => when(row.started)),
      y: own.map((row) => row.mean_c_e.value),
      error_y: { array: own.map((row) => row.mean_c_e.U), color: tone, thickness: 1.3 },
      hovertext: own.map((row) => escaped(`Session ${row.session}: ${plusMinus(row.mean_c_e.value, row.mean_c_e.U)}`)),
      hoverinfo: "text",
      mode: "markers",
      marker: { color: tone, size: 9, symbol: simulated ? "circle-open" : "circle" },
    };
  };
  const times = rows.map((row) => Date.parse(row.started));
  const margin = Math.max(0.08 * (Math.max(...times) - Math.min(...times)), 3_600_000);
  const range = [when(Math.min(...times) - margin), when(Math.max(...times) + margin)];
  const layout = {
    margin: { l: 66, r: 16, t: 28, b: 44 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: axis("", { type: "date", range }),
    yaxis: axis("Mean C<sub>e</sub> ± U"),
  };
  return { data: [trace(false), trace(true)], layout };
}

async function showHistory(plate, sessions, adoption, target, signal) {
  const isOfPlate = (row) => (plate.file ? row.plate_file === plate.file : row.own_plate && row.stand_file === currentStand().file);
  const rows = [];
  for (const row of sessions.filter((each) => isOfPlate(each) && each.status !== "running")) {
    if (!signal.aborted) rows.push(await outlined(row));
  }
  const calibrations = rows.filter((row) => row.mean_c_e);
  if (signal.aborted) return;
  if (!calibrations.length) return put(target, h("p.empty", "None yet. Put this plate in the pipe, and sweep it."));
  const cells = calibrations.map((row) => [
    [h("a", { href: resultsAddress(row) }, `Session ${row.session}`), " ", row.simulated && badge("simulated"), row.amendments > 0 && badge("amended")],
    when(row.started), rangeOfRe(row), row.accepted ?? DASH, plusMinus(row.mean_c_e.value, row.mean_c_e.U),
    adoption.database !== row.database || adoption.session !== row.session ? adoptButton(row) : adoption.outdated ? adoptButton(row, "Adopt again") : badge("adopted", "good"),
  ]);
  const plot = h(".plot.low", { id: "plot-history", role: "img", ariaLabel: "Mean C_e against time; the table has the numbers" });
  put(target, plot, table("Calibrations", ["<Session", "?<Date", "?Re", "?Series", "Mean C_e ± U", "Adoption!"], cells));
  addPlot("history", () => historyFigure(calibrations));
  loadPlotly();
  redraw("history");
}

export async function platesScreen(query, signal) {
  const stand = currentStand();
  const plates = [{ ...stand, file: null, title: OWN_PLATE }, ...folder.plates];
  const wanted = query.has("file") ? query.get("file") || null : stand.plate;
  const plate = plates.find(({ file }) => file === wanted) ?? plates[0];
  const entry = (each) =>
    h("a.plate", { href: screenAddress("plates", { file: each.file ?? "" }), ariaCurrent: each === plate ? "true" : null },
      picture(each.orifice), h("span", h("strong", each.title), h("span.muted", plateInBrief(each.orifice))), each.file === stand.plate && badge("in the pipe", "good"));
  const [{ sessions }, adoption] = await Promise.all([read("sessions"), adoptionOf(plate.file)]);
  const history = h(".stack", h("p.empty", "Working them out…"));
  addEventListener("shown", () => showHistory(plate, sessions, adoption, history, signal), { signal, once: true });
  const controls = [
    link(plate.file ? screenAddress("plate", { file: plate.file }) : screenAddress("stand", { tab: "Plate and fluid" }), "Edit"),
    plate.file !== stand.plate && action(".primary", "This one is in the pipe", () => choose({ plate: plate.file }).then(showAgain)),
  ];
  const { calibration, discharge_coefficient: stated } = plate.orifice ?? {};
  const basis = calibration ? `its calibration${plate.calibrated_by ? ` (${plate.calibrated_by})` : ""}` : (stated?.value ?? typeof stated === "number") ? "the value stated in its file" : NO_EQUATION.includes(plate.orifice?.type) ? "no standard: sweep it, and adopt that calibration" : "the equation for its type";
  return h(".columns.narrow",
    card("Plates", link(screenAddress("plate"), "New plate"), h(".plates", plates.map(entry))),
    h(".stack",
      card(plate.title, controls, h("p", `${plateInBrief(plate.orifice)}. Its C comes from ${basis}.`), h("p.muted", `Kept in ${plate.file ?? stand.file}`)),
      adoption.outdated && notice("bad", outdatedWords(adoption)),
      card("Calibrations", null, history)));
}
