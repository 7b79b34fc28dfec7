// Adopting a session's calibration, and noticing when that session has changed since.

import { toast } from "../../common/dom.js";
import { currentStand, showAgain } from "../folder.js";
import { ask, h, notice, typeset } from "../parts.js";
import { send } from "../server.js";

/** A file that cannot be read says so elsewhere. */
export const adoptionOf = (plate) => send("adoption", { stand: currentStand().file, plate }).catch(() => ({}));

export const outdatedWords = ({ session }) =>
  h("p", typeset(`This plate's calibration is no longer what session ${session} gives, as after an amendment or an exclusion. Until you adopt it again, q_m rests on the old one.`));

export function adoptButton(row, label = "Adopt") {
  const target = { stand: row.stand_file ?? currentStand()?.file ?? "", plate: row.plate_file };
  const said = [
    h("p", typeset(`The C_e of session ${row.session} is written into ${target.plate ?? target.stand}. From then on, q_m takes its C from this calibration, and no longer from the standard's equation or an earlier calibration. Recorded sessions stay as they are.`)),
    row.diagnoses.map(({ message }) => notice("bad", h("p", typeset(message)))),
    row.simulated && notice("bad", h("p", "This session is simulated, and calibrates no real plate. Do not use this file on a real stand.")),
  ];
  const adopt = async () => {
    const { file } = await send("adopt", { database: row.database, session: row.session, ...target });
    toast(`${file} now has this calibration.`);
    showAgain();
  };
  const onclick = () => ask("Adopt this calibration?", said, "Adopt it", adopt);
  return h("button", { onclick, ariaLabel: `Adopt the calibration of session ${row.session}` }, label);
}
