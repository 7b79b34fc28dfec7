"""Putting a session's calibration into the file of its plate."""

import math
import tomllib
from contextlib import suppress

from flowstand.errors import InputError
from flowstand.recordings.amending import COEFFICIENT, changes
from flowstand.recordings.calibration_block import calibration_block
from flowstand.recordings.recording import Recording
from flowstand.standfile.editing import values_of, with_values
from flowstand.standfile.plate import ADOPTED

SAME = {"re": 1e-5, "value": 1e-5, "standard": 0.02}  # relative: within this, a point has not changed


def _dimensions(text: str) -> str:
    orifice = values_of(text).get("orifice", {})
    return with_values("", {"orifice": {key: orifice[key] for key in orifice if key not in COEFFICIENT}})


def is_current(text: str, recording: Recording) -> bool:
    """Whether the calibration in this text is what the session gives now."""
    try:
        given = tomllib.loads(calibration_block(recording))["orifice"]["calibration"]["points"]
        return all(
            math.isclose(old[key], new[key], rel_tol=tolerance)
            for old, new in zip(values_of(text)["orifice"]["calibration"]["points"], given, strict=True)
            for key, tolerance in SAME.items()
        )
    except (InputError, KeyError, TypeError, ValueError):  # it gives none now, or other points
        return False


def with_calibration(text: str, recording: Recording) -> str:
    """The text of a plate or stand file, with this session's calibration in place of its coefficient."""
    if gross := [diagnosis for diagnosis in recording.diagnoses if diagnosis.gross]:
        raise InputError(
            f"session {recording.session.id} calibrates nothing as it stands. {gross[0].message}"
        )
    if changed := changes(_dimensions(recording.stand.text), _dimensions(text)):
        raise InputError(
            f"the plate has changed since session {recording.session.id} ({'; '.join(changed)}). "
            "A calibration holds only for the dimensions that it was worked out with: amend the session first"
        )
    block, values = calibration_block(recording, to_paste=False), values_of(text)
    values["orifice"] = {key: value for key, value in values["orifice"].items() if key not in COEFFICIENT}
    values["metadata"] = values.get("metadata", {}) | {ADOPTED: recording.origin}
    appended = f"{with_values(text, values).rstrip()}\n\n{block}\n"
    values["orifice"] |= tomllib.loads(block)["orifice"]
    with suppress(InputError):
        if values_of(appended) == values:
            return appended
    return with_values(text, values)  # an inline table cannot be added to: the block's comments are lost
