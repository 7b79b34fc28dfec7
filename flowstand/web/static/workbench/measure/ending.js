// How a session ended, for whoever comes in the next morning.

import { h, sentence } from "../parts.js";

const ENDINGS = { completed: "is complete", incomplete: "is incomplete", aborted: "was aborted", interrupted: "was cut short" };

export function endingOf({ session, status, ending, source, alarm }) {
  const said = alarm && ending?.includes(alarm) ? "at its end, the flow was not seen to stop" : ending?.replace(/^aborted (?=from|by)/, "");
  const why = status === "interrupted" ? "its station did not come to an orderly end" : said;
  const what = `${source === "simulated" ? "Simulated session" : "Session"} ${session} ${ENDINGS[status] ?? status}`;
  return [h("strong", what), why ? `${/^(from|by) /.test(why) ? "" : ":"} ${why}.` : "."];
}

/** The station could not see the flow stop. A `standing` alarm has its own strip. */
export function alarmOf({ alarm, database, session }, standing) {
  if (standing.some((each) => each.database === database && each.session === session)) return null;
  return alarm && h("p.unsafe.past", "When this session ended, it said: ", sentence(alarm));
}
