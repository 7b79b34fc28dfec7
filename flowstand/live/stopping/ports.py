"""The ports that one stop holds. Stands on the same line share it, so neither waits for the other's flow."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field

from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.profile import BusSettings, TcpPort
from flowstand.daq.safety.machine_locks import Busy
from flowstand.daq.safety.ownership import Ownership
from flowstand.live import hardware


@dataclass
class _Port:
    turn: threading.Lock = field(default_factory=threading.Lock)
    held: ExitStack = field(default_factory=ExitStack)
    bus: Bus | None = None
    users: int = 0


def _framing(bus: BusSettings) -> tuple[object, ...]:
    port = bus.port
    return bus.rtu, bus.echo, None if isinstance(port, TcpPort) else (port.baud, port.parity, port.stop_bits)


class Ports:
    def __init__(self, held: Iterable[Bus] = ()) -> None:
        """`held` are buses that this process has taken already. They are used, and left open."""
        self._ports: defaultdict[str, _Port] = defaultdict(_Port)
        self._ports.update({Ownership(bus.settings).subject: _Port(bus=bus, users=1) for bus in held})
        self._turn = threading.Lock()

    @contextmanager
    def taken(self, buses: Iterable[BusSettings], patience: float = 0.0) -> Iterator[dict[str, Bus]]:
        """Take these buses, and give them by name. Raises Busy if another process has one."""
        with ExitStack() as stack:
            yield {bus.name: stack.enter_context(self._shared(bus, patience)) for bus in buses}

    @contextmanager
    def _shared(self, settings: BusSettings, patience: float) -> Iterator[Bus]:
        ownership = Ownership(settings)
        with self._turn:
            port = self._ports[ownership.subject]
        with port.turn:
            if port.bus is None:
                with ExitStack() as stack:
                    stack.enter_context(ownership.taken(patience))
                    stack.enter_context(ownership.stopping.held(""))
                    port.bus = stack.enter_context(closing(hardware.bus(settings)))
                    port.held = stack.pop_all()
            elif _framing(port.bus.settings) != _framing(settings):
                raise Busy(f"{settings.port} is in use with other settings")
            port.users += 1
        try:
            yield port.bus
        finally:
            with port.turn:
                port.users -= 1
                if not port.users:
                    port.bus = None
                    port.held.close()
