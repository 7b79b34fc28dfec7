"""Getting hold of a stand's buses, real or simulated, and of nobody else's."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from flowstand.daq.clock import Clock, RealClock, VirtualClock
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.link import Medium
from flowstand.daq.modbus.profile import BusSettings, SerialPort
from flowstand.daq.safety.actuator import Actuator
from flowstand.daq.safety.duty import Duty
from flowstand.daq.safety.ownership import owning
from flowstand.errors import InputError
from flowstand.live import hardware
from flowstand.live.simulation import Simulation
from flowstand.standfile.stand import Stand


@dataclass(frozen=True)
class Simulated:
    """Simulate the stand, in real time unless a `speed` is given; infinity is as fast as the PC can."""

    speed: float | None = None
    seed: int | None = None
    serial_ports: Path | None = None  # a folder for pseudo-terminals; else serial buses go over loopback TCP

    def __post_init__(self) -> None:
        if self.speed is not None and not 0 < self.speed <= math.inf:
            raise InputError("--speed must be more than zero")


@dataclass(frozen=True)
class Hookup:
    clock: Clock
    buses: Mapping[str, Bus]
    simulation: Simulation | None = None

    def actuator(self, stand: Stand) -> Actuator | None:
        settings = stand.actuator
        return (
            Actuator(self.buses[settings.device.bus], settings, stand.acquisition.period)
            if settings
            else None
        )


def used_buses(stand: Stand) -> list[BusSettings]:
    devices = [channel.device for channel in stand.channels.values() if channel.device]
    devices += [stand.actuator.device] if stand.actuator else []
    return [bus for name, bus in stand.buses.items() if any(device.bus == name for device in devices)]


def duty_of(stand: Stand) -> Duty:
    assert stand.actuator
    return Duty(
        tuple(used_buses(stand)), stand.actuator, stand.interlocks.standstill, stand.acquisition.period
    )


@contextmanager
def hook_up(
    stand: Stand, simulated: Simulated | None, by_hand: bool = False, not_before: float = 0.0
) -> Iterator[Hookup]:
    """No port is opened yet. A virtual clock starts at `not_before` (UTC) if that is still to come."""
    stand.require_instruments()
    with ExitStack() as stack:
        clock = RealClock() if simulated else hardware.clock()
        settings, simulation = used_buses(stand), None
        if simulated:
            if simulated.speed is not None:
                clock = VirtualClock(simulated.speed, max(clock.utc(), not_before))
            simulation = stack.enter_context(Simulation(stand, clock, simulated.seed, by_hand))
            for i, bus in enumerate(settings):
                folder = simulated.serial_ports if isinstance(bus.port, SerialPort) else None
                settings[i] = simulation.serve(bus, folder / f"serial{i}" if folder else None)
        else:
            stack.enter_context(owning(settings))
        medium = Medium(lingers=not isinstance(clock, VirtualClock))
        buses = {bus.name: Bus(bus, medium) if simulated else hardware.bus(bus) for bus in settings}
        for opened in buses.values():
            stack.callback(opened.close)
        yield Hookup(clock, buses, simulation)
