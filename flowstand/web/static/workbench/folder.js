// What the folder holds, and the stand that the screens are about.

import { read, send } from "./server.js";
import { chooseStand, chosenStand } from "./shell.js";

export const OWN_PLATE = "The stand file's own plate";
export const folder = { folder: "", stands: [], plates: [], stations: [], alarms: [], alarms_elsewhere: [] };

export async function refreshFolder() {
  Object.assign(folder, await read("overview"));
  if (currentStand()) chooseStand(currentStand().file);
}

export const currentStand = () => folder.stands.find(({ file }) => file === chosenStand()) ?? folder.stands[0];

/** The stand, its plate and whether it is simulated, as the routes take them. */
export function currentRig() {
  const { file, plate, simulated } = currentStand();
  return { stand: file, plate, simulated };
}

export const orificeInPipe = () => (currentRig().plate ? folder.plates.find(({ file }) => file === currentRig().plate) : currentStand())?.orifice;

export const stationOfStand = () => folder.stations.find(({ database }) => database === currentStand()?.database);

export async function choose(change) {
  await send("choice", { ...currentRig(), ...change });
  await refreshFolder();
}

export const plateTitle = (file) => (file ? (folder.plates.find((plate) => plate.file === file)?.title ?? `${file} (missing)`) : OWN_PLATE);

/** A chosen plate whose file has gone stays in the list: another must not take its place unasked. */
export const plateOptions = (chosen) =>
  [...new Set(["", ...folder.plates.map(({ file }) => file), chosen ?? ""])].map((file) => [file, plateTitle(file)]);

/** Like "centric · bore 25 mm · pipe 50 mm". */
export function plateInBrief(orifice) {
  const sizes = { bore: "bore", height: "height", opening_area: "opening", cone_diameter: "cone", pipe_diameter: "pipe", pipe_area: "pipe" };
  const given = Object.entries(sizes).filter(([key]) => orifice?.[key] != null);
  return [orifice?.type, ...given.map(([key, name]) => `${name} ${orifice[key].value ?? orifice[key]}`.replace("^2", "²"))].join(" · ");
}

/** Draw the present screen again. */
export const showAgain = () => dispatchEvent(new Event("hashchange"));
