"""A recording's scans as the records that the station once published."""

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING

from flowstand.daq.modbus.decoding import decode
from flowstand.daq.modbus.profile import Point
from flowstand.daq.records import Reading, Scan
from flowstand.recordings.signals import signal_path
from flowstand.storage.samples import Samples

if TYPE_CHECKING:
    from flowstand.recordings.recording import Recording


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _loop(recording: "Recording", name: str) -> Point | None:
    """What decodes a channel's raw form, if that is a loop current."""
    path = signal_path(recording, name)
    return path[1] if path and path[1].is_loop else None


def _readings(block: Samples, name: str, loop: Point | None) -> Iterator[Reading]:
    @cache
    def current(raw: bytes | None) -> float | None:
        return decode(loop, raw)[0] if loop and raw is not None else None

    columns = block.values[name].tolist(), block.status[name], block.raw[name]
    for value, status, raw in zip(*columns, strict=True):
        yield Reading(_known(value), status, raw, None if status == "wrong_mode" else current(raw))


def stored_scans(recording: "Recording", start: int, stop: int) -> Iterator[Scan]:
    """Scans `start` up to but not including `stop`."""
    names = list(recording.session.channels)
    for block in recording.blocks(start, stop, raw=True):
        readings = zip(*(_readings(block, name, _loop(recording, name)) for name in names), strict=True)
        rows = zip(block.time.tolist(), block.elapsed.tolist(), block.drive.tolist(), readings, strict=True)
        for number, (time, elapsed, drive, row) in enumerate(rows, block.first):
            yield Scan(number, _known(time), elapsed, dict(zip(names, row, strict=True)), _known(drive))


def scans_until(recording: "Recording", elapsed: float) -> int:
    """How many scans had been taken at this elapsed time, one at that very time included."""
    low, high = 0, recording.scan_count()
    with recording.database.reading() as connection:
        while low < high:  # `elapsed` has no index, but it rises with the number
            middle = (low + high) // 2
            found = connection.exec_driver_sql(
                "SELECT elapsed FROM scans WHERE session_id = ? AND number = ?",
                (recording.session.id, middle),
            ).scalar_one()
            low, high = (middle + 1, high) if found <= elapsed else (low, middle)
    return low
