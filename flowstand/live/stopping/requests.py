"""Asking a station to end, from another process. A request is a lock, so a dead asker leaves none behind."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from flowstand.daq.commands import Command, Commands
from flowstand.daq.safety.machine_locks import MachineLock
from flowstand.daq.safety.ownership import ownerships
from flowstand.errors import FlowstandError
from flowstand.live.connections import used_buses
from flowstand.live.stopping.stand_files import real_path
from flowstand.standfile.stand import Stand

LOOK_EVERY = 0.1  # seconds


def _on_database(database: Path, role: str) -> MachineLock:
    return MachineLock(os.path.normcase(real_path(database)), role)


def stop_requests(databases: Iterable[Path], stands: Iterable[Stand] = ()) -> list[MachineLock]:
    """A station is found by its database, and a real one also by its ports, whatever its stand file."""
    ports = ownerships(bus for stand in stands for bus in used_buses(stand))
    return [*(_on_database(each, "stop") for each in databases), *(port.stop for port in ports)]


def rehearsal_request(database: Path) -> MachineLock:
    """Only a simulated station heeds this."""
    return _on_database(database, "rehearsal")


def simulating(database: Path) -> MachineLock:
    """A simulated station holds this."""
    return _on_database(database, "simulating")


def pressed(database: Path) -> MachineLock:
    """Held beside a request that comes from the workbench's button, so that the session can say so."""
    return _on_database(database, "button")


@contextmanager
def requesting(locks: Iterable[MachineLock]) -> Iterator[None]:
    with ExitStack() as stack:
        for lock in {lock.path: lock for lock in locks}.values():
            with suppress(FlowstandError):  # then another stop is asking already
                stack.enter_context(lock.held("", patience=LOOK_EVERY))
        yield


@contextmanager
def obeying_stop(stand: Stand, simulated: bool, commands: Commands) -> Iterator[None]:
    """Abort this station when a stop asks for it."""
    done, requests = threading.Event(), stop_requests([stand.database], [] if simulated else [stand])
    if simulated:
        requests.append(rehearsal_request(stand.database))

    def listen() -> None:
        while not any(request.is_held() for request in requests):
            if done.wait(LOOK_EVERY):
                return
        by = "Stop" if pressed(stand.database).is_held() else "'flowstand stop'"
        commands.send(Command("abort", f"aborted by {by}"))

    threading.Thread(target=listen, name="stop", daemon=True).start()
    try:
        with requesting([simulating(stand.database)] if simulated else []):
            yield
    finally:
        done.set()
