// A session's C_e against Re, beside the sessions that it is compared with.

import { fixed, plusMinus } from "../../common/format.js";
import { axis, colour, escaped } from "../../common/plots.js";
import { curveTraces, SHAPES } from "../../dashboard/re_plots.js";

/** With no reference flow there is no C_e, and q_m is shown. */
export const plotted = ({ series }) => (series.some((each) => each.c_e != null) ? "c_e" : "q_m");

export function resultsFigure(found) {
  const key = plotted(found);
  const trace = (name, all, tone, symbol) => {
    const series = all.filter((each) => each.re != null && each[key] != null);
    return {
      name: escaped(name),
      x: series.map((each) => each.re),
      y: series.map((each) => each[key]),
      error_y: { array: series.map((each) => each[`U_${key}`]), color: colour(tone), thickness: series.length > 50 ? 0.4 : 1.3, width: 4 },
      hovertext: series.map((each) => `Re ${fixed(each.re, 0)}<br>${plusMinus(each[key], each[`U_${key}`])}`),
      hoverinfo: "text",
      mode: "markers",
      marker: { color: colour(tone), size: 9, symbol },
    };
  };
  const plates = new Set([found, ...found.compared].map(({ plate }) => plate));
  const nameOf = ({ session, source, plate }) =>
    `Session ${session}${plates.size > 1 ? `: ${plate.length > 32 ? `${plate.slice(0, 31)}…` : plate}` : ""}${source === "live" || !found.compared.length ? "" : ` (${source})`}`;
  const data = [
    ...(key === "c_e" && found.curve?.c.some(Boolean) ? curveTraces(found.curve) : []),
    trace(nameOf(found), found.series.filter((each) => each.accepted), "accent", "circle"),
    ...found.compared.map((other, i) => trace(nameOf(other), other.series, `other-${i % 4}`, `${SHAPES[i % 4]}-open`)),
  ];
  const layout = {
    margin: { l: 66, r: 10, t: 28, b: 42 },
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", font: { color: colour("ink") } },
    xaxis: axis("Reynolds number Re", { tickformat: "d" }),
    yaxis: axis(key === "c_e" ? "C<sub>e</sub>" : "q<sub>m</sub> [kg/s]"),
  };
  return { data, layout };
}
