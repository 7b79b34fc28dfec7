// The fields of a stand that are picked from a list: ports, lines, models, inputs and outputs.

import { choiceField, plainField } from "../form/fields.js";
import { within } from "../form/places.js";
import { h, labelled, select } from "../parts.js";

const WAYS = ["serial", "usb_serial_number", "tcp"];

/** One list for the three keys that say where a line is, and a box for what the list lacks. */
function portFields(bus, ports, draw) {
  const way = WAYS.find((key) => bus.get()?.[key] !== undefined) ?? "serial";
  const found = ports.flatMap(({ port, description, serial }) => [
    [`serial ${port}`, description && description !== "n/a" ? `${port}: ${description}` : port],
    ...(serial ? [[`usb_serial_number ${serial}`, `Adapter ${serial}, on whichever port it is`]] : []),
  ]);
  const others = [["serial ", "Another serial port…"], ["tcp ", "Network…"], ...(way === WAYS[1] ? [[`${way} `, "An adapter that is not plugged in…"]] : [])];
  const chosen = `${way} ${bus.get()?.[way]}`;
  const listed = found.some(([key]) => key === chosen);
  const change = (picked) => {
    const [key, value] = picked.split(/ (.*)/);
    const unused = key === "tcp" ? ["baud", "parity", "stop_bits"] : ["framing"];
    for (const old of [...WAYS, ...unused]) if (old !== key) within(bus, old).set(undefined);
    draw(within(bus, key).set(value));
  };
  const hint = ports.length || way === "tcp" ? null : "This PC shows no serial port";
  const list = labelled("Port", select([...found, ...others], listed ? chosen : `${way} `, change), hint);
  return h(".contents", list, !listed && plainField(within(bus, way, true), { kind: "text" }));
}

/** For `form.fieldFor`. */
export function wiringField(values, profiles, ports) {
  const points = (writable) =>
    Object.entries(values.device ?? {}).flatMap(([device, { profile }]) =>
      Object.entries(profiles[profile]?.writable ?? {}).filter(([, is]) => is === writable).map(([point]) => [`${device}.${point}`, `${device}.${point}`]));
  return (place, _, draw) => {
    const is = (pattern) => pattern.test(place.path);
    if (is(/^bus\..+\.serial$/)) return portFields(place.parent, ports, draw);
    if (is(/^bus\..+\.(usb_serial_number|tcp)$/)) return null;
    if (is(/^device\..+\.bus$/)) return choiceField(place, Object.keys(values.bus ?? {}).map((name) => [name, name]));
    if (is(/^device\..+\.profile$/)) return h(".double", choiceField(place, Object.entries(profiles).map(([name, { title }]) => [name, title])));
    if (is(/^channel\.\w+\.source$/)) return choiceField(place, points(false));
    if (is(/^actuator\.target$/)) return choiceField(place, points(true));
    return undefined;
  };
}
