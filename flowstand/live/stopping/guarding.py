"""The station's side of its guard: starting it, sending it a pulse, and dismissing it."""

import copy
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from flowstand.daq.safety.standstill import Past
from flowstand.live.connections import duty_of
from flowstand.live.logfile import log
from flowstand.live.processes import start_detached
from flowstand.live.recipients import Recipients
from flowstand.live.stopping.guard import READY, TICK, Orders
from flowstand.live.stopping.records import PumpRecord
from flowstand.standfile.stand import Stand

COMMAND = [sys.executable, "-P", "-c", "from flowstand.live.stopping.guard import main; main()"]
LEAST_HANG = 10.0  # seconds
STARTING = 60.0  # seconds that it may take on a busy PC
NO_GUARD = "THERE IS NO GUARD: if this station is killed, the pump runs on"


def orders_for(stand: Stand, recipients: Recipients | None, record: PumpRecord) -> Orders:
    duty = duty_of(stand)
    # Each device and the actuator may cost a time-out and the silence after it, and a busy drive some more.
    longest_scan = 2 * max(bus.timeout for bus in duty.buses) * (len(stand.devices) + 2) + 2.0
    hang = max(stand.interlocks.lost.trip, LEAST_HANG, longest_scan)
    return Orders(
        duty, os.getpid(), hang, longest_scan, stand.database.with_suffix(".log"), recipients, record
    )


def _start_process() -> subprocess.Popen[bytes]:
    return start_detached(
        COMMAND,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )


class Guarding:
    """The pulse goes from a thread, so a guard that does not read cannot hold up the station."""

    def __init__(self, orders: Orders) -> None:
        self._orders = orders
        self._done = threading.Event()
        self._thread: threading.Thread | None = None
        self.process: subprocess.Popen[bytes] | None = None
        self._start()

    def pulse_with(self, progress: Callable[[], int], past: Past) -> None:
        self._thread = threading.Thread(target=self._pulse, args=(progress, past), name="guard", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Dismiss it: the station has made the stand safe, or has said that it could not."""
        self._done.set()
        if self._thread:
            self._thread.join(5)
        if not (self._thread and self._thread.is_alive()):
            self._send(None)
        self._reap()

    def _start(self) -> None:
        with suppress(OSError):
            process = self.process = _start_process()
            too_late = threading.Timer(STARTING, process.kill)
            too_late.daemon = True
            too_late.start()
            self._send(self._orders)
            assert process.stdout
            with process.stdout:
                ready = process.stdout.read(len(READY)) == READY
            too_late.cancel()
            if not ready:
                self._reap()

    def _reap(self) -> None:
        process, self.process = self.process, None
        if process:
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            process.wait()
            assert process.stdin
            with suppress(OSError):
                process.stdin.close()

    def _send(self, message: Orders | Past | None) -> None:
        data = pickle.dumps(message)
        with suppress(OSError, ValueError):
            while data and (process := self.process) and process.stdin:
                data = data[process.stdin.write(data) :]

    def _pulse(self, progress: Callable[[], int], past: Past) -> None:
        last = None
        while (process := self.process) and not self._done.wait(TICK):
            if process.poll() is not None:
                log.warning("the guard has ended, and another is started")
                self._reap()
                self._start()
                if self.process is None:
                    log.error(NO_GUARD)
            if (now := progress()) != last:
                last = now
                with suppress(RuntimeError):  # it changed while it was copied: the next pulse has it
                    self._send(copy.deepcopy(past))
