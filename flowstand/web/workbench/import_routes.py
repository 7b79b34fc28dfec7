"""Routes that take a dropped file, show what it would become, and import it."""

import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from flowstand.errors import FlowstandError, InputError
from flowstand.imports.answers import Answers, parse_answers
from flowstand.imports.preview import preview_import
from flowstand.imports.session import import_file
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import OWN, Folder
from flowstand.web.workbench.requests import Body

UPLOADS = "uploads"
KEPT_FOR = 24 * 3600  # seconds, for a file that was dropped and never imported


class Importing(Body):
    stand: str
    plate: str | None = None
    upload: str = Field(pattern=r"^[0-9a-f]{16}$")
    answers: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(
        default=[], description='Options of `flowstand import`, like ["--map", "dp=2:kPa"].'
    )
    note: str = Field(default="", max_length=2000)

    def parsed(self) -> Answers:
        return parse_answers((option, value) for option, value in self.answers)


def _safe_name(name: str) -> str:
    """The file keeps its own name as far as any system allows, as the session records it."""
    base = PureWindowsPath(name).name
    return "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in base)[-80:].strip(" .")


def import_routes(folder: Folder) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["import"])

    def uploaded(upload: str) -> Path:
        for path in folder.inside(f"{OWN}/{UPLOADS}/{upload}").glob("*"):
            if folder.holds(path):
                return path
        raise InputError("the dropped file is no longer here: drop it again")

    def clear_out() -> None:
        for old in folder.own(UPLOADS).iterdir():
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > KEPT_FOR:
                    shutil.rmtree(old)

    @routes.post("/upload")
    async def upload(request: Request, name: Annotated[str, Query(max_length=500)]) -> dict[str, str]:
        """Take the request's body as a file of this name."""
        key = secrets.token_hex(8)
        path = folder.inside(f"{OWN}/{UPLOADS}/{key}/{_safe_name(name) or 'file'}")
        try:
            clear_out()
            path.parent.mkdir()
            with path.open("xb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
        except BaseException as error:
            shutil.rmtree(path.parent, ignore_errors=True)
            if isinstance(error, OSError):
                raise FlowstandError(f"{path} cannot be kept: {error.strerror}") from None
            raise
        return {"upload": key}

    @routes.post("/preview")
    def preview(body: Importing) -> Response:
        """What `flowstand import --dry-run --json` prints."""
        stand = folder.stand(body.stand, body.plate)
        found = preview_import(stand, uploaded(body.upload), body.parsed())
        for doubt in found["doubts"]:
            doubt["message"] = folder.worded(doubt["message"])
        return answer(encode(found))

    @routes.post("/import")
    def import_(body: Importing) -> dict[str, Any]:
        """Make a session of the file."""
        stand, path, given = folder.stand(body.stand, body.plate), uploaded(body.upload), body.parsed()
        imported = import_file(stand, path, given.reading, given.stated, body.note, given.again)
        shutil.rmtree(path.parent, ignore_errors=True)
        return {"database": folder.name_of(stand.database), "session": imported.recording.session.id}

    return routes
