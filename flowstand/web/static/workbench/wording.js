// The server words its messages for a terminal and a text file. Here commands become buttons, and keys their labels.

import { labelOf } from "./form/labels.js";

/** Like "Δp at the plate ▸ Range", for "channel.dp.range". */
export function placeName(path) {
  const parts = path.split(".");
  const names = parts.map((_, i) => labelOf(parts.slice(0, i + 1).join(".")).label);
  if (parts.length > 1 && ["bus", "device"].includes(parts[0])) names.splice(0, 2, `${names[0]} ${parts[1]}`);
  else if (parts.length > 1 && parts[0] === "channel") names.shift();
  return names.join(" ▸ ");
}

const quoted = (path) => `“${placeName(path)}”`;
const bare = (value) => value.replaceAll('"', "");

function setting(verb, path, value) {
  const act = { true: "tick", false: "untick" }[value];
  const said = act ? `${act} ${quoted(path)}` : `set ${quoted(path)} to ${bare(value)}`;
  return verb === "Set" ? said[0].toUpperCase() + said.slice(1) : said;
}

const RULES = [
  [/paste the block that 'fit --calibration' writes/, "adopt a calibration"],
  [/'check --search' tries/, "“Find the devices”, under Stand, tries"],
  [/'flowstand check[^']*'/, "Check"],
  [/'flowstand zero[^']*'/, "Zero"],
  [/'flowstand stop [^']*'/, "Stop"],
  [/store it with “flowstand amend”/g, "amend the session"],
  [/\(sweep --repeat\)/, "(“Times through” does that)"],
  [/\(sweep --updown\)/, "(“Come back through the same targets” does that)"],
  [/Not applied: the plate (.+?), as the stand file has its own \[orifice\]: add --plate to keep it/, "The stand file's own plate takes the place of $1"],
  [/check 'safe' and 'range' in \[actuator\]/, "check “Safe value” and “Range” under Stand ▸ Pump"],
  [/'least_flow' in \[actuator\]/, "its “Flow at the safe value” under Stand ▸ Pump ▸ More"],
  [/^Flag \w+, on /, "⚑ On "],
  [/\b([Ss]et) '?(\w+) = ("[^"]*"|\w+)'? in \[([\w.-]+)\]/g, (_, verb, key, value, section) => setting(verb, `${section}.${key}`, value)],
  [/\bwrite this in \[([\w.-]+)\]: +(\w+) = ("[^"]*"|\w+)/g, (_, section, key, value) => setting("set", `${section}.${key}`, value)],
  [/\b(?:this )?in \[([\w.-]+)\]: +(\w+) = ("[^"]*"|\w+)/g, (_, section, key, value) => `${quoted(`${section}.${key}`)} set to ${bare(value)}`],
  [/(?<= )\[(orifice|fluid|actuator|reference_meter|uncertainty|(?:channel|bus|device)\.[\w-]+)\]/g, (_, section) => quoted(section)],
  [/(?<= )orifice\.(bore|height|opening_area|cone_diameter|pipe_\w+|discharge_coefficient)\b/g, (path) => `“${labelOf(path).label}”`],
  [/(?<= )unit number(s?)/g, (_, several) => `Modbus address${several && "es"}`],
  [/(?<=^|[ (])dp(?=$|[ ,:)]|\.(?!\w))/g, "Δp"],
  [/(?<=^|[ (])reference_flow(?=$|[ ,:)]|\.(?!\w))/g, "reference flow"],
];

export const inPageWords = (text) => RULES.reduce((said, [pattern, words]) => said.replace(pattern, words), text);
