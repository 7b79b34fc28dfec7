"""Going to a pump: waiting for its station to end, writing the safe value, and watching the flow."""

import copy
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from flowstand.daq.clock import Clock
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.safety.duty import Attempt
from flowstand.daq.safety.machine_locks import Busy
from flowstand.daq.safety.ownership import Ownership, ownerships
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past, pooled
from flowstand.live import hardware
from flowstand.live.connections import duty_of, used_buses
from flowstand.live.stopping import requests
from flowstand.live.stopping.known_pumps import KnownPumps, Pump
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.records import latest
from flowstand.live.stopping.search import PATIENCE, running_at_old_address
from flowstand.live.stopping.stand_files import StandFile, place_of
from flowstand.live.stopping.targets import Target
from flowstand.standfile.stand import Stand
from flowstand.storage.locks import database_lock, is_held

UNGUARDED_PATIENCE = 15.0  # seconds, for a process that has the stand, and no guard to end it if it hangs
LONGEST_ENDING = 900.0
NOT_ENDED = Verdict("unconfirmed", "another flowstand process has this stand, and has not ended")

GoingOn = Callable[[str], bool]  # it is told what is being waited for, and may end the wait


class StationWait:
    """A wait for a station's end. That takes time, as the station watches the flow stop."""

    def __init__(self, going_on: GoingOn, ports: Iterable[Ownership] | None) -> None:
        """With no `ports` the station is simulated, and needs no guard."""
        self._going_on, self._ports = going_on, None if ports is None else list(ports)
        self._began = self._guarded_at = time.perf_counter()

    def goes_on(self) -> bool:
        now = time.perf_counter()
        if self._ports is None or any(p.guard.is_held() or p.stopping.is_held() for p in self._ports):
            self._guarded_at = now
        if now - self._guarded_at > UNGUARDED_PATIENCE or now - self._began > LONGEST_ENDING:
            return False
        time.sleep(requests.LOOK_EVERY)
        return self._going_on("waiting for the station to end")

    def until_not(self, is_running: Callable[[], bool]) -> bool:
        """Whether the station has ended."""
        while is_running():
            if not self.goes_on():
                return False
        return True


def is_recorded_to(database: Path) -> bool:
    with suppress(OSError, ValueError):
        return is_held(database_lock(database))
    return False


def make_safe(
    stand: Stand, buses: Mapping[str, Bus], past: Past, going_on: GoingOn, clock: Clock | None = None
) -> Attempt:
    def watching(words: str) -> bool:
        return going_on(f"watching the flow stop: {words}")

    return duty_of(stand).carry_out(buses, clock or hardware.clock(), watching, copy.deepcopy(past))


def _with_ports(
    target: Target, stand: Stand, buses: Mapping[str, Bus], known: KnownPumps, going_on: GoingOn
) -> Attempt:
    known = known.read_again()  # a station that has just ended has changed its record
    pasts = [pump.record.past for pump in known.left_running_at(target.output)]
    if known.unreadable_of([StandFile(stand.path, stand)]):
        pasts.append(Past())
    for pump in target.pumps:
        if pump.has_station and pump.old_output == target.output and not pasts:
            record = latest(pump.record)
            if record.verdict and record.verdict.is_confirmed:  # its station has just seen the flow stop
                return Attempt(record.verdict, record.past, found_driven=False)
    return make_safe(stand, buses, pooled(pasts) if pasts else Past(), going_on)


def visit(target: Target, known: KnownPumps, ports: Ports, going_on: GoingOn) -> Attempt | None:
    """Make the target safe where its stand says that it is. None if it gives nothing to write to."""
    stand, attended = target.stand, [pump for pump in target.pumps if pump.has_station]
    stands = filter(None, [stand, *(pump.recorded for pump in attended)])
    wait = StationWait(going_on, ownerships(bus for each in stands for bus in used_buses(each)))
    has_actuator = stand is not None and stand.actuator is not None
    databases = list(target.stations) if has_actuator else target.databases
    wait.until_not(
        lambda: any(p.record.station_lock.is_held() for p in attended) or any(map(is_recorded_to, databases))
    )
    if stand is None or not has_actuator:
        return None
    while True:
        with suppress(Busy), ports.taken(used_buses(stand)) as buses:
            return _with_ports(target, stand, buses, known, going_on)
        if not wait.goes_on():
            break
    with ExitStack() as stack:  # over a network the write may get through all the same
        buses = {bus.name: stack.enter_context(closing(hardware.bus(bus))) for bus in used_buses(stand)}
        make_safe(stand, buses, Past(), lambda _: False)
    return Attempt(NOT_ENDED, Past())


def visit_old_address(pump: Pump, known: KnownPumps, ports: Ports, going_on: GoingOn) -> Attempt | None:
    """Stop the pump where it was, if its stand file has moved on, water flows there, and nobody owns it."""
    stand = pump.recorded
    if stand is None or pump.has_station or not running_at_old_address(known, pump, ports, flowing_only=True):
        return None
    with ports.taken(used_buses(stand), PATIENCE) as buses:
        attempt = make_safe(stand, buses, pooled([pump.record.past]), going_on)
        words = f"at {place_of(stand)}, where this stand was before, {attempt.verdict.words}"
        return Attempt(Verdict(attempt.verdict.kind, words), attempt.past, attempt.found_driven)
