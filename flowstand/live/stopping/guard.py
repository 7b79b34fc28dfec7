"""The guard: a process of its own that makes the actuator safe if the station dies or hangs.

Its standard input is a pipe from the station: first the orders, then a pulse whenever the station has
got on, and None when it is dismissed. The pipe's end is the station's death. It imports nothing heavy.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from flowstand.daq.safety.duty import Attempt, Duty
from flowstand.daq.safety.ownership import Ownership, ownerships
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.live import hardware
from flowstand.live.logfile import LEVELS, log, logging_to
from flowstand.live.priority import raise_priority
from flowstand.live.recipients import Recipients
from flowstand.live.stopping.records import PumpRecord, RecordError, latest, save_verdict

READY = b"ready"
TICK = 0.25  # seconds
LONGEST_TICK = 1.0  # time in which the guard did not run either, as in sleep, is not held against a station
LAST_BREATH = 1.0  # seconds in which a dead station's locks may still show
LAST_MESSAGE_WAIT = 30.0
DEAD = "dead"


@dataclass(frozen=True)
class Orders:
    """The station hangs after `hang` seconds with no pulse, or `longest_scan` once it is asked to stop."""

    duty: Duty
    pid: int
    hang: float
    longest_scan: float
    log: Path
    recipients: Recipients | None
    record: PumpRecord


class Guard:
    def __init__(self, orders: Orders, news: "SimpleQueue[Past | str | None]") -> None:
        self._orders, self._news = orders, news
        self._ports: list[Ownership] = ownerships(orders.duty.buses)
        self._past = Past()

    def serve(self, ready: Callable[[], object]) -> None:
        with logging_to(self._orders.log):
            with ExitStack() as stack:
                for port in self._ports:
                    stack.enter_context(port.guard.held(f"{port.port} has a guard already"))
                ready()
                if (mishap := self._watch()) is None:
                    return
                verdict = self._stop(mishap)
            message = f"guard: {mishap}. {verdict.message if verdict.is_alarm else verdict.sentence}"
            log.log(max(LEVELS[verdict.level], LEVELS["warning"]), "%s", message)
            self._notify(message)

    def _watch(self) -> str | None:
        """What has happened to the station, or None if it has ended as it should."""
        orders, silence = self._orders, 0.0
        while True:
            began = time.perf_counter()
            try:
                news = self._news.get(timeout=TICK)
            except Empty:
                silence += min(time.perf_counter() - began, LONGEST_TICK)
                asked = silence >= orders.longest_scan and any(port.stop.is_held() for port in self._ports)
                if asked or silence >= orders.hang:
                    # It has the port, and if it came to itself it would drive on.
                    with suppress(OSError):
                        os.kill(orders.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                    return f"the station hung for {silence:.0f} s, and was ended"
                continue
            if not isinstance(news, Past):
                return "the station has died" if news == DEAD else None
            self._past, silence = news, 0.0

    def _stop(self, mishap: str) -> Verdict:
        """Make the stand safe, and note the outcome in the pump's record before anyone else has the ports."""
        log.error("guard: %s, so the actuator is being made safe", mishap)
        record = latest(self._orders.record)
        # The record is written before the first drive, and the pulse that tells of it only afterwards.
        attempt = self._make_safe(record.past if record.past.driven and not self._past.driven else self._past)
        try:
            save_verdict(record, attempt.verdict, attempt.past)
        except RecordError as error:
            log.warning("guard: %s", error)
        return attempt.verdict

    def _make_safe(self, past: Past) -> Attempt:
        duty, began = self._orders.duty, time.perf_counter()

        def going_on(_: str) -> bool:
            """Whoever takes the stand next has it as soon as the safe value is written."""
            early = time.perf_counter() - began < LAST_BREATH
            return early or not any(port.user.is_held() for port in self._ports)

        with ExitStack() as stack:
            buses = {bus.name: stack.enter_context(closing(hardware.bus(bus))) for bus in duty.buses}
            try:
                attempt = duty.carry_out(buses, hardware.clock(), going_on, past, any_flow=False)
            except Exception as error:  # someone must still be told
                log.exception("the guard failed")
                return Attempt(Verdict("unconfirmed", f"the guard failed: {error}"), past)
        if attempt.verdict.kind == "unwatched":
            words = f"{attempt.verdict.words}: another flowstand command has taken over"
            return Attempt(Verdict("unwatched", words), past)
        return attempt

    def _notify(self, message: str) -> None:
        if (recipients := self._orders.recipients) is None:
            return
        sent: list[bool] = []
        thread = threading.Thread(target=lambda: sent.append(recipients.send(message)), daemon=True)
        thread.start()
        thread.join(LAST_MESSAGE_WAIT)
        if not any(sent):
            log.warning("a notification could not be delivered")


def main() -> None:
    # A service manager signals every process at once. The station then ends, and so does its guard.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipe = os.fdopen(0, "rb")  # not sys.stdin: a thread that is blocked in it hangs the interpreter's exit
    news: SimpleQueue[Past | str | None] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                news.put(pickle.load(pipe))
        news.put(DEAD)

    try:
        orders = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        sys.exit("the guard is started by a station")
    threading.Thread(target=listen, daemon=True).start()
    raise_priority()  # here, as a priority that it is started with would reach only a venv's launcher
    Guard(orders, news).serve(lambda: os.write(1, READY))
