"""Routes that add to a session: notes and exclusions. Nothing is ever changed or deleted."""

import time
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import Field

from flowstand.daq.commands import Command
from flowstand.daq.records import Event, Exclusion
from flowstand.live.report_writer import ReportWriter
from flowstand.storage.recorder import write_records
from flowstand.web.control_routes import Accepted, Body
from flowstand.web.scene import Scene
from flowstand.web.shelf import Shelf

# A bounded pydantic string also refuses lone surrogates, which SQLite cannot store.
Text = Annotated[str, Field(min_length=1, max_length=2000)]


class Note(Body):
    text: Text


class Reason(Body):
    reason: Text


def remark_routes(scene: Scene, shelf: Shelf, reports: ReportWriter) -> APIRouter:
    routes = APIRouter(prefix="/api/sessions/{number}", tags=["sessions"])

    def add(number: int, command: Command) -> Accepted:
        recording = shelf.recording(number)
        if scene.replay:
            raise HTTPException(409, "a replay never writes to its recording: use 'flowstand serve'")
        if scene.commands and shelf.is_shown(number):
            if refusal := scene.refusal("pause"):
                raise HTTPException(409, f"{refusal}: use 'flowstand serve'")
            scene.send(command)
        elif shelf.session(number).status == "running":
            raise HTTPException(409, f"session {number} is being recorded: use its station's dashboard")
        else:
            last = recording.samples(max(recording.scan_count() - 1, 0)).elapsed.tolist()
            now, elapsed = time.time(), max([0.0, *last, *(e.elapsed for e in shelf.events(number))])
            records: list[Event | Exclusion] = [Event(now, elapsed, "note", "info", command.text)]
            if command.series is not None:
                message = f"series {command.series} excluded: {command.text}"
                records = [
                    Exclusion(now, command.series, command.text),
                    Event(now, elapsed, "series_excluded", "info", message),
                ]
            with shelf.database.writing() as connection:
                write_records(connection, number, records)
            reports.renew(recording)
        return Accepted(source=recording.session.source, accepted=command.kind)

    @routes.post("/notes")
    def note(number: int, body: Note) -> Accepted:
        """Add a note to the session's events."""
        return add(number, Command("note", body.text))

    @routes.post("/series/{index}/exclude")
    def exclude(number: int, index: int, body: Reason) -> Accepted:
        """Leave an accepted series out of the results. It is kept, with the reason."""
        with shelf.turn:
            if reason := shelf.one_series(number, index).reason:
                raise HTTPException(409, f"series {index} is left out already ({reason})")
            return add(number, Command("exclude", body.reason, series=index))

    return routes
