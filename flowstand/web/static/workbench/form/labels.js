// What the forms call the keys, by their last two parts, or by their last. A key with no entry is shown under its own name.
// `main` keys are always shown; the rest only when they have a value, and otherwise under "More".
// `only` says when a key applies, from the values beside it.

import { words } from "../../common/format.js";

const ofType = (...types) => ({ type }) => types.includes(type);
const isSerial = ({ tcp }) => tcp === undefined;
const main = (label, hint, more) => ({ label, hint, main: true, ...more });
const rare = (label, hint, more) => ({ label, hint, ...more });

const LABELS = {
  name: main("Name", null, { long: true }),
  format: rare("Format of the file", null, { only: () => false }),
  database: rare("Database", "The file that its sessions are recorded in", { long: true }),
  metadata: main("Details for the report"),

  orifice: main("Plate"),
  "orifice.type": main("Type", null, { reshapes: true }),
  taps: main("Taps", null, { only: ofType("centric"), fallback: "corner" }),
  finish: main("Finish", null, { only: ofType("venturi") }),
  holes: main("Holes", "The bore is that of each one", { only: ofType("multi-hole") }),
  pipe_diameter: main("Pipe diameter D", null, { example: "50 mm", error: "0.01 mm" }),
  pipe_area: rare("Pipe area", "In place of the diameter", { example: "1963.5 mm^2" }),
  bore: main("Bore d", null, { example: "25 mm", error: "0.01 mm", only: (plate) => !ofType("segmental", "wedge", "cone", "other")(plate) }),
  cone_diameter: main("Cone diameter", null, { example: "35 mm", only: ofType("cone") }),
  height: main("Height of the opening", null, { example: "15 mm", error: "0.01 mm", only: ofType("segmental", "wedge") }),
  opening_area: rare("Area of the opening", "In place of a bore or a height", { example: "490 mm^2", main: ofType("segmental", "other") }),
  discharge_coefficient: rare("Discharge coefficient C", "Left out, it comes from the type's equation", { example: "0.6105" }),
  calibration: rare("Calibration", "Adopt one on the Plates screen", { folded: true }),
  "calibration.points": rare("Points", null, { asText: true }),
  made_with: rare("Dimensions that it was made with", null, { folded: true }),
  same_instruments: main("Instruments still in use", "dp and reference_flow, for as long as they are not adjusted", { add: "channel" }),
  roughness_factor: rare("Roughness factor", null, { example: "1" }),
  edge_factor: rare("Edge factor", null, { example: "1" }),
  edge_radius: rare("Edge radius", "In place of the edge factor", { example: "0.05 mm" }),
  pipe_expansion: rare("Thermal expansion of the pipe", null, { example: "16e-6 1/K" }),
  plate_expansion: rare("Thermal expansion of the plate", null, { example: "16e-6 1/K" }),
  measured_at: rare("Dimensions measured at"),

  fluid: main("Fluid"),
  "fluid.name": main("Fluid", "water, air, or another that CoolProp knows", { long: true }),
  "fluid.pressure": main("Pressure", "Absolute, upstream of the plate", { example: "150 kPa" }),
  "fluid.temperature": rare("Temperature", "For a stand with no thermometer", { example: "20 °C", error: "0.5 K" }),
  density: main("Density", null, { example: "computed", error: "0.5 kg/m^3" }),
  viscosity: rare("Viscosity", null, { example: "computed" }),

  bus: main("Line", null, { add: "line" }),
  serial: main("Serial number"),
  "bus.serial": main("Name of the port", null, { example: "COM3" }),
  usb_serial_number: main("Serial number of the adapter"),
  tcp: main("Address", "Of the Modbus TCP device or gateway, with its port", { example: "192.168.1.50:502" }),
  framing: main("Framing", "rtu behind a transparent gateway", { only: (bus) => !isSerial(bus), fallback: "tcp" }),
  baud: main("Baud rate", null, { only: isSerial }),
  parity: main("Parity", null, { only: isSerial }),
  stop_bits: rare("Stop bits", null, { only: isSerial }),
  timeout: rare("Wait for a reply"),
  gap: rare("Silence between frames", "Some meters want 40 ms"),
  echo: rare("The adapter echoes what it sends"),
  device: main("Device", null, { add: "device" }),
  "device.bus": main("On line"),
  unit: main("Modbus address"),
  profile: main("Model"),
  check_mode: rare("Check that its inputs measure current"),

  channel: main("Channels"),
  "channel.dp": main("Δp at the plate"),
  "channel.reference_flow": main("Reference flow"),
  "channel.temperature": main("Temperature"),
  "channel.pressure": main("Pressure", "Absolute, for a gas"),
  source: main("Input"),
  range: main("Range", "The values at 4 mA and at 20 mA, with their unit", { ends: ["At 4 mA", "At 20 mA"] }),
  square_root: main("It takes the square root"),
  shunt: rare("Shunt", "Where the input measures the voltage across one", { example: "250 ohm", error: "0.1 %" }),
  usable_current: rare("Usable current", "Beyond these the loop is saturated"),
  correction: rare("Corrections from its certificate", null, { add: "row", ends: ["Indicated", "True"] }),
  time_constant: main("Time constant", "Its damping"),
  uncertainty: main("Uncertainty", "Like 0.2 %, 0.15 % of span or 0.3 K. Include the converter's.", { add: "source" }),
  model: main("Model"),
  certificate: main("Certificate"),
  due: main("Calibration due"),

  actuator: main("Pump or valve", "Without one, you set the flow by hand."),
  "actuator.target": main("Output"),
  "actuator.range": main("Range", "The signals for least and most flow", { ends: ["Least flow", "Most flow"] }),
  safe: main("Safe value", "Written at every stop", { example: "4 mA" }),
  "actuator.time_constant": main("Time constant", "How quickly the flow follows"),
  least_flow: rare("Flow at the safe value", "For a stand that cannot shut it off", { example: "0.1 dm^3/s" }),
  ramp_time: rare("Ramp time", "The least time for the whole range"),

  interlock: main("Interlocks", "Lost instruments and no flow are guarded without asking."),
  "interlock.temperature": main("Temperature"),
  "interlock.dp": main("Δp"),
  "interlock.pressure": main("Pressure"),
  trip: main("Trips at"),
  release: main("Releases at"),

  acquisition: main("Series"),
  period: main("Scan every"),
  samples: main("Scans in a series"),
  max_drift: main("Most drift", "Of the flow, over a series"),
  max_scatter: main("Most scatter", "Standard deviation of the flow"),
  max_temperature_change: main("Most change of T", "Of the temperature, over a series"),
  sweep: main("Sweeps"),
  re_tolerance: main("Tolerance of Re"),
  accept_within: main("Or else accept within", "Where the flow cannot be held closer"),
  retries: main("Retries at a point"),
  "sweep.give_up_after": main("Give up a point after"),
  ".uncertainty": main("Uncertainty"),
  type_a: main("Type A"),
  coverage: main("Coverage", null, { example: "95 %" }),
  k: main("Or coverage factor k"),
  type_b_reliability: rare("Reliability of Type B", null, { example: "10 %" }),
  correlation: rare("Correlations", null, { add: "correlation" }),
  re: main("Re"),
  notify: main("Notifications", "Alarms, and the end of a sweep, by mail or chat."),
  urls_file: main("File of addresses", "A text file in this folder, like notify.txt, with one Apprise URL on each line", { long: true }),
  reference_meter: main("Where the reference meter stands", "For a gas that it measures under other conditions."),
  collection: main("Collected flow", "For imported tables of weighed or timed collections."),
  manometer: main("Manometer", "For imported tables of heads."),
  "manometer.density": rare("Density of its liquid"),
  simulation: main("Simulation", "How this stand behaves when it is simulated."),
};

export function labelOf(path) {
  const parts = path.replace(/\[\d+\]/g, "").split(".");
  if (["bus", "device"].includes(parts[0]) && parts.length > 2) parts.splice(1, 1); // the user's own name
  const key = parts.at(-1);
  const found = parts[0] === "simulation" && parts.length > 1 ? null : (LABELS[`${parts.at(-2) ?? ""}.${key}`] ?? LABELS[key]);
  return found ?? { label: words(key).replace(/^./, (first) => first.toUpperCase()) };
}

/** A complaint, with the keys that it names as the form labels them. */
export const withLabels = (message) =>
  message.replace(/(?<=^| )[a-z]+(_[a-z]+)+(?=$|[,:;]| (?!=))/g, (key) => (LABELS[key] ? `“${LABELS[key].label}”` : key));
