// The page: each status is shown at once, and whatever it says is new is then fetched.

import { get } from "../common/api.js";
import { showBars } from "./budget.js";
import { addControls, showControls } from "./controls.js";
import { toast } from "../common/dom.js";
import { showGauge } from "./gauge.js";
import { Link } from "./link.js";
import { showEvents, showSeries } from "./lists.js";
import { drawLast, keepUp, loadPlotly, redraw } from "../common/plots.js";
import { addRePlots } from "./re_plots.js";
import { addSeriesDialog } from "./series_dialog.js";
import { Session } from "./session.js";
import { showHealth, showSession, showStation } from "./station.js";
import { showTiles } from "./tiles.js";
import { Trend } from "./trend.js";
import { addTrendPlot } from "./trend_plot.js";

const RE_PLOTS = ["c_e", "q_m", "U_q_m"];
const BETWEEN_SHOWINGS = 140; // ms: seven times a second is more than anyone can read
const address = new URL(location);
const view = { session: null, trend: null, overlays: new Map(), rolling: null, target: null, refresh };
let openSeries;
let revision = null; // of the status that the session was last fetched for
let complete = null; // whether the last fetch got everything
let drawnLast = false;
let latest = null; // the last accepted series with its budgets, shown where there is no rolling result

// By now a cookie holds the token, which should not stand on a screen that anyone can see.
address.searchParams.delete("token");
history.replaceState(null, "", address);

const link = new Link(onStatus, () => showHealth(link, complete));

function start(status) {
  const number = (status.mode === "browse" && Number(address.searchParams.get("session"))) || status.session;
  view.mode = status.mode;
  view.session = new Session(number, onSession, onInfo);
  view.trend = new Trend(view.session.path, () => redraw("trend"), () => keepUp("trend"));
  view.trend.period = status.period;
  if (status.mode === "browse") view.trend.span = Infinity;
  openSeries = addSeriesDialog(view);
  addRePlots(view, openSeries);
  addTrendPlot(view);
  addControls(view, link, onOverlay);
}

const isRolling = () => view.mode !== "browse" && view.session.info.timed && link.health !== "ended";

function showValues() {
  const { info } = view.session;
  if (!info) return;
  const { rolling, scan, present, target_re } = link.status;
  [view.rolling, view.target] = isRolling() ? [rolling, target_re] : [null, null];
  showTiles(info, view.rolling ?? latest, view.rolling && scan, view.rolling && present);
  showGauge(link.status, info);
  showBars(view.rolling ?? latest);
}

let shownAt = -Infinity;
let showing = null; // the timer for a status that came too soon after the last

function showStatus() {
  clearTimeout(showing);
  const wait = shownAt + BETWEEN_SHOWINGS - performance.now();
  if (wait > 0) {
    showing = setTimeout(showStatus, wait);
    return;
  }
  shownAt = performance.now();
  if (view.mode !== "browse") {
    showStation(link.status);
    showControls(link.status, view.session.info);
  }
  const before = JSON.stringify([view.rolling, view.target]);
  showValues();
  if (JSON.stringify([view.rolling, view.target]) !== before) keepUp(...RE_PLOTS);
}

function onStatus(status) {
  if (!view.session) start(status);
  if (view.mode !== "browse") view.trend.follow(status.scan ? status.scan.number + 1 : 0, status.scan);
  showStatus();
  // Under `serve`, a station or another viewer may add to the session at any time.
  if (status.revision !== revision || status.closed || link.health === "ended" || view.mode === "browse") {
    revision = status.revision;
    refresh();
  }
}

function onInfo() {
  const { info } = view.session;
  view.trend.period = info.period;
  if (view.mode === "browse") view.trend.follow(info.scans);
  else showControls(link.status, info);
  showSession(info, view.mode);
}

let shown = null;

function onSession() {
  const { session } = view;
  const now = [JSON.stringify(session.info), session.series.items, session.events.items];
  if (shown?.every((part, i) => part === now[i])) return;
  shown = now;
  showSeries(session, openSeries);
  showEvents(session);
  showValues();
  redraw();
  // Starting Plotly takes the browser a second, so the numbers go first. `refresh` tells of a failure.
  fetchLatest().then(loadPlotly, loadPlotly);
}

async function fetchLatest() {
  const newest = () => view.session.series.items.findLast((series) => series.accepted)?.index;
  const index = newest();
  if (isRolling() || index === latest?.index) return;
  const found = index ? await get(`${view.session.path}/series/${index}`) : null;
  if (index === newest()) latest = found;
  showValues();
}

async function refresh() {
  const last = link.status.closed;
  try {
    await view.session.sync();
    await fetchLatest();
    complete = true;
  } catch (error) {
    [revision, complete] = [null, false];
    if (link.health === "fresh") toast(`The session cannot be read: ${error.message}.`);
  }
  if (link.health === "ended" && (last || !drawnLast)) {
    await view.trend.caughtUp();
    showValues();
    drawLast();
    drawnLast = true;
  }
  if (last) link.hangUp(); // the server waits a moment for this, and then exits
}

function onOverlay(number, wanted) {
  view.overlays.delete(number);
  if (wanted) {
    view.overlays.set(number, new Session(number, () => redraw(...RE_PLOTS)));
    view.overlays.get(number).sync().catch((error) => toast(`Session ${number} cannot be shown: ${error.message}.`));
  }
  redraw(...RE_PLOTS);
}
