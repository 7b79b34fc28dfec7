"""Routes for a session's certificate: its details, a draft, and the issue."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from flowstand.errors import InputError
from flowstand.recordings.as_json import timestamp
from flowstand.recordings.recording import Recording
from flowstand.standfile.certificate_details import NEEDED, Details, parse_details
from flowstand.standfile.document import read_text
from flowstand.standfile.editing import problems_in, values_of, with_values
from flowstand.storage.amendments import read_certificates
from flowstand.tables.drafts import whole_file
from flowstand.web.downloads import Downloads
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import Folder, file_stem
from flowstand.web.workbench.forms import form_of
from flowstand.web.workbench.requests import Number, OfSession

OF_THE_LABORATORY = ("laboratory", "authorised_by", "place", "traceability")  # these carry over to the next
DETAILS = "details"


class Certifying(OfSession):
    values: dict[str, Any]
    draft: bool = True
    format: Literal["pdf", "xml"] = "pdf"


def certificate_routes(folder: Folder, downloads: Downloads) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["certificates"])

    def details_file(recording: Recording) -> Path:
        name = f"{file_stem(folder.name_of(recording.database.path))}-{recording.session.id}.toml"
        return folder.inside(name, folder.own(DETAILS) / name)

    def last_values(recording: Recording) -> dict[str, Any]:
        """As they were last given for this session, or else the laboratory's own from another."""
        with suppress(InputError, OSError, ValueError):
            if (own := details_file(recording)).exists():
                return values_of(read_text(own))
            others = filter(folder.holds, own.parent.glob("*.toml"))
            values = values_of(read_text(max(others, key=lambda path: path.stat().st_mtime)))
            return {key: values[key] for key in OF_THE_LABORATORY if key in values}
        return {}

    @routes.get("/certificate")
    def details(database: str, session: Number) -> Response:
        """The keys of the details, the values last given, and the certificates that are issued."""
        recording = folder.recording(database, session)
        issued = {
            each.number: timestamp(each.time) for each in read_certificates(recording.database, session)
        }
        found = {"form": form_of(Details), "needed": NEEDED, "values": last_values(recording)}
        return answer(encode(found | {"issued": issued, "to_replace": recording.to_replace}))

    @routes.post("/certificate")
    async def certify(body: Certifying) -> dict[str, Any]:
        """Run `flowstand certificate`, and keep its file with the reports. Or give the details' problems."""
        recording = await run_in_threadpool(folder.recording, body.database, body.session)
        text = with_values("", body.values)
        try:
            parse_details(text, DETAILS)
        except InputError as error:
            return {"file": None, "problems": [asdict(each) for each in problems_in(str(error), DETAILS)]}
        folder.write(details_file(recording), text)
        report = folder.inside(folder.name_of(recording.report_path))
        report.parent.mkdir(exist_ok=True)
        with downloads.folder() as scratch:
            given, made = Path(scratch, f"{DETAILS}.toml"), Path(scratch, f"certificate.{body.format}")
            given.write_text(text, encoding="utf-8")
            arguments = [str(recording.database.path), *recording.options(), f"--details={given}", "--json"]
            printed = await downloads.command(
                ["certificate", *arguments, f"--output={made}", *["--draft"] * body.draft]
            )
            found: dict[str, Any] = json.loads(printed)
            label = "draft" if found["draft"] else file_stem(found["number"])
            kept = report.with_name(f"{report.stem}-certificate-{label}.{body.format}")
            with whole_file(
                kept
            ) as draft:  # on Windows, a moved file keeps the scratch folder's private rights
                draft.write_bytes(made.read_bytes())
        return found | {"file": folder.name_of(kept), "problems": []}

    @routes.get("/kept", response_class=FileResponse)
    def kept(file: str) -> Response:
        """A report or certificate that lies in a folder `reports`."""
        path = folder.inside(file)
        if (
            path.resolve().parent.name != "reports"
            or path.suffix not in (".html", ".pdf", ".xml")
            or not path.is_file()
        ):
            raise HTTPException(404, f"there is no report '{file}'")
        return FileResponse(path, filename=path.name, media_type="application/octet-stream")

    return routes
