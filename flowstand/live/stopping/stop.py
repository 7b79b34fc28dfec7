"""Stopping a stand by hand: ending whatever station runs on it, and making it safe. It needs no database."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from flowstand.daq.clock import RealClock
from flowstand.daq.commands import Command, Commands
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.safety.machine_locks import Busy, MachineLock
from flowstand.daq.safety.ownership import Ownership, ownerships
from flowstand.daq.safety.safe_state import AT_SAFE, NOT_SAFE, UnsafeError, Verdict
from flowstand.errors import FlowstandError, InputError
from flowstand.live.connections import Simulated, duty_of, hook_up, used_buses
from flowstand.live.logfile import LEVELS, log, logging_to
from flowstand.live.notify import recipients_of
from flowstand.standfile.stand import Stand
from flowstand.storage.locks import database_lock, is_held

LOOK_EVERY = 0.2  # seconds
UNGUARDED_PATIENCE = 15.0  # for a process that has the stand, and no guard to end it if it hangs
LONGEST_ENDING = 900.0


def _ports(stand: Stand, simulated: bool) -> list[Ownership]:
    return [] if simulated else ownerships(used_buses(stand))


def _requests(stand: Stand, simulated: bool) -> list[MachineLock]:
    """A station is found by its ports, whatever its stand file, and a simulated one by its database."""
    by_database = MachineLock(os.path.normcase(stand.database.resolve()), "stop")
    return [by_database, *(port.stop for port in _ports(stand, simulated))]


@contextmanager
def obeying_stop(stand: Stand, simulated: bool, commands: Commands) -> Iterator[None]:
    """For a station: `flowstand stop` aborts it."""
    done, requests = threading.Event(), _requests(stand, simulated)

    def listen() -> None:
        while not any(request.is_held() for request in requests):
            if done.wait(LOOK_EVERY):
                return
        commands.send(Command("abort", "aborted by 'flowstand stop'"))

    threading.Thread(target=listen, name="stop", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _outwait_station(stand: Stand, simulated: bool, going_on: Callable[[str], bool]) -> bool:
    """Whether the stand has come free. A station that is ending watches the flow stop, which takes time."""
    ports, began = _ports(stand, simulated), time.perf_counter()
    guarded_at = began
    while any(port.user.is_held() for port in ports) or (
        (simulated or stand.actuator is None) and is_held(database_lock(stand.database))
    ):
        now = time.perf_counter()
        if simulated or any(port.guard.is_held() for port in ports):
            guarded_at = now
        waited = now - guarded_at > UNGUARDED_PATIENCE or now - began > LONGEST_ENDING
        if waited or not going_on("waiting for the station to end"):
            return False
        time.sleep(LOOK_EVERY)
    return True


def _last_word_was_alarm(stand: Stand) -> bool:
    """By the log. A flow that a session could not stop must not then pass for a leak."""
    with suppress(OSError):
        text = stand.database.with_suffix(".log").read_text("utf-8", "replace").lower()
        return text.rfind(NOT_SAFE.lower()) > text.rfind(AT_SAFE)
    return False


def _make_safe(
    stand: Stand, simulated: Simulated | None, free: bool, going_on: Callable[[str], bool]
) -> Verdict:
    duty = duty_of(stand)

    def watching(words: str) -> bool:
        return going_on(f"watching the flow stop: {words}")

    if free:
        with suppress(Busy), hook_up(stand, simulated) as hookup:
            return duty.carry_out(hookup.buses, hookup.clock, watching, doubted=_last_word_was_alarm(stand))
    if not simulated:
        with ExitStack() as stack:  # over a network the write may get through all the same
            buses = {bus.name: stack.enter_context(closing(Bus(bus))) for bus in duty.buses}
            duty.carry_out(buses, RealClock(), lambda _: False)
    return Verdict("unconfirmed", "another flowstand process has this stand, and has not ended")


def stop_stand(
    stand: Stand, simulated: Simulated | None = None, going_on: Callable[[str], bool] = lambda _: True
) -> str:
    """`stop_verdict`, in words."""
    return stop_verdict(stand, simulated, going_on).message


def stop_verdict(
    stand: Stand, simulated: Simulated | None = None, going_on: Callable[[str], bool] = lambda _: True
) -> Verdict:
    """What the flow has done. Raises unless the stand is confirmed safe.

    `going_on` is told what is being waited for, and may end the wait. The safe value is written anyway.
    """
    stand.require_instruments()
    with ExitStack() as stack:
        for request in _requests(stand, simulated is not None):
            with suppress(FlowstandError):  # then another stop is asking already
                stack.enter_context(request.held("", patience=0.5))
        asked = time.perf_counter()
        free = _outwait_station(stand, simulated is not None, going_on)
        if stand.actuator is None:
            station = "No station is running on it now" if free else "Its station has not ended"
            raise InputError(f"{stand.path} has no [actuator]: stop the flow by hand. {station}")
        verdict = _make_safe(stand, simulated, free, going_on)
        time.sleep(max(asked + 3 * LOOK_EVERY - time.perf_counter(), 0))  # for a simulated station to see it
    message = f"flowstand stop{' (simulated)' if simulated else ''}: {verdict.message}"
    with logging_to(stand.database.with_suffix(".log")):
        log.log(LEVELS[verdict.level], "%s", message)
    if verdict.is_alarm:
        with suppress(FlowstandError, OSError):  # a bad file of URLs must not hide the alarm
            if recipients := recipients_of(stand, simulated is not None):
                recipients.send(message)
    if verdict.kind not in ("stopped", "lowest"):
        raise UnsafeError(verdict.message)
    return verdict


def stop_if_left_running(stand: Stand) -> str | None:
    """For a station that cannot start. What was done about an actuator that is not safe, if it is not."""
    with suppress(Busy), hook_up(stand, None) as hookup:
        if actuator := hookup.actuator(stand):
            actuator.look()
            if actuator.found is not None and not actuator.found_safe:
                verdict = duty_of(stand).carry_out(hookup.buses, hookup.clock, lambda _: True)
                log.log(LEVELS[verdict.level], "%s", verdict.message)
                if verdict.is_alarm:
                    raise UnsafeError(verdict.message)
                return f"The pump had been left on. Now {verdict.message}"
    return None
