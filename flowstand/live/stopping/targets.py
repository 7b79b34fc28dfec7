"""What one stop has to reach: each output once, whichever files, records and stations lead to it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flowstand.daq.safety.machine_locks import MachineLock
from flowstand.live.stopping.known_pumps import KnownPumps, Pump
from flowstand.live.stopping.requests import stop_requests
from flowstand.live.stopping.stand_files import Output, StandFile, is_file, real_path
from flowstand.live.whereabouts import Whereabouts
from flowstand.standfile.stand import Stand


@dataclass
class Target:
    """`stand` is what Stop writes by. It is None if nothing gives an address that may be written."""

    name: str
    output: Output | None
    stand: Stand | None
    problem: str | None = None  # of its stand file
    pumps: list[Pump] = field(default_factory=list)
    stations: dict[Path, Whereabouts] = field(default_factory=dict)  # by database

    @property
    def requests(self) -> list[MachineLock]:
        """List the locks that abort the stations in its way. The user of an old address is left alone."""
        stands = [self.stand, *(pump.recorded for pump in self.pumps if pump.has_station)]
        databases = [Path(pump.record.database) for pump in self.pumps if pump.has_station]
        return stop_requests([*self.databases, *databases], filter(None, stands))

    @property
    def databases(self) -> list[Path]:
        return [*self.stations, *([self.stand.database] if self.stand else [])]


def _key(pump: Pump) -> Output | Path:
    return pump.output or Path(pump.record.stand_file)


def targets_of(
    known: KnownPumps, asked: Iterable[StandFile], stations: Mapping[Path, Whereabouts]
) -> list[Target]:
    """Gather the scope's pumps, the stands that were asked for, and the stands of these real stations."""
    targets: dict[Output | Path, Target] = {}
    for pump in filter(known.in_scope, known.pumps):
        if pump.new_output and pump.file:
            stand = pump.file.stand
        else:
            stand = None if known.owner_of_old_address(pump) else pump.recorded
        target = targets.setdefault(_key(pump), Target(pump.name, pump.output, stand))
        target.stand = target.stand or stand
        target.pumps.append(pump)

    def target_of(file: StandFile) -> Target:
        if file.output is None:
            for target in targets.values():
                if any(pump.is_of(file) for pump in target.pumps):
                    return target
        found = targets.setdefault(
            file.output or file.path, Target(file.name, file.output, None, file.problem)
        )
        found.stand = file.stand  # of two files that name one output, the one that was asked for counts
        return found

    for database, station in stations.items():
        with_record = (
            target
            for target in targets.values()
            for pump in target.pumps
            if pump.has_station and Path(pump.record.database) == real_path(database)
        )
        target = next(with_record, None) or target_of(StandFile.read(Path(station.stand)))
        target.stations[database] = station
    for file in asked:
        if is_file(file.path) or not targets:  # a page may still ask for a file that has been renamed
            target_of(file)
    for file in known.own_files if known.unreadable else ():
        if known.unreadable_of([file]):
            target_of(file)
    return list(targets.values())
