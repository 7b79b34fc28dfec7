"""Warning that the PC runs on its battery, where Windows may put it to sleep whatever it is told."""

import math
from contextlib import suppress

import psutil

from flowstand.daq.journal import Journal
from flowstand.daq.records import Record, Scan

LOOK_EVERY = 10.0  # seconds
ON_BATTERY = "this PC is on its battery, and may sleep or switch off with the pump on: plug it in"


def is_on_battery() -> bool:
    with suppress(Exception):  # not every system can say
        battery = psutil.sensors_battery()
        return battery is not None and battery.power_plugged is False
    return False


class PowerWatch:
    """A viewer whose warning stands for as long as the mains are off."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._due = journal, -math.inf

    def __call__(self, record: Record) -> None:
        if isinstance(record, Scan) and record.elapsed >= self._due:
            self._due = record.elapsed + LOOK_EVERY
            self._journal.watch("power", "on_battery", ON_BATTERY if is_on_battery() else None, "warning")
