"""A plate kept apart from its stand. The two become one text, which is what a session stores."""

import tomllib
from pathlib import Path
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError

from flowstand.errors import InputError
from flowstand.standfile.document import Section, default, document, read_text, tables_of
from flowstand.standfile.sections import FORMAT, OrificeSection

PLATE_FILE = "plate_file"  # the key of [metadata] that names it
ADOPTED = "calibrated_by"  # the key of [metadata] that names the session, and so shows in every later report


class PlateSections(Section):
    format: Literal[1] = 1
    name: str | None = None
    orifice: OrificeSection
    metadata: dict[str, Any] = default({})


def plate_tables(text: str, path: Path) -> dict[str, Any]:
    """A plate file's keys, checked."""
    tables = tables_of(text, str(path))
    if others := [key for key in ("fluid", "bus", "device", "channel", "actuator") if key in tables]:
        raise InputError(
            f"{path} has [{others[0]}], so it is a stand file: a plate file has only [orifice] and [metadata]"
        )
    with document(text, str(path), PlateSections, FORMAT):
        return tables


def with_plate(stand_text: str, stand_name: str, plate: Path, plate_text: str | None = None) -> str:
    """The stand's text with the plate's [orifice] in place of its own, and the plate's [metadata] added."""
    plate_text = read_text(plate) if plate_text is None else plate_text
    theirs, wanted = plate_tables(plate_text, plate), tables_of(stand_text, stand_name)
    own = wanted.get("metadata", {})
    if not isinstance(own, dict):
        raise InputError(f"{stand_name}: metadata: expected a table of keys, like [metadata]")
    # What the stand's own say of the plate would describe another one.
    named = {"plate": theirs.get("name", plate.stem)}
    metadata = (
        {key: own[key] for key in own if key != ADOPTED}
        | named
        | theirs.get("metadata", {})
        | {PLATE_FILE: plate.name}
    )
    wanted |= {"orifice": theirs["orifice"], "metadata": metadata}
    try:
        stand, orifice = tomlkit.parse(stand_text), tomlkit.parse(plate_text)
        for key in ("orifice", "metadata"):
            stand.pop(key, None)
        for key in ("format", "name", "metadata"):
            orifice.pop(key, None)
        parts = [tomlkit.dumps(part).strip() for part in (stand, orifice, {"metadata": metadata})]
        text = "\n\n".join(parts) + "\n"
        if tomllib.loads(text) == wanted:
            return text
    except (TOMLKitError, tomllib.TOMLDecodeError):
        pass
    return tomlkit.dumps(wanted)  # dotted keys and inline tables cannot be laid end to end: comments are lost
