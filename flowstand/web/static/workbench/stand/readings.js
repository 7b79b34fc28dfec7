// Each channel's present reading, under the settings as they stand in the form.

import { pause } from "../../common/api.js";
import { words } from "../../common/format.js";
import { currentRig, stationOfStand } from "../folder.js";
import { milliamps, withoutExponent } from "../measure/readiness.js";
import { h, put, sentence } from "../parts.js";
import { send } from "../server.js";

const BETWEEN_READINGS = 1000;

/** Gives `beside`, for a channel's heading, and a `line` for what is wrong. It reads for as long as that is on show. */
export function liveReadings(edit) {
  const [pills, line] = [new Map(), h(".stack")];

  function show(findings, troubles) {
    for (const [name, pill] of pills) {
      const found = findings.find((each) => each.name === name);
      pill.className = `reading ${!found ? "" : found.problem ? "bad" : "good"}`;
      if (!found) put(pill, "No reading");
      else put(pill, h("strong", found.problem ? words(found.status) : withoutExponent(found.shown)), found.current != null && ` ${milliamps(found.current)}`);
    }
    const texts = [...new Set(troubles)];
    if (line.dataset.shown !== texts.join()) put(line, texts.map((text) => h(".notice.warn", h("p", sentence(text)))));
    line.dataset.shown = texts.join();
  }

  async function keepReading() {
    for (await pause(50); line.isConnected; await pause(BETWEEN_READINGS)) {
      if (stationOfStand()) show([], ["a session is running on this stand, and its dashboard has the readings"]);
      else if (!document.hidden) {
        await send("readings", { ...currentRig(), draft: edit() }).then(
          ({ findings }) => show(findings, findings.map(({ problem }) => problem).filter(Boolean)),
          () => show([], []), // the form shows what is wrong with it
        );
      }
    }
  }

  keepReading();
  const beside = ({ path, key }) => /^(channel\.\w+|actuator)$/.test(path) && pills.set(key, h("span.reading", "Reading…")).get(key);
  return { beside, line };
}
