"""Real stations on a simulator that keeps real time, their guards, and those who are notified."""

import json
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil

from tests.rigs.stands import COMMAND, FAST, wait_for

NOTIFY = '[notify]\nurls_file = "notify.txt"\n'
# A sweep that goes on for as long as a test needs it, however busy the PC is.
ENDLESS = FAST | {"samples = 30 ": "samples = 9000 ", '"0.3 s"': '"1 s"', '"10 min"': '"10 min"'}


def flow(simulation):
    """The true flow, as a share of the pump's most."""
    return simulation.instruments.truth().q_m / simulation.instruments.plant.rig.most_flow


def left_on(simulation):
    simulation.instruments.write("dac", 0, [14_000])
    wait_for(lambda: flow(simulation) > 0.4)


def has_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and (psutil.WINDOWS or process.status() != psutil.STATUS_ZOMBIE):
                return False
    return True


@contextmanager
def sweeping(path, simulation, **options):
    """The real command once the water flows, and its guard's processes: on Windows a launcher is one."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    command = [*COMMAND, "sweep", str(path), "--re", "12000", "--no-web", "--no-report"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as station:
        try:
            wait_for(lambda: flow(simulation) > 0.4 or station.poll() is not None)
            assert station.poll() is None
            family = psutil.Process(station.pid).children(recursive=True)
            guard = [child for child in family if "stopping.guard" in " ".join(child.cmdline())]
            assert guard
            yield station, guard
        finally:
            station.kill()


@contextmanager
def inbox_in(folder, secret="hunter2token"):
    """A server that `notify.txt` in this folder names. It keeps `messages`, and answers with `status`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status = [], 200
        (folder / "notify.txt").write_text(
            f"# the lab's chat\njson://127.0.0.1:{server.server_port}/{secret}\n"
        )
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
