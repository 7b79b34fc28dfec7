// Stand: its file, in forms.

import { currentStand, refreshFolder } from "../folder.js";
import { editor } from "../form/editor.js";
import { within } from "../form/places.js";
import { fieldsOf, namedSections, sectionFor } from "../form/sections.js";
import { card, h, link, notice } from "../parts.js";
import { read, screenAddress } from "../server.js";
import { liveReadings } from "./readings.js";
import { searchCard } from "./search.js";
import { wiringField } from "./wiring.js";

const FIRST_KEYS = ["name", "database"];

function tabsFor({ stand: { keys }, profiles }, ports) {
  const formOf = (top, more) => ({ fieldFor: wiringField(top.get(), profiles, ports), ...more });
  const sections = (names, top, more) => names.filter((name) => name in keys).map((name) => sectionFor(top, name, keys[name], formOf(top, more)));
  const tab = (name, names, build = (top) => sections(names, top)) => ({ name, keys: names, build });
  const searched = new Map();
  const tabs = [
    tab("Connection", ["bus", "device"], (top, editing) => [
      namedSections(within(top, "bus"), keys.bus, formOf(top)),
      searchCard(top, editing, searched),
      namedSections(within(top, "device"), keys.device, formOf(top), "h2", () => ({ bus: Object.keys(top.get().bus ?? {})[0] ?? "" })),
    ]),
    tab("Channels", ["channel", "reference_meter"], (top, { edit }) => {
      const { beside, line } = liveReadings(edit);
      const channels = Object.entries(keys.channel.keys).map(([name, shape]) => sectionFor(within(top, "channel"), name, shape, formOf(top, { beside })));
      return [line, channels, sections(["reference_meter"], top)];
    }),
    tab("Pump", ["actuator", "interlock"]),
    tab("Plate and fluid", ["orifice", "fluid"], (top) => [
      currentStand().plate && notice("plain", h("p", "Another plate is in the pipe, and takes the place of this one."), link(screenAddress("plates"), "Plates")),
      sections(["orifice", "fluid"], top),
    ]),
    tab("Method", ["acquisition", "sweep", "uncertainty"]),
  ];
  const rest = Object.keys(keys).filter((key) => !["format", ...FIRST_KEYS, ...tabs.flatMap((each) => each.keys)].includes(key));
  const first = { keys: Object.fromEntries(FIRST_KEYS.map((key) => [key, keys[key]])) };
  const rank = (key) => ({ metadata: 0, notify: 1, simulation: 3 })[key] ?? 2;
  rest.sort((a, b) => rank(a) - rank(b));
  return [...tabs, tab("Details", [...FIRST_KEYS, ...rest], (top) => [card("Stand", null, fieldsOf(top, first, {})), sections(rest, top)])];
}

export async function standScreen(query) {
  const { file, plate } = currentStand();
  const [forms, ports, text] = await Promise.all([read("forms", { stand: file }), read("ports"), read("file", { role: "stand", file })]);
  const examples = "The values here are a template's, and its instruments are examples. Go through every tab, as reports will state what is entered.";
  return [
    query.has("new") && notice("plain", h("p", examples)),
    await editor({ role: "stand", file, other: plate, ...text }, tabsFor(forms, ports), query.get("tab"), refreshFolder),
  ];
}
