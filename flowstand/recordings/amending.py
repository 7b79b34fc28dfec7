"""Storing a corrected stand with a session, beside the one that it was recorded with."""

import json
import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flowstand.daq.safety.machine_locks import MachineLock
from flowstand.errors import InputError
from flowstand.recordings.recording import Recording
from flowstand.standfile.editing import values_of, with_values
from flowstand.standfile.plate import ADOPTED
from flowstand.standfile.stand import parse_stand
from flowstand.storage.amendments import Amendment, add_amendment
from flowstand.version import software_version

LONGEST_REASON = 2000
PATIENCE = 60.0  # seconds, for another amendment of the same database
COEFFICIENT = ("calibration", "discharge_coefficient")  # the keys of [orifice] that an adoption replaces


@dataclass(frozen=True)
class Amended:
    """`backup` is the copy that was made, if the database's format had to be brought up to date."""

    recording: Recording
    changes: list[str]
    backup: Path | None


def _keys(node: object, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, value in node.items():
            # An input is the same whether its value stands alone or beside an uncertainty.
            yield from _keys(value, key if name == "value" else f"{key}.{name}".lstrip("."))
    else:
        yield key, json.dumps(node, ensure_ascii=False, default=str)


def changes(before: str, after: str) -> list[str]:
    """What differs between the texts of two stands, key by key."""
    old, new = (dict(_keys(tomllib.loads(text))) for text in (before, after))
    return [
        f"{key}: {old.get(key, 'not stated')} becomes {new.get(key, 'not stated')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def as_amended(path: Path, number: int, stand: Path | None, plate: Path | None) -> Recording:
    """Under these files. A calibration adopted from the session itself gives way to the C that it had."""
    found = Recording.open(path, number, stand, plate)
    values, recorded = values_of(found.stand.text), values_of(found.recorded_stand.text)
    if not found.is_circular or ADOPTED not in values.get("metadata", {}):
        return found
    for table, keys in (("orifice", COEFFICIENT), ("metadata", (ADOPTED,))):
        kept = {key: value for key, value in values[table].items() if key not in keys}
        values[table] = kept | {key: value for key, value in recorded.get(table, {}).items() if key in keys}
    text = with_values(found.stand.text, values)
    return Recording(
        found.database, found.session, parse_stand(text, found.stand.path, found.stand.profiles.__getitem__)
    )


def amend(
    path: Path, reason: str, stand: Path | None, plate: Path | None = None, number: int | None = None
) -> Amended:
    """With a plate alone, the rest of the session's stand stays as it is."""
    reason = " ".join("".join(sign if sign.isprintable() else " " for sign in reason).split())
    if not 0 < len(reason) <= LONGEST_REASON:
        raise InputError(f"--reason: say why the session is amended, in up to {LONGEST_REASON} characters")
    if stand is None and plate is None:
        raise InputError("give the corrected file: --stand STAND, --plate FILE or both")
    turn = MachineLock(os.path.normcase(path.resolve()), "amend")
    with turn.held(f"{path} is being amended already", PATIENCE):  # one that is sent twice is stored once
        return _amend(path, reason, stand, plate, number)


def _amend(path: Path, reason: str, stand: Path | None, plate: Path | None, number: int | None) -> Amended:
    before = Recording.open(path, number)
    database, session = before.database, before.session
    if session.status == "running":
        raise InputError(f"session {session.id} is still running: amend it when it has ended")
    corrected = as_amended(path, session.id, stand, plate).stand
    changed = changes(before.stand.text, corrected.text) + [
        f"the profile {name} differs"
        for name, text in corrected.profiles.items()
        if before.stand.profiles.get(name, text) != text
    ]
    if not changed:
        raise InputError(
            f"{stand or plate} says the same as the stand of session {session.id}: nothing to amend"
        )
    backup = database.upgrade()
    name = " with ".join(file.name for file in (stand, plate) if file)
    add_amendment(
        database,
        Amendment(session.id, reason, software_version(), name, corrected.text, dict(corrected.profiles)),
    )
    return Amended(Recording(database, session), changed, backup)
