"""What only Windows can show. `.ci/wine` runs it.

FLOWSTAND_NULL_MODEM names two COM ports that are joined by a cable, like COM21,COM22.
"""

import ctypes
import os
import socket
import struct
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from urllib.parse import urlsplit

import psutil
import pytest

from flowstand.cli.terminal.console import keeping_awake, stopping_on_signals
from flowstand.daq.commands import Commands
from flowstand.daq.modbus.line import SerialLine
from flowstand.daq.modbus.profile import SerialPort
from flowstand.live import logfile
from flowstand.live.processes import start_detached
from flowstand.live.stopping.alarms import alarms_of
from flowstand.live.stopping.known_pumps import Scope
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import load_stand
from tests.rigs.guarded import ENDLESS, flow, has_ended, sweeping
from tests.rigs.serving import client, command
from tests.rigs.stands import COMMAND, FAST, flowstand, flowstand_json, log_of, served, stand_file, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows, or Wine")

PRESS_CTRL_C = """
import ctypes, sys, time
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""
WM_QUERYENDSESSION, WM_ENDSESSION = 0x11, 0x16
WM_POWERBROADCAST, PBT_APMSUSPEND = 0x218, 4


@contextmanager
def on_com_port(folder, changes):
    """A stand file that names a COM port, at whose far end the simulator answers."""
    if "FLOWSTAND_NULL_MODEM" not in os.environ:
        pytest.skip("FLOWSTAND_NULL_MODEM is not set")
    near, far = os.environ["FLOWSTAND_NULL_MODEM"].split(",")
    with (
        served(folder, "rtu_over_tcp", changes) as (path, simulation),
        closing(SerialLine(SerialPort(far), 1.0)) as port,
    ):
        address, done = load_stand(path).buses["rs485"].port, threading.Event()
        line = socket.create_connection((address.host, address.port), timeout=0.5)

        def requests():
            while not done.is_set():
                line.sendall(port.receive(1, time.perf_counter() + 0.5) + port.drain())

        def replies():
            while not done.is_set():
                with suppress(TimeoutError):
                    port.send(line.recv(256))

        with line, ThreadPoolExecutor() as threads:
            threads.submit(requests), threads.submit(replies)
            try:
                yield stand_file(folder, changes | {"COM3": near}), simulation
            finally:
                done.set()


def test_demo(tmp_path):
    assert "all 7 points taken" in flowstand("demo", cwd=tmp_path).stdout
    assert (tmp_path / "flowstand-demo" / "report.html").stat().st_size > 10_000


def test_sweep_over_a_com_port(tmp_path):
    slower = {'period = "1 s"': 'period = "0.2 s"', "samples = 30": "samples = 8", '"0.3 s"': '"1 s"'}
    patient = {
        "retries = 2": "retries = 50",
        '"10 min"': '"10 min"',
        'tolerance = "0.5 %"': 'tolerance = "3 %"',
    }
    with on_com_port(tmp_path, FAST | slower | patient) as (path, simulation):
        results = flowstand_json("sweep", path, "--re", "12000", "--no-web", "--no-report")
        assert (results["status"], flow(simulation) < 0.02) == ("completed", True)


def test_guard_takes_the_com_port_of_a_killed_station(tmp_path):
    with on_com_port(tmp_path, ENDLESS) as (path, simulation), sweeping(path, simulation) as (station, guard):
        assert psutil.ABOVE_NORMAL_PRIORITY_CLASS in [process.nice() for process in guard]  # by its own doing
        station.kill()
        wait_for(lambda: has_ended(guard))
        assert flow(simulation) < 0.02
    assert "the station has died" in log_of(path)


def test_ctrl_c_ends_the_station_and_does_not_reach_its_guard(tmp_path):
    with (
        served(tmp_path, "tcp", ENDLESS) as (path, simulation),
        sweeping(path, simulation, creationflags=subprocess.CREATE_NO_WINDOW) as (station, guard),
    ):
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(station.pid)], check=True)
        assert (station.wait(60), flow(simulation) < 0.02) == (1, True)
        wait_for(lambda: has_ended(guard))
    assert "aborted: stopped by SIGINT" in log_of(path)
    assert "guard" not in log_of(path)


@pytest.mark.parametrize("message", [(WM_ENDSESSION, 1), (WM_POWERBROADCAST, PBT_APMSUSPEND)])
def test_log_off_and_sleep_wait_for_the_safe_value(tmp_path, message):
    user32 = ctypes.windll.user32
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation), sweeping(path, simulation) as (station, _):
        window = wait_for(lambda: user32.FindWindowW("STATIC", "flowstand station"), 10)
        assert user32.SendMessageW(window, WM_QUERYENDSESSION, 0, 0)
        user32.SendMessageW(window, *message, 0)
        assert simulation.instruments.plant.drive == 0
        station.wait(60)
    assert Recording.open(tmp_path / "stand.db").session.status == "aborted"
    assert "not seen to stop" in alarms_of(Scope.of_stand(path))[0].message


def test_station_is_told_of_a_shutdown_before_any_other_program():
    level, flags = ctypes.c_ulong(), ctypes.c_ulong()
    with stopping_on_signals(Commands()):
        ctypes.windll.kernel32.GetProcessShutdownParameters(ctypes.byref(level), ctypes.byref(flags))
    assert level.value == 0x3FF  # the top of the applications' range, by Microsoft's page on that function


def test_display_is_kept_on_too(monkeypatch):
    asked = []
    monkeypatch.setattr(
        ctypes.windll.kernel32, "SetThreadExecutionState", lambda state: asked.append(state) or 0x80000000
    )
    with keeping_awake() as awake:
        assert (awake, asked[0] & 3) == (True, 3)  # ES_SYSTEM_REQUIRED and ES_DISPLAY_REQUIRED


def test_report_is_begun_at_a_low_priority_and_apart_from_the_console(monkeypatch):
    """Wine ignores a priority that a process is begun with, so only the request can be seen."""
    monkeypatch.setattr(subprocess, "Popen", lambda _, creationflags: creationflags)
    wanted = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
    assert start_detached(["report"], low_priority=True) & wanted == wanted


def test_dashboard_serves_on_after_fifty_resets(tmp_path):
    with command("run", stand_file(tmp_path), "--sim", "--port", "0") as (station, url), client(url) as http:
        for _ in range(50):
            with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as connection:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH", 1, 0))
        time.sleep(0.5)
        assert http.post("/api/abort").is_success
        assert station.wait(60) == 1


def test_log_that_another_program_holds_open_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(logfile, "MOST_BYTES", 10)
    for name in ("stand.log", *(f"stand.log.{number}" for number in range(1, 5))):
        (tmp_path / name).write_text(f"the lines of {name}\n")
    with (tmp_path / "stand.log").open(), logfile.logging_to(tmp_path / "stand.log"):
        for number in range(8):
            logfile.log.error("alarm %d", number)
    kept = "".join(file.read_text() for file in tmp_path.iterdir())
    assert (kept.count("alarm"), kept.count("the lines of")) == (8, 5)


def test_closed_pipe_is_a_quiet_end(tmp_path):
    arguments = [*COMMAND, "check", str(stand_file(tmp_path)), "--sim"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)
