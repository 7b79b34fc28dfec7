// Buttons, forms and menus.

import { get, makeWay, post, request } from "../common/api.js";
import { $, element, fill, toast, write } from "../common/dom.js";
import { date } from "../common/format.js";

const SPEEDS = [0.5, 1, 2, 5, 10, 30, 100, 1000];
const BUTTONS = { take: "series", pause: "pause", resume: "resume", abort: "abort", skip: "skip", end: "end", "open-target": "target", "open-sweep": "sweep" };
let seeking = false;

const send = (path, body) => post(path, body).catch((error) => toast(`Not done: ${error.message}.`, 10));

const warned = (done) => async (response) => {
  const { warnings } = await response.json();
  return warnings ? `${done} ⚠ ${warnings.join(". ")}.` : done;
};

/** `act` gets the form's fields, and returns what to say once it is done. */
export function onSubmit(id, act) {
  const [form, problem] = [$(id), $(id).querySelector(".problem")];
  form.closest("dialog")?.addEventListener("close", () => write(problem, ""));
  let busy = false;
  const cancel = form.querySelector("[data-close]") ?? {};
  form.closest("dialog")?.addEventListener("cancel", (event) => busy && event.preventDefault());
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = cancel.disabled = true; // it is on its way, and Cancel could not call it back
    try {
      const said = await act(Object.fromEntries(new FormData(form)));
      toast(said, Math.max(6, said.length / 8));
      form.closest("dialog")?.close();
    } catch (error) {
      if (problem) write(problem, `Not done: ${error.message}.`);
      else toast(`Not done: ${error.message}.`, 10);
    }
    busy = cancel.disabled = false;
  };
}

async function download(session, name) {
  toast(`Building ${name}…`, 3600);
  try {
    const response = await request(`${session.path}/files/${name}`);
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: `session-${session.number}-${name}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    toast(`${name} is ready.`);
  } catch (error) {
    toast(`${name} was not built: ${error.message}`, 15);
  }
}

async function listSessions(view, onOverlay) {
  const sessions = (await get("sessions")).reverse();
  const label = (s) => `Session ${s.session} · ${date(s.started)} · ${s.source} ${s.kind}${s.note && ` · ${s.note.slice(0, 40)}`}`;
  const choice = (s) => {
    const onchange = (event) => onOverlay(s.session, event.target.checked);
    return element("label", {}, element("input", { type: "checkbox", onchange }), ` ${label(s)}`);
  };
  const others = sessions.filter((s) => s.session !== view.session.number);
  $("overlays").replaceChildren(...(others.length ? others.map(choice) : [element("p", {}, "This database has no other session.")]));
  $("session").replaceChildren(...sessions.map((s) => new Option(label(s), s.session)));
  Object.assign($("session"), { value: view.session.number, hidden: view.mode !== "browse" });
  $("session").onchange = () => location.assign(`?session=${$("session").value}`);
}

export function addControls(view, link, onOverlay) {
  for (const id of ["pause", "resume", "skip", "end"]) $(id).onclick = () => send(id);
  $("take").onclick = () => post("series").then(() => toast("A series is asked for."), (e) => toast(`Not done: ${e.message}.`));
  $("abort").onclick = () => {
    makeWay();
    post("abort").catch((error) => toast(`NOT ABORTED: ${error.message}. Stop the pump by hand.`, 60));
  };
  for (const name of ["target", "sweep"]) $(`open-${name}`).onclick = () => $(`${name}-dialog`).showModal();
  for (const button of document.querySelectorAll("[data-close]")) button.onclick = () => button.closest("dialog").close();
  for (const button of $("files").children) button.onclick = () => download(view.session, button.dataset.file);
  onSubmit("target-form", ({ re }) => post("target", { re: Number(re), at_once: true }).then(warned(`Going to Re ${re}.`)));
  onSubmit("sweep-form", ({ re, repeat, updown }) =>
    post("sweep", { re, repeat: Number(repeat), updown: Boolean(updown), at_once: true }).then(warned("The sweep is asked for.")),
  );
  onSubmit("note-form", async ({ text }) => {
    await post(`${view.session.path}/notes`, { text });
    $("note-form").reset();
    view.refresh();
    return "The note is added.";
  });

  $("play").onclick = async () => {
    const { replay, state } = link.status;
    if (state === "finished") await send("replay", { elapsed: replay.start });
    send(replay.playing && state !== "finished" ? "pause" : "resume");
  };
  $("speed").onchange = () => send("replay", { speed: Number($("speed").value) || "max" });
  $("seek").oninput = () => (seeking = true);
  $("seek").onchange = () => send("replay", { elapsed: Number($("seek").value) }).then(() => (seeking = false));

  const menus = [...document.querySelectorAll(".menu")];
  document.addEventListener("click", ({ target }) => {
    for (const menu of menus) menu.open &&= menu.contains(target) && !target.dataset.file;
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && menus.forEach((menu) => (menu.open = false)));

  $("station-controls").hidden = $("abort").hidden = view.mode !== "station";
  $("replay-controls").hidden = view.mode !== "replay";
  $("note-form").hidden = view.mode === "replay";
  if (view.mode === "replay") send("replay", { stay: true });
  const list = () => listSessions(view, onOverlay).catch(() => setTimeout(list, 2000));
  list();
}

export function showControls(status, info) {
  if (status.replay) {
    const { playing, speed, elapsed, start, end } = status.replay;
    write($("play"), playing && status.state !== "finished" ? "Pause" : "Play");
    const speeds = [...[...new Set([...SPEEDS, speed])].filter(Number).sort((a, b) => a - b), "max"];
    fill($("speed"), speed, () => speeds.map((x) => new Option(x === "max" ? x : `${x}×`, x, false, x === speed)));
    if (!seeking) Object.assign($("seek"), { min: start, max: end, step: "any", value: elapsed });
    return;
  }
  for (const [id, control] of Object.entries(BUTTONS)) {
    const idle = (id === "pause" && status.paused) || (id === "resume" && !status.paused && status.state !== "tripped");
    $(id).disabled = idle || control in status.refused;
    if (id !== "abort") $(id).title = status.refused[control] ?? "";
  }
  $("take").hidden = status.kind === "sweep";
  $("open-sweep").hidden = status.kind === "sweep";
  $("open-target").hidden = status.kind === "sweep" || !info?.actuator;
  $("end").hidden = status.kind === "sweep";
  $("skip").hidden = !status.point;
}
