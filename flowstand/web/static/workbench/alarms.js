// A pump that may still be running, on every screen until it has been seen to.

import { action, h, sentence } from "./parts.js";
import { send } from "./server.js";

function alarmStrip({ id, session, stand, message }, advice) {
  const seen = action("", "I have stopped it by hand", async () => {
    await send("seen-to", { id });
    strip.remove();
  });
  const strip = h(".unsafe.standing", { role: "alert" },
    h("p", `⚠ ${stand}${session ? `, after session ${session}` : ""}: `, sentence(message), ` ${advice}`), seen);
  return strip;
}

export const alarmStrips = ({ alarms, alarms_elsewhere: elsewhere }) => [
  ...alarms.map((alarm) => alarmStrip(alarm, alarm.stand_file ? "Stop tries to make it safe." : "Look at each pump.")),
  ...elsewhere.map((alarm) => alarmStrip(alarm, `Its stand file is ${alarm.stand_file}: press Stop in that folder's workbench.`)),
];
