// Plotly, kept out of the way of the numbers: it loads after them, and draws in the time that they leave.

import { $, element } from "./dom.js";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
const DUTY = 0.4; // the most of the browser's time that drawing takes
const PACE = [1900, 8000]; // the least and most ms between drawings for new scans
const SHARE = 0.015; // of the time, within those bounds, that one plot takes to keep up
const OFF_SCREEN = 10_000; // ms between drawings of a plot that is scrolled away, for a printout
const plots = new Map();
const waiting = new Set();
let asked = false;
let ready = false;
let resting = false;
let alarm = null;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads its labels as HTML. */
export const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (title, more = {}) => ({
  title: { text: title, standoff: 8 },
  gridcolor: colour("grid"),
  linecolor: colour("line"),
  zeroline: false,
  ticklabelstandoff: 4,
  exponentformat: "none",
  hoverformat: ".5~g",
  ...more,
});

export const remark = (text, more = {}) => ({
  text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false, ...more,
});

function themed(layout, plot) {
  return {
    width: plot.target.clientWidth,
    height: plot.target.clientHeight,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("ink") }, align: "left" },
    hovermode: "closest",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    showlegend: false,
    uirevision: plot.resets + 1,
    ...layout,
  };
}

async function drawNext() {
  const overdue = (candidate) => performance.now() - candidate.began > OFF_SCREEN;
  const plot = [...waiting].find((candidate) => candidate.inView) ?? [...waiting].find(overdue);
  clearTimeout(alarm);
  if (!plot && waiting.size) alarm = setTimeout(drawNext, 1000); // for those out of sight, once they are overdue
  if (!ready || resting || !plot) return;
  resting = true;
  waiting.delete(plot);
  const began = (plot.began = performance.now());
  try {
    const figure = plot.target.clientWidth && plot.figure();
    if (figure) {
      await Plotly.react(plot.target, figure.data, themed(figure.layout, plot), CONFIG);
      if (!plot.drawn) Object.entries(plot.events).forEach(([name, act]) => plot.target.on(`plotly_${name}`, act));
      if (plot.drawn) plot.cost = performance.now() - began;
      plot.drawn = true;
    }
  } finally {
    const unseen = [...waiting].some((other) => other.inView && !other.drawn);
    setTimeout(() => {
      resting = false;
      drawNext();
    }, unseen ? 0 : Math.min((performance.now() - began) * (1 / DUTY - 1), 500));
  }
}

export function redraw(...names) {
  for (const name of names.length ? names : plots.keys()) waiting.add(plots.get(name));
  setTimeout(drawNext);
}

/** Redraw for a new scan. The browser may share its PC with the station, which needs time to spare. */
export function keepUp(...names) {
  for (const name of names) {
    const plot = plots.get(name);
    const draw = () => {
      plot.timer = null;
      redraw(name);
    };
    const pace = Math.min(Math.max(plot.cost / SHARE, PACE[0]), PACE[1]);
    plot.timer ??= setTimeout(draw, Math.max(plot.began + pace - performance.now(), 0));
  }
}

/** Draw every plot now, in sight or not: nothing more is coming, or all have changed their look. */
export function drawLast() {
  for (const plot of plots.values()) plot.began = -Infinity;
  redraw();
}

/** `figure` gives {data, layout}, or nothing yet. */
export function addPlot(name, figure, events = {}) {
  const plot = { target: $(`plot-${name}`), figure, resets: 0, cost: 0, began: -Infinity, inView: false, drawn: false };
  const doubleclick = () => {
    plot.resets++;
    events.doubleclick?.();
    redraw(name);
  };
  plot.events = { ...events, doubleclick };
  plots.set(name, plot);
  new ResizeObserver(() => redraw(name)).observe(plot.target);
  new IntersectionObserver((entries) => {
    plot.inView = entries.at(-1).isIntersecting;
    drawNext();
  }).observe(plot.target);
}

export function loadPlotly() {
  if (asked) return;
  asked = true;
  const onload = () => {
    ready = true;
    redraw();
  };
  const onerror = () => {
    asked = false;
    setTimeout(loadPlotly, 2000);
  };
  const script = element("script", { src: "/static/plotly.min.js", onload, onerror });
  const add = () => setTimeout(() => document.head.append(script));
  if (document.hidden) add();
  else requestAnimationFrame(add); // after the next paint
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawLast);
