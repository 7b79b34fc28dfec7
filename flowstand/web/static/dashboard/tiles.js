// The large numbers: the rolling result and the last scan, or else a series.

import { $, element, span, symbols, update } from "../common/dom.js";
import { CHANNELS, DASH, PLAIN, digits, inUnit, isUnsteady, rounded, words } from "../common/format.js";

const RESULTS = { q_m: "Mass flow q_m", c_e: "Discharge coefficient C_e", re: "Reynolds number Re" };

function whyNone(key, result, info) {
  if (key === "c_e" && !info.channels.includes("reference_flow")) return "needs a reference flow";
  if (key === "q_m" && !info.has_coefficient) return "no C is known for this meter";
  if (!result) return "no series yet";
  if (result.reason === "window_filling") return `waiting for scans: ${result.n} of ${info.window}`;
  if (result.reason === "gap") return "a gap in the last scans";
  if (result.reason === "dp_not_positive" && !result.index) return "no Δp in some of the last scans";
  return result.reason ? words(result.reason) : "needs a viscosity";
}

function resultTile(key, result, info, present) {
  const unit = info.units[key] ?? PLAIN;
  const tile = { key, name: RESULTS[key], kind: "result", tone: "muted" };
  const unsteady = result?.[key] != null && !result.index && isUnsteady(result);
  if (unsteady || (result?.[key] == null && present?.[key] != null)) {
    // A mean across a step is no figure at all: show what the flow is now.
    const now = inUnit(present?.[key], unit);
    const value = now == null ? DASH : Math.abs(now) >= 1000 ? now.toFixed(0) : digits(now, 4);
    const remark = `${now == null ? "" : "now; "}${unsteady ? "not steady: do not record" : whyNone(key, result, info)}`;
    return { ...tile, value, rest: now == null ? "" : unit.symbol, kind: "result unsteady", tone: "warn", remark };
  }
  if (result?.[key] == null) return { ...tile, value: DASH, rest: "", remark: whyNone(key, result, info) };
  const [value, U] = rounded(result[key], result[`U_${key}`], unit);
  Object.assign(tile, { value, rest: `± ${U} ${unit.symbol}`.trim() });
  const of = result.index ? `series ${result.index}` : `last ${result.n} scans`;
  if (key === "c_e" && result.e_n != null) {
    const agrees = result.e_n <= 1;
    const remark = `E_n = ${result.e_n.toFixed(2)}: ${agrees ? "agrees" : "disagrees"} with the curve`;
    return { ...tile, remark, tone: agrees ? "muted" : "warn" };
  }
  return { ...tile, remark: of };
}

function channelTile(key, { value, u, status, problem, current }, unit, of) {
  const loop = current == null ? "" : ` · ${(current * 1000).toFixed(2)} mA`;
  return {
    key,
    name: CHANNELS[key].name,
    kind: problem ? "fault" : "",
    value: value == null ? DASH : u ? rounded(value, 2 * u, unit)[0] : digits(inUnit(value, unit)),
    rest: value == null ? "" : unit.symbol,
    tone: problem ? "bad" : status ? "good" : "muted",
    remark: status ? `${problem ? "✕" : "✓"} ${words(status)}${loop}` : of,
    title: problem ?? "",
  };
}

/** A series' mean of a channel, with the instrument's uncertainty where its budgets have it. */
function meanReading(key, series) {
  const input = Object.values(series?.budgets ?? {})
    .flatMap((budget) => budget?.inputs ?? [])
    .find((candidate) => candidate.name === key);
  return { value: series?.[key] ?? input?.value, u: input?.u };
}

export function showTiles(info, result, scan, present) {
  const of = result?.index ? `mean of series ${result.index}` : "";
  const tiles = [
    ...Object.keys(RESULTS).map((key) => resultTile(key, result, info, present)),
    ...info.channels.map((key) =>
      channelTile(key, scan ? scan.readings[key] : meanReading(key, of ? result : null), info.units[key], of),
    ),
  ];
  update(
    $("tiles"),
    tiles.map(({ key, name, kind, value, rest, tone, remark, title = "" }) =>
      element(
        "div",
        { id: `tile-${key}`, className: `tile ${kind}`, title },
        element("div", { className: "name" }, ...symbols(name)),
        element("div", { className: "figure" }, span("value", value), " ", span("rest", rest)),
        element("div", { className: `remark ${tone}` }, ...symbols(remark)),
      ),
    ),
  );
}
