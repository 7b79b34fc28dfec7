"""The routes and the page, put together."""

import threading
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse

from flowstand.errors import FlowstandError, InputError
from flowstand.version import software_version
from flowstand.web.alarm_routes import alarm_routes
from flowstand.web.control_routes import control_routes
from flowstand.web.downloads import Downloads
from flowstand.web.encoding import encode
from flowstand.web.guard import Guard
from flowstand.web.remark_routes import remark_routes
from flowstand.web.scene import Scene
from flowstand.web.session_routes import session_routes
from flowstand.web.shelf import Shelf
from flowstand.web.status import Status

STATIC = Path(__file__).parent / "static"
# Not `mimetypes`: on Windows it asks the registry, which often calls JavaScript plain text.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
DESCRIPTION = 'Numbers are SI and unrounded, and null where there is none. An error is `{"detail": text}`.'


def _error(status: int, message: str) -> Response:
    return Response(encode({"detail": message}), status, media_type="application/json")


def bare_application(worded: Callable[[str], str] = str) -> FastAPI:
    """With no routes yet, and every error as JSON."""
    # FastAPI's own documentation pages load from the internet.
    app = FastAPI(
        title="flowstand", version=software_version(), description=DESCRIPTION, docs_url=None, redoc_url=None
    )

    @app.exception_handler(FlowstandError)
    async def failed(_: Request, error: FlowstandError) -> Response:
        return _error(422 if isinstance(error, InputError) else 500, worded(str(error)))

    @app.exception_handler(Exception)
    async def broke(_: Request, error: Exception) -> Response:
        return _error(500, f"unexpected {type(error).__name__}: {error}")

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        where = next((part for part in first["loc"][1:] if isinstance(part, str)), None)
        if where is None:
            return _error(422, "send a JSON object, as Content-Type: application/json")
        return _error(422, f"{where}: {first['msg']}")

    return app


def static_routes(page: str) -> APIRouter:
    """The pages' files, with this one at the root."""
    routes = APIRouter(include_in_schema=False)
    files = {
        path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in MEDIA_TYPES
    }
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))

    @routes.get("/")
    def root() -> Response:
        return static(page)

    @routes.get("/static/{name:path}")
    def static(name: str) -> Response:
        if name == plotly.name:
            return FileResponse(plotly, 200, {"Cache-Control": "private, max-age=86400"}, MEDIA_TYPES[".js"])
        if name not in files:
            raise HTTPException(404, "there is no such file")
        return Response(files[name].read_bytes(), media_type=MEDIA_TYPES[files[name].suffix])

    return routes


def add_scene(
    app: FastAPI, scene: Scene, status: Status, server_gone: threading.Event, downloads: Downloads
) -> None:
    shelf = Shelf(scene)
    app.include_router(control_routes(scene, status, server_gone))
    app.include_router(session_routes(shelf, downloads))
    app.include_router(remark_routes(scene, shelf, downloads.reports))


def application(scene: Scene, status: Status, server_gone: threading.Event, token: str | None) -> FastAPI:
    app = bare_application()
    app.add_middleware(Guard, token=token)
    add_scene(app, scene, status, server_gone, Downloads())
    app.include_router(alarm_routes(scene.recording.database.path))
    app.include_router(static_routes("dashboard/index.html"))
    return app
