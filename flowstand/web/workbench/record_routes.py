"""Routes on recorded sessions: their results, amendments and calibrations."""

import math
import re
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from flowstand.errors import FlowstandError, InputError
from flowstand.recordings.adopting import is_current, with_calibration
from flowstand.recordings.amending import amend, as_amended, changes
from flowstand.recordings.as_json import basis_json, series_json
from flowstand.recordings.characteristic import Study, compared_sessions, study
from flowstand.recordings.findings import finding, summary
from flowstand.recordings.recording import Recording
from flowstand.standfile.document import read_text
from flowstand.standfile.editing import values_of
from flowstand.standfile.plate import ADOPTED
from flowstand.storage.sessions import last_verdict
from flowstand.web.curve import curve_json
from flowstand.web.downloads import Downloads, FileName
from flowstand.web.encoding import answer, encode
from flowstand.web.workbench.folder import Folder
from flowstand.web.workbench.requests import Number, OfSession, Rig
from flowstand.web.workbench.session_lists import all_sessions, session_row

MOST_SERIES = 300  # in one answer: of more, every so-manieth is given
MARGIN = 1.03  # by which the curve reaches beyond the points

Compared = Annotated[list[Number], Query(max_length=8, default_factory=list)]


class Amending(OfSession):
    """With no `reason` nothing is stored, and the answer says what would change."""

    stand: str | None = None
    plate: str | None = None
    reason: str | None = None


class Adopting(OfSession):
    """Into the `plate` file, or with none into the `stand` file."""

    stand: str
    plate: str | None = None


def _some(items: list[Any]) -> list[Any]:
    return items[:: math.ceil(len(items) / MOST_SERIES) or 1]


def _outline(found: Study) -> dict[str, Any]:
    own, mean = found.own, found.own.mean_c_e
    res = [taken.result.re for taken in found.results if taken.accepted and taken.result.re]
    return {
        "finding": finding(own),
        "series_count": len(found.results),
        "accepted": sum(taken.accepted for taken in found.results),
        "re": [min(res), max(res)] if res else None,
        "mean_c_e": mean and {"value": mean.value, "U": mean.U},
        "diagnoses": basis_json(found.recording)["diagnoses"],
        "origin": found.recording.origin,
        "alarm": _ending(found.recording)["alarm"],
    }


def _ending(recording: Recording) -> dict[str, str | None]:
    events, verdict = recording.events(), last_verdict(recording.database, recording.session)
    ends = [event.message.partition(": ")[2] for event in events if event.kind == "session_ended"]
    over = recording.session.status not in ("running", "interrupted")
    return {
        "ending": ends[-1] if ends and over else None,
        "alarm": verdict.message if verdict and verdict.level == "alarm" else None,
    }


def _results(folder: Folder, found: Study) -> dict[str, Any]:
    recording, outline = found.recording, _outline(found)
    everyone = (found.own, *(its for _, its in found.others))
    res = [point.result.re for each in everyone for point in each.points.each if point.result.re]
    low, high = min(res, default=0), max(res, default=0)
    compared = [
        {
            "session": other.session.id,
            "source": other.session.source,
            "label": its.label,
            "plate": session_row(folder, other.database, other.session)["plate"],
            "series": [
                {key: getattr(point.result, key) for key in ("re", "c_e", "U_c_e", "q_m", "U_q_m")}
                for point in _some(list(its.points.each))
            ],
        }
        for other, its in found.others
    ]
    return {
        **session_row(folder, recording.database, recording.session),
        **basis_json(recording),
        **outline,
        **_ending(recording),
        "label": found.own.label,
        "summary": summary(found),
        "series": [series_json(taken, budgets=False) for taken in _some(found.results)],
        "curve": curve_json(recording, low / MARGIN, high * MARGIN) if low else None,
        "compared": compared,
    }


def _adopted(folder: Folder, text: str) -> Recording | None:
    """The session that a file's calibration was adopted from, if it is in this folder."""
    values = values_of(text)
    origin = str(values.get("metadata", {}).get(ADOPTED))
    if "calibration" in values.get("orifice", {}) and (named := re.search(r"session (\d{1,9}) of ", origin)):
        for database in folder.databases():
            with suppress(FlowstandError):
                if (recording := Recording.open(database, int(named[1]))).origin == origin:
                    return recording
    return None


def record_routes(folder: Folder, downloads: Downloads) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["sessions"])
    turn = threading.Lock()  # analyses one at a time, so that a stop never waits among many

    @lru_cache(2000)
    def outline_of(database: str, number: int, *_: object) -> str:
        return encode(_outline(study(folder.recording(database, number))))

    @routes.get("/sessions")
    def sessions() -> Response:
        """The sessions of every database in the folder, newest first."""
        return answer(encode(all_sessions(folder)))

    @routes.get("/outline")
    def outline(database: str, session: Number) -> Response:
        """A session's finding, range of Re and mean C_e."""
        with turn:
            recording = folder.recording(database, session)
            verdicts = tuple(series.reason for series in recording.series())
            state = (
                recording.session.started,
                recording.session.status,
                len(recording.amendments),
                hash(verdicts),
            )
            return answer(outline_of(database, session, *state))

    @routes.get("/ending")
    def ending(database: str, session: Number) -> Response:
        """A session's row of the list, how it ended, and the alarm if its stand was not seen to be safe."""
        recording = folder.recording(database, session, as_recorded=True)
        return answer(encode(session_row(folder, recording.database, recording.session) | _ending(recording)))

    @routes.get("/results")
    def results(database: str, session: Number, compare: Compared, as_recorded: bool = False) -> Response:
        """A session's series and what `flowstand fit` says of them, beside other sessions of its database."""
        with turn:
            recording = folder.recording(database, session, as_recorded)
            return answer(encode(_results(folder, study(recording, compared_sessions(recording, compare)))))

    @routes.get("/files/{name}", response_class=FileResponse)
    async def file(
        name: FileName,
        database: str,
        session: Number,
        compare: Compared,
        as_recorded: bool = False,
        decimal_comma: bool = False,
    ) -> Response:
        """A report or an export, as the commands write them."""
        recording = await run_in_threadpool(folder.recording, database, session, as_recorded)
        if name.startswith("report"):
            return await downloads.build(recording, name, *(f"--compare={number}" for number in compare))
        return await downloads.build(
            recording, name, *["--decimal-comma"] * (decimal_comma and "csv" in name)
        )

    def corrected_files(body: Amending) -> tuple[Path | None, Path | None]:
        stand = folder.stand(body.stand, body.plate).path if body.stand else None
        return stand, folder.file(body.plate, "plate") if body.plate else None

    @routes.post("/amend")
    def amend_session(body: Amending) -> Response:
        """Store a corrected stand with a session, as `flowstand amend` does."""
        database, (stand, plate) = folder.inside(body.database), corrected_files(body)
        if body.reason is None:
            with turn:
                both = (
                    Recording.open(database, body.session),
                    as_amended(database, body.session, stand, plate),
                )
                before, after = (_outline(study(recording)) for recording in both)
            listed = changes(*(recording.stand.text for recording in both))
            return answer(encode({"changes": listed, "backup": None, "before": before, "after": after}))
        amended = amend(database, body.reason, stand, plate, body.session)
        downloads.reports.renew(amended.recording)
        return answer(encode({"changes": amended.changes, "backup": amended.backup and amended.backup.name}))

    @routes.post("/adopt")
    def adopt(body: Adopting) -> dict[str, str]:
        """Write a session's calibration into its plate's file. Later sessions take their C from it."""
        recording = folder.recording(body.database, body.session)
        if recording.session.status == "running":
            raise InputError(f"session {body.session} is still running")
        path = folder.file(body.plate, "plate") if body.plate else folder.file(body.stand, "stand")
        with folder.writing:
            folder.write(path, with_calibration(read_text(path), recording))
        return {"file": folder.name_of(path)}

    @routes.post("/adoption")
    def adoption(body: Rig) -> dict[str, Any]:
        """The session that this plate's calibration came from, and whether it still gives the same."""
        text = read_text(folder.file(body.plate, "plate") if body.plate else folder.file(body.stand, "stand"))
        folder.stand(body.stand, body.plate)  # the file must be sound
        with turn:
            if (recording := _adopted(folder, text)) is None:
                return {"database": None, "session": None, "outdated": False}
            found = {"database": folder.name_of(recording.database.path), "session": recording.session.id}
            return found | {"outdated": not is_current(text, recording)}

    return routes
