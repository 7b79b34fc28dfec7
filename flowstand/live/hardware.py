"""Where a real stand's time and lines come from. Tests put virtual ones in their place."""

from flowstand.daq.clock import Clock, RealClock
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.profile import BusSettings


def clock() -> Clock:
    return RealClock()


def bus(settings: BusSettings) -> Bus:
    return Bus(settings)
