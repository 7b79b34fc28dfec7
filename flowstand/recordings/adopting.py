"""Putting a session's calibration into the file of its plate."""

import tomllib
from contextlib import suppress

from flowstand.errors import InputError
from flowstand.recordings.amending import changes
from flowstand.recordings.as_json import timestamp
from flowstand.recordings.calibration_block import calibration_block
from flowstand.recordings.recording import Recording
from flowstand.standfile.editing import values_of, with_values

REPLACED = ("calibration", "discharge_coefficient")
ADOPTED = "calibrated_by"  # the key of [metadata] that names the session, and so shows in every later report


def origin(recording: Recording) -> str:
    session = recording.session
    day, name = (timestamp(session.started) or "")[:10], recording.database.path.name
    return f"{'SIMULATED ' * session.is_simulated}session {session.id} of {name}, {day}"


def _dimensions(text: str) -> str:
    orifice = values_of(text).get("orifice", {})
    return with_values("", {"orifice": {key: orifice[key] for key in orifice if key not in REPLACED}})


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
    values["orifice"] = {key: value for key, value in values["orifice"].items() if key not in REPLACED}
    values["metadata"] = values.get("metadata", {}) | {ADOPTED: origin(recording)}
    appended = f"{with_values(text, values).rstrip()}\n\n{block}\n"
    values["orifice"] |= tomllib.loads(block)["orifice"]
    with suppress(InputError):
        if values_of(appended) == values:
            return appended
    return with_values(text, values)  # an inline table cannot be added to: the block's comments are lost
