"""The workbench's routes and pages, put together and served."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastapi import FastAPI

from flowstand.errors import InputError
from flowstand.live.report_writer import ReportWriter
from flowstand.tables.survey import MAX_BYTES
from flowstand.web.application import bare_application, static_routes
from flowstand.web.downloads import Downloads
from flowstand.web.guard import Guard
from flowstand.web.server import address, hosting, token_for
from flowstand.web.workbench.certificate_routes import certificate_routes
from flowstand.web.workbench.file_routes import file_routes
from flowstand.web.workbench.folder import Folder
from flowstand.web.workbench.import_routes import import_routes
from flowstand.web.workbench.record_routes import record_routes
from flowstand.web.workbench.requests import LONGEST_DRAFT
from flowstand.web.workbench.rig_routes import rig_routes
from flowstand.web.workbench.station_routes import station_routes
from flowstand.web.workbench.stations import Stations
from flowstand.web.workbench.stop_routes import stop_routes
from flowstand.web.workbench.views import Views

DEFAULT_PORTS = range(8740, 8750)
LONGER = dict.fromkeys(("/api/draft", "/api/file", "/api/check", "/api/readings"), LONGEST_DRAFT)


def workbench(folder: Folder, gone: threading.Event, token: str | None) -> FastAPI:
    stations = Stations(folder)
    downloads = Downloads(lambda: folder.own("downloads"), ReportWriter(folder.holds))
    app = bare_application(folder.worded)
    app.add_middleware(Guard, token=token, longer=LONGER | {"/api/upload": MAX_BYTES})
    app.include_router(station_routes(folder, stations))
    app.include_router(stop_routes(folder, stations))
    app.include_router(rig_routes(folder, stations))
    app.include_router(file_routes(folder))
    app.include_router(record_routes(folder, downloads))
    app.include_router(certificate_routes(folder, downloads))
    app.include_router(import_routes(folder))
    app.include_router(static_routes("workbench/index.html"))
    app.mount("", Views(folder, stations, downloads, gone))
    return app


@contextmanager
def serving_folder(root: Path, host: str, port: int | None) -> Iterator[str]:
    """Serve the workbench, and give its address. The folder is made if it is not there."""
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file: give the folder that it is in")
    root.mkdir(parents=True, exist_ok=True)
    gone, token = threading.Event(), token_for(host)
    with hosting(workbench(Folder(root), gone, token), host, port, DEFAULT_PORTS) as taken:
        try:
            yield address(host, taken, token)
        finally:
            gone.set()
