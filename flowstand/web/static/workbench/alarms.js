// A pump that may still be running, on every screen until it has been seen to.

import { action, h, sentence } from "./parts.js";
import { send } from "./server.js";

export function alarmStrip({ database, session, stand, message }) {
  const seen = action("", "I have stopped it by hand", async () => {
    await send("seen-to", { database, session });
    strip.remove();
  });
  const strip = h(".unsafe.standing", { role: "alert" },
    h("p", `⚠ ${stand}, at the end of session ${session}: `, sentence(message), " Stop tries again."), seen);
  return strip;
}
