"""Who may use a bus: one station at a time, and after a station's death its guard first."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flowstand.daq.modbus.profile import BusSettings, SerialPort
from flowstand.daq.safety.machine_locks import MachineLock

GUARD_PATIENCE = 60.0  # seconds; a guard gives way as soon as it has written the safe value, or given up


class Ownership:
    """A station holds `user`, and its guard holds `guard`.

    Whoever wants the station to end holds `stop`, and then `user` and `stopping` while watching the flow.
    """

    def __init__(self, bus: BusSettings) -> None:
        name = str(bus.port)
        if isinstance(bus.port, SerialPort) and name.startswith("\\\\.\\"):  # Windows' long form of COM10
            name = name[4:]
        elif isinstance(bus.port, SerialPort) and Path(name).is_absolute():
            name = os.path.realpath(name)
        self.port, self.subject = bus.port, name.lower().replace("localhost", "127.0.0.1")
        self.user, self.guard, self.stop = (MachineLock(self.subject, r) for r in ("lock", "guard", "stop"))
        self.stopping = MachineLock(self.subject, "stopping")

    @contextmanager
    def taken(self, patience: float = 1.0) -> Iterator[None]:
        with self.user.held(f"{self.port} is busy: another flowstand station is using this stand", patience):
            with self.guard.held(f"{self.port} is busy: a guard is making the actuator safe", GUARD_PATIENCE):
                pass
            yield


def ownerships(buses: Iterable[BusSettings]) -> list[Ownership]:
    """One for each port: two TCP buses may name the same one."""
    return list({ownership.subject: ownership for ownership in map(Ownership, buses)}.values())


@contextmanager
def owning(buses: Iterable[BusSettings]) -> Iterator[None]:
    with ExitStack() as stack:
        for ownership in ownerships(buses):
            stack.enter_context(ownership.taken())
        yield
