"""The folder's sessions, with the stand file and plate that each belongs to."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from flowstand.errors import FlowstandError, InputError
from flowstand.live.resume import can_resume
from flowstand.recordings.as_json import session_json
from flowstand.standfile.editing import values_of
from flowstand.standfile.plate import PLATE_FILE
from flowstand.storage.amendments import read_amendments, read_certificates
from flowstand.storage.database import Database
from flowstand.storage.sessions import Session, list_sessions
from flowstand.web.workbench.folder import Folder


@lru_cache(256)
def _plate_of(stand_text: str) -> tuple[str | None, str]:
    """The name of its file, if it has one, and its title."""
    with suppress(InputError):
        values = values_of(stand_text)
        metadata = values.get("metadata", {})
        if name := metadata.get(PLATE_FILE):
            return str(name), str(metadata.get("plate") or name)
        return None, f"{values['orifice']['type']}, in the stand file"
    return None, ""


def stand_file_of(folder: Folder, database: Path, session: Session) -> str | None:
    """Of the stands that record to this database, the one of the session's name, or else the first."""
    stands = [entry for entry in folder.entries("stand") if entry.database == database]
    stands.sort(key=lambda entry: entry.title != session.stand_name)
    return folder.name_of(stands[0].path) if stands else None


def plate_file_of(folder: Folder, stand_text: str) -> str | None:
    name = _plate_of(stand_text)[0]
    paths = (entry.path for entry in folder.entries("plate") if name and entry.path.name == name)
    return next(map(folder.name_of, paths), None)


def session_row(folder: Folder, database: Database, session: Session) -> dict[str, Any]:
    amendments = read_amendments(database, session.id)
    text = amendments[-1].stand_text if amendments else session.stand_text
    plate_name, title = _plate_of(text)
    stand_file = stand_file_of(folder, database.path, session)
    return session_json(session) | {
        "database": folder.name_of(database.path),
        "simulated": session.is_simulated,
        "imported_file": (session.origin or {}).get("file"),
        "stand_file": stand_file,
        "plate": title,
        "own_plate": plate_name is None,
        "plate_file": plate_file_of(folder, text),
        "amendments": len(amendments),
        "certificates": list(dict.fromkeys(each.number for each in read_certificates(database, session.id))),
        "resumable": stand_file is not None and can_resume(database, session),  # a backup has none
    }


def all_sessions(folder: Folder) -> dict[str, Any]:
    """Newest first. A database that cannot be read hides no other."""
    rows, problems = [], []
    for path in folder.databases():
        try:
            database = Database(path)
            rows += [session_row(folder, database, session) for session in list_sessions(database)]
        except FlowstandError as error:
            problems.append(folder.worded(str(error)))
    # A simulation's clock runs ahead, and an import is dated by its file: within a database, numbers rule.
    newest = {row["database"]: row["started"] for row in rows}
    rows.sort(key=lambda row: (newest[row["database"]], row["database"], row["session"]), reverse=True)
    return {"sessions": rows, "problems": problems}
