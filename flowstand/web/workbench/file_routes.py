"""Routes on the folder's stand files and plate files."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Response
from pydantic import Field

from flowstand.errors import InputError, suggest
from flowstand.planning.suggestions import cautions, typical_result
from flowstand.recordings.as_json import result_json
from flowstand.recordings.flags import in_words
from flowstand.standfile.document import read_text
from flowstand.standfile.editing import problems_in, values_of, with_values
from flowstand.standfile.plate import PlateSections, with_plate
from flowstand.standfile.profiles import parse_profile
from flowstand.standfile.sections import StandSections
from flowstand.standfile.shipped import shipped_profiles, shipped_stands
from flowstand.standfile.stand import Stand
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import Folder, revision
from flowstand.web.workbench.forms import form_of
from flowstand.web.workbench.requests import Body, Edit

Role = Literal["stand", "plate"]
PLATES = "plates/"
NEW_PLATE = "# A flowstand plate file: its [orifice] takes the place of the stand file's.\n"
BARE_STAND = '[fluid]\nname = "water"\n'  # to check a plate on, where the stand's own file is at fault


class NewStand(Body):
    name: str = Field(min_length=1, max_length=200)
    template: str = "segmental"
    simulated: bool = False


class Choice(Body):
    stand: str
    plate: str | None
    simulated: bool


class Draft(Edit):
    """`file` is null for a new plate. `other` is the plate to try a stand with, or the stand for a plate."""

    role: Role
    file: str | None
    other: str | None = None
    dp: str | None = Field(default=None, description="The Δp to give the budget at.")


class Saving(Draft):
    revision: str | None = Field(default=None, description="Of the text that the changes were made to.")


def _profiles(folder: Folder, stand: Path) -> dict[str, Any]:
    own = [entry.path for entry in folder.entries("profile") if entry.path.is_relative_to(stand.parent)]
    found = {}
    for name in [*shipped_profiles(), *(path.relative_to(stand.parent).as_posix() for path in own)]:
        with suppress(InputError):
            text = folder.profile_text(name, stand)
            points = {key: point.writable for key, point in parse_profile(text, name).points.items()}
            found[name] = {"title": values_of(text).get("name", name), "writable": points}
    return found


def _tried(folder: Folder, draft: Draft, text: str) -> Stand:
    """The stand that this text makes. A complaint is of this text, and never of the other file."""
    if draft.role == "stand":
        path = folder.file(draft.file or "", "stand")
        stand = folder.parse(text, path)
        with suppress(InputError):
            return folder.parse(text, path, folder.file(draft.other, "plate")) if draft.other else stand
        return stand
    around, path = BARE_STAND, folder.inside("stand.toml")
    with suppress(InputError):
        loaded = folder.stand(draft.other or "")
        around, path = loaded.text, loaded.path
    return folder.parse(with_plate(around, str(path), folder.inside(draft.file or "plate.toml"), text), path)


def _budget(stand: Stand, dp: str | None) -> dict[str, Any]:
    try:
        result = typical_result(stand, dp)
    except InputError as error:
        return {"problem": str(error)}
    # A forecast has no reading of the thermometer, which is no fault of a stand that has one.
    measured = {"temperature_assumed"} if "temperature" in stand.channels else set()
    return result_json(result) | {
        "remarks": [in_words(flag) for flag in result.flags if flag not in measured]
    }


def _examined(folder: Folder, draft: Draft) -> dict[str, Any]:
    found: dict[str, Any] = {
        "text": draft.text,
        "values": None,
        "problems": [],
        "cautions": [],
        "budget": None,
    }
    try:
        found["text"] = text = draft.edited()
        found["values"] = values_of(text)
        stand = _tried(folder, draft, text)
        # Where a plate file takes the place of the stand's [orifice], that is the plate's business.
        plate_is_own = draft.role == "plate" or not stand.plate_file
        own = {"orifice": plate_is_own, "actuator": draft.role == "stand"}
        found["cautions"] = [asdict(each) for each in cautions(stand) if own[each.key.partition(".")[0]]]
        found["budget"] = _budget(stand, draft.dp)
    except InputError as error:
        names = draft.file or "plate.toml", draft.other, "stand.toml"
        found["problems"] = [asdict(each) for each in problems_in(folder.worded(str(error)), *names)]
    return found


def file_routes(folder: Folder) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["files"])

    @routes.get("/forms")
    def forms(stand: str | None = None) -> Response:
        """The keys of a stand file and a plate file, and the profiles that this stand can name."""
        profiles = _profiles(folder, folder.inside(stand or "stand.toml"))
        keys = {"stand": form_of(StandSections), "plate": form_of(PlateSections)}
        return answer(encode({**keys, "profiles": profiles}))

    @routes.post("/stands")
    def new_stand(body: NewStand) -> dict[str, str]:
        """Write a stand file from a template, with a database of its own."""
        if body.template not in (templates := shipped_stands()):
            raise InputError(f"there is no template '{body.template}': {suggest(body.template, templates)}")
        with folder.writing:
            path, text = folder.free_path(body.name), read_text(templates[body.template])
            named = {"name": body.name.strip(), "database": path.with_suffix(".db").name}
            # The template's own are of another rig, and a report would print them as facts of this one.
            details: dict[str, Any] = {} if body.simulated else {"metadata": {}}
            folder.write(path, with_values(text, values_of(text) | named | details))
            folder.choose(folder.name_of(path), plate=None, simulated=body.simulated)
        return {"file": folder.name_of(path)}

    @routes.post("/choice")
    def choose(body: Choice) -> Choice:
        """Note which plate is in a stand's pipe, and whether the stand is simulated."""
        plate = body.plate and folder.name_of(folder.file(body.plate, "plate"))
        folder.choose(folder.name_of(folder.file(body.stand, "stand")), plate=plate, simulated=body.simulated)
        return body

    @routes.get("/file")
    def read(role: Role, file: str) -> dict[str, str]:
        """A file's text, and the revision to save it over."""
        text = read_text(folder.file(file, role))
        return {"text": text, "revision": revision(text)}

    @routes.get("/new-plate")
    def new_plate(stand: str) -> dict[str, str]:
        """The text to start a plate file from: this stand's pipe and type of plate."""
        orifice = values_of(read_text(folder.file(stand, "stand"))).get("orifice")
        kept = ("type", "taps", "pipe_diameter", "pipe_area", "pipe_expansion")
        start = {key: orifice[key] for key in kept if isinstance(orifice, dict) and key in orifice}
        return {"text": with_values(NEW_PLATE, {"name": "", "orifice": start})}

    @routes.post("/draft")
    def draft(body: Draft) -> Response:
        """The text with the form's values in it, its problems by key, and its budget. Nothing is written."""
        return answer(encode(_examined(folder, body)))

    @routes.post("/file")
    def save(body: Saving) -> Response:
        """Write the draft, unless it has problems or the file has changed since it was read."""
        found = _examined(folder, body)
        if found["problems"]:
            return answer(encode(found | {"file": None}))
        with folder.writing:
            if body.file is None:
                path = folder.free_path(str(found["values"].get("name") or "plate"), PLATES)
            elif revision(read_text(path := folder.file(body.file, body.role))) != body.revision:
                raise HTTPException(409, f"{body.file} has been changed elsewhere since this page read it")
            folder.write(path, found["text"])
        return answer(encode(found | {"file": folder.name_of(path), "revision": revision(found["text"])}))

    return routes
