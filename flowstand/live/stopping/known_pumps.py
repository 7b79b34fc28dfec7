"""Which pumps may be running, and which stand file describes each of them now."""

import copy
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from flowstand.live.stopping.old_sessions import record_bad_endings
from flowstand.live.stopping.records import PumpRecord, is_filed_under, read_records
from flowstand.live.stopping.stand_files import (
    Output,
    StandFile,
    address_of,
    files_near,
    is_file,
    output_of,
    read_each,
    real_path,
    recorded_stand,
    stated_keys,
    uses_device,
)
from flowstand.standfile.stand import Stand
from flowstand.storage.sessions import session_starts

DATABASE_PATIENCE = 2.0  # seconds; one that is locked must not hold up a stop


@dataclass(frozen=True)
class Scope:
    """What a screen or a command is about: one stand, one database, or a folder.

    `nearby` are further stand files, which may be a renamed stand or own an address. Nothing is read from
    the ports of the `simulated` ones. A folder `holds` the paths within it, and Stop writes none outside.
    """

    stand_files: tuple[Path, ...]
    databases: tuple[Path, ...]
    nearby: tuple[Path, ...] = ()
    simulated: tuple[Path, ...] = ()
    holds: Callable[[Path], bool] | None = None

    @classmethod
    def of_stand(cls, path: Path) -> "Scope":
        stand = StandFile.read(path).stand
        return cls((path,), (stand.database,) if stand else (), files_near(path))

    @classmethod
    def of_database(cls, path: Path) -> "Scope":
        return cls((), (path,), files_near(path))


@dataclass(frozen=True)
class Pump:
    """A record, with the stand as it was `recorded`, and its own stand `file` unless that has gone."""

    record: PumpRecord
    recorded: Stand | None
    file: StandFile | None
    has_station: bool

    @property
    def name(self) -> str:
        return self.file.stand.name if self.file and self.file.stand else self.record.name

    @cached_property
    def old_output(self) -> Output | None:
        return output_of(self.recorded)

    @property
    def new_output(self) -> Output | None:
        """The output that its stand file names now."""
        return self.file.output if self.file else None

    @property
    def output(self) -> Output | None:
        return self.new_output or self.old_output

    @property
    def has_moved(self) -> bool:
        return self.output != self.old_output

    def is_of(self, file: StandFile) -> bool:
        """Whether this is its own stand file, or a copy: another that names the same output."""
        if file.path == (self.file.path if self.file else Path(self.record.stand_file)):
            return self.file is not None or file.stand is None or file.output == self.output
        return self.shares_output_with(file) and not self.was_apart_from(file)

    def was_apart_from(self, file: StandFile) -> bool:
        """Whether this is a stand, renamed or not, that named another output when the pump was driven."""
        others, keys = self.record.other_stands, file.stand and stated_keys(file.stand)
        is_own = self.file is not None and file.path == self.file.path
        alike = self.recorded is not None and keys == stated_keys(self.recorded)
        return not is_own and (file.path.name in others or (keys in others.values() and not alike))

    def shares_output_with(self, file: StandFile) -> bool:
        return file.output is not None and file.output == self.output


def contested(pumps: Iterable[Pump]) -> list[Pump]:
    """Of the pumps at one output, list those that were apart, and whose own files have come to share it."""
    named = [pump for pump in pumps if pump.new_output and pump.file]
    files, outputs = {pump.file and pump.file.path for pump in named}, {pump.old_output for pump in named}
    return named if len(files) > 1 and len(outputs) > 1 else []


def _same_keys(one: Stand, other: Stand) -> list[bool]:
    return [ours == theirs for ours, theirs in zip(stated_keys(one), stated_keys(other), strict=True)]


class KnownPumps:
    """The PC's records as they stand now, held against the stand files. No port is opened."""

    def __init__(self, scope: Scope, patient: bool = True) -> None:
        self.scope, unsaved = scope, list[PumpRecord]()
        paths = (*scope.stand_files, *scope.nearby)
        reading = threading.Thread(
            target=lambda: unsaved.extend(record_bad_endings(scope.databases, paths)), daemon=True
        )
        reading.start()
        reading.join(None if patient else DATABASE_PATIENCE)
        self._unsaved = unsaved
        self._read()

    def _read(self) -> None:
        found = read_records()
        self.records, self.unreadable = [*found.readable, *self._unsaved], found.unreadable

    def read_again(self) -> "KnownPumps":
        """Give the records as they stand by now, against the same stand files."""
        again = copy.copy(self)
        vars(again).pop("pumps", None)
        again._read()
        return again

    @cached_property
    def files(self) -> dict[Path, StandFile]:
        """The scope's stand files, and those of every pump that this PC has driven."""
        recorded = filter(is_file, (Path(record.stand_file) for record in self.records))
        return read_each([*self.scope.stand_files, *self.scope.nearby, *recorded])

    @cached_property
    def pumps(self) -> list[Pump]:
        """Those of the whole PC that may be running or have a station, the newest first."""
        found = []
        for record in sorted(self.records, key=lambda record: -record.created):
            if (has_station := record.station_lock.is_held()) or record.may_be_running:
                recorded = recorded_stand(record)
                found.append(Pump(record, recorded, self._own_file(record, recorded), has_station))
        return found

    def _own_file(self, record: PumpRecord, recorded: Stand | None) -> StandFile | None:
        """Find the file at the recorded path, unless another stand has taken it, or else the renamed one."""
        path = Path(record.stand_file)
        there = self.files.get(path) or StandFile.read(path) if is_file(path) else None
        if there and (there.stand is None or recorded is None or any(_same_keys(there.stand, recorded))):
            return there
        alike = [
            file
            for file in self.files.values()
            if file.stand and recorded and all(_same_keys(file.stand, recorded))
            if file.path.name not in record.other_stands
            if file.path.parent == path.parent
            or file.output == output_of(recorded)
            or record.started in session_starts(file.stand.database)
        ]
        broken = (
            file
            for file in self.own_files
            if file.stand is None and is_file(file.path) and file.path.parent == path.parent
            if file.path.name not in record.other_stands
        )
        return min(alike, key=lambda file: file.output != output_of(recorded), default=next(broken, None))

    @cached_property
    def own_files(self) -> list[StandFile]:
        """The stand files that the scope is about. For a database, those that record to it."""
        if self.scope.stand_files or self.scope.holds:
            return [self.files[real_path(path)] for path in self.scope.stand_files]
        databases = list(map(real_path, self.scope.databases))
        return [f for f in self.files.values() if f.stand and real_path(f.stand.database) in databases]

    def in_scope(self, pump: Pump) -> bool:
        scope, database = self.scope, Path(pump.record.database)
        if any(map(pump.is_of, self.own_files)):
            return True
        if scope.holds:
            return scope.holds(Path(pump.record.stand_file)) or scope.holds(database)
        return pump.file is None and not scope.stand_files and database in map(real_path, scope.databases)

    def left_running_at(self, output: Output | None) -> list[Pump]:
        """List the pumps with an alarm whose stand is now at this output, within the scope or not."""
        pumps = (pump for pump in self.pumps if pump.record.may_be_running and not pump.has_station)
        return [pump for pump in pumps if output and pump.output == output]

    def owner_of_old_address(self, pump: Pump) -> StandFile | None:
        """Find another stand that now has a device where this pump was."""
        output, in_scope = pump.old_output, [file.path for file in self.own_files]
        # Once its own file has gone, a file at its address speaks for it only to whoever asks for that file.
        own = [f for f in self.files.values() if pump.is_of(f) and (pump.file or f.path in in_scope)]
        others = (file for file in self.files.values() if all(file is not each for each in own))
        return next((f for f in others if f.stand and output and uses_device(f.stand, output)), None)

    def unreadable_of(self, files: Iterable[StandFile]) -> list[Path]:
        """List the unreadable records that are filed under these stands' outputs."""
        addresses = [address_of(file.stand) for file in files if file.stand and file.output]
        return [path for path in self.unreadable if any(is_filed_under(path, each) for each in addresses)]

    @property
    def unreadable_of_no_stand(self) -> list[Path]:
        """Each of these may be of any pump."""
        claimed = self.unreadable_of(self.files.values()) if self.unreadable else []
        return [path for path in self.unreadable if path not in claimed]
