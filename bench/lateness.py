"""How late scans are at 10 Hz, with dashboards open in Chromium and reports being built.

A bare sleep loop runs at the same time, in a process of its own. Both count from their most punctual tick.
"""

import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import sync_playwright

from bench.rows import Row
from flowstand.recordings.recording import Recording
from tests.rigs.chromium import launch
from tests.rigs.stands import COMMAND, wait_for
from tests.rigs.workbench import DESK, opened

PERIOD, SECONDS = 0.1, 60
BARE_LOOP = f"""
import time
start, late = time.perf_counter(), []
for tick in range(1, {round(SECONDS / PERIOD)}):
    time.sleep(max(start + tick * {PERIOD} - time.perf_counter(), 0))
    late.append(time.perf_counter() - start - tick * {PERIOD})
print(late)
"""
# Real instruments do not wait for the PC's processor, and a simulator that does makes the station wait too.
INSTRUMENTS = """
import gc, pathlib, sys
from flowstand.live.priority import raise_priority
from tests.rigs.stands import served
from tests.rigs.workbench import BRISK
raise_priority()
with served(pathlib.Path(sys.argv[1]), "tcp", BRISK):
    gc.freeze()
    print("ready", flush=True)
    sys.stdin.read()
"""


def _apart(command: list[str], output: int) -> subprocess.Popen[bytes]:
    """In a session of its own, as the workbench starts a station."""
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=output, stderr=subprocess.STDOUT, start_new_session=True
    )


@contextmanager
def _instruments(folder: Path) -> Iterator[Path]:
    """Gives the stand file that reaches them."""
    command = [sys.executable, "-c", INSTRUMENTS, str(folder)]
    with _apart(command, subprocess.PIPE) as simulator:
        if not simulator.stdout or simulator.stdout.readline().strip() != b"ready":
            raise RuntimeError("the simulator did not start")
        yield folder / "stand.toml"


def _with_pages(folder: Path, pages: int, in_workbench: bool) -> Row:
    with _instruments(folder) as path, sync_playwright() as playwright, ExitStack() as stack:
        command = [*COMMAND, "sweep", str(path), "--re", "11000:16000:6", "--repeat", "100", "--port", "0"]
        output = folder / "output.txt"
        with output.open("w") as file, _apart(command, file.fileno()) as station:
            try:
                address = wait_for(lambda: re.search(r"http://\S+", output.read_text("utf-8")))[0].rstrip("/")
                if in_workbench:
                    address = f"{stack.enter_context(opened(folder))[1]}session/stand.db/1"
                browser = launch(playwright)
                for _ in range(pages):
                    browser.new_page(viewport=DESK).goto(f"{address}/", timeout=600_000)
                recording = Recording.open(path.with_suffix(".db"))
                wait_for(lambda: len(recording.series()) >= 3)
                first, reports = recording.scan_count(), 0
                with subprocess.Popen([sys.executable, "-c", BARE_LOOP], stdout=subprocess.PIPE) as bare:
                    end = time.perf_counter() + SECONDS
                    while time.perf_counter() < end:
                        url = f"{address}/api/sessions/1/files/report.html"
                        httpx.get(url, timeout=600, trust_env=False).raise_for_status()
                        reports += 1
                    bare_lateness = json.loads(bare.communicate()[0])
                browser.close()
            finally:
                station.communicate(b"q\n")
    elapsed = recording.samples(first, first + round(SECONDS / PERIOD)).elapsed
    # Scans lie on a grid whose start is not recorded. Their mean phase tells which tick each belongs to.
    phase = np.angle(np.exp(2j * np.pi * elapsed / PERIOD).mean()) / (2 * np.pi) * PERIOD
    ticks = np.floor((elapsed - phase) / PERIOD + 0.25)
    every = np.arange(ticks[0], ticks[-1] + 1)
    missed = len(every) - len(set(ticks))
    # A missed tick waits for the next scan.
    lateness = elapsed[np.searchsorted(ticks, every)] - every * PERIOD
    ours, theirs = (1000 * (np.percentile(late, 99) - min(late)) for late in (lateness, bare_lateness))
    where = " in the workbench" * in_workbench
    as_late = sum(late > PERIOD / 2 for late in bare_lateness)
    return Row(
        f"Lateness at 10 Hz, 99th percentile; {pages} open{where}, {reports} reports",
        f"{ours:.1f} ms, {missed} missed",
        f"a sleep loop {theirs:.1f} ms, {as_late} over half a period",
        f"{ours - theirs:+.1f} ms",
        "+10 ms, 0 missed",
        ours - theirs <= 10 and not missed,
    )


def measure(folder: Path) -> list[Row]:
    return [
        _with_pages(folder / f"{case[0]}-{case[1]}", *case) for case in ((1, False), (5, False), (5, True))
    ]
