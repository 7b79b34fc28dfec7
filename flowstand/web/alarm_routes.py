"""The alarms of pumps that may be running, as a dashboard and the workbench both send them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response

from flowstand.live.stopping.alarms import Alarm, alarms_of
from flowstand.live.stopping.known_pumps import Scope
from flowstand.web.encoding import answer, encode


def alarm_json(alarm: Alarm, name: Callable[[Path], str] = lambda path: path.name) -> dict[str, Any]:
    return {
        "id": alarm.id,
        "database": alarm.database and name(alarm.database),
        "session": alarm.session,
        "stand": alarm.stand,
        "stand_file": alarm.stand_file and name(alarm.stand_file),
        "message": alarm.message,
    }


def alarm_routes(database: Path) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["station"])

    @routes.get("/alarms")
    def alarms() -> Response:
        """Whether this database's pump may be running with no station on it."""
        return answer(
            encode({"alarms": [alarm_json(each) for each in alarms_of(Scope.of_database(database))]})
        )

    return routes
