"""A simulated week of unattended sweeps with faults, as one real process: does anything grow?"""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from bench.rows import Row
from bench.wire_faults import KINDS
from flowstand.recordings.recording import Recording
from tests.rigs.long_session import WEEK
from tests.rigs.stands import COMMAND, fault, stand_file, wait_for

DAY = WEEK // 7
FLAT = 1.1  # the last day's peak over the first's


def measure(folder: Path, days: int = 7, kinds: tuple[str, ...] = KINDS) -> list[Row]:
    faults = [fault(kind, rate=0.01) for kind in kinds]
    for day in range(0, days * DAY, DAY):
        faults += [fault("reset", None, day + 10_000, 120), fault("overheat", None, day + 30_000, 200)]
        faults += [
            fault("alarm_low", "reference_flow", day + 50_000, 60),
            fault("frozen", "dp", day + 70_000, 200),
        ]
    path = stand_file(folder, {'"0.3 s"': '"0.1 s"'}, "".join(faults))
    database = path.with_suffix(".db")
    command = [*COMMAND, "sweep", str(path), "--re", "11000:17000:7", "--updown", "--repeat", "1000"]
    command += ["--sim", "--speed", "max", "--port", "0"]
    log = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as station:
        wait_for(
            lambda: (
                "started" in path.with_suffix(".log").read_text()
                if path.with_suffix(".log").exists()
                else False
            )
        )
        recording, process = Recording.open(database), psutil.Process(station.pid)
        while (scans := recording.scan_count()) < days * DAY and station.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess, FileNotFoundError):
                handles = process.num_handles() if sys.platform == "win32" else process.num_fds()
                log.append(
                    (
                        scans,
                        process.memory_info().rss / 1e6,
                        handles,
                        Path(f"{database}-wal").stat().st_size / 1e6,
                    )
                )
            time.sleep(1)
        station.communicate(b"q\n")
    scans, figures = recording.scan_count(), np.array(log)
    first, last = (figures[figures[:, 0] // DAY == day, 1:].max(axis=0, initial=0) for day in (0, days - 1))
    rows = [
        Row(
            f"Day {days} of sweeps with faults: {name}",
            f"{now:.{digits}f}{unit}",
            f"day 1: {then:.{digits}f}{unit}",
            "",
            "flat",
            0 < now <= FLAT * then,
        )
        for (name, unit, digits), then, now in zip(
            (("memory", " MB", 0), ("handles", "", 0), ("WAL", " MB", 1)), first, last, strict=True
        )
    ]
    size, accepted = (
        database.stat().st_size / scans,
        sum(series.reason is None for series in recording.series()),
    )
    return [
        *rows,
        Row(
            f"Disk, {scans:,} scans, {accepted:,} points",
            f"{size:.0f} bytes a scan",
            "",
            "",
            "150",
            size < 150,
        ),
    ]
