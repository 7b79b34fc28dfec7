"""Stand files as Stop needs them: read without raising, and compared by the output that each drives."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from flowstand.daq.modbus.profile import Register
from flowstand.daq.safety.ownership import Ownership, ownerships
from flowstand.errors import FlowstandError
from flowstand.live.stopping.records import PumpRecord
from flowstand.standfile.document import read_text
from flowstand.standfile.shipped import shipped_profiles
from flowstand.standfile.stand import Stand, load_stand, parse_stand
from flowstand.storage.sessions import Session

FIRST_WITH_RECORDS = (0, 3)  # release
WORKBENCH = ".flowstand"  # the workbench keeps its own files in this, within its folder


@dataclass(frozen=True)
class Output:
    """Where an actuator is written. Two names of one port compare equal."""

    port: str
    unit: int
    register: Register


def output_of(stand: Stand | None) -> Output | None:
    if stand is None or stand.actuator is None:
        return None
    device = stand.actuator.device
    return Output(Ownership(stand.buses[device.bus]).subject, device.unit, stand.actuator.point.register)


def place_of(stand: Stand) -> str:
    """Name the actuator's device as a user knows it, like "COM3 (unit 2)"."""
    assert stand.actuator
    return f"{stand.buses[stand.actuator.device.bus].port} (unit {stand.actuator.device.unit})"


def address_of(stand: Stand) -> str:
    assert stand.actuator
    return f"{place_of(stand)}, register {stand.actuator.point.register.address}"


def stated_keys(stand: Stand) -> list[str | None]:
    """Give the two keys by which a stand is known again under another file name."""
    return [stand.sections.name, stand.sections.database]


def uses_device(stand: Stand, output: Output) -> bool:
    """Whether the stand has any device at this output's port and unit number."""
    return any(
        (Ownership(stand.buses[device.bus]).subject, device.unit) == (output.port, output.unit)
        for device in stand.devices.values()
    )


def real_path(path: Path | str) -> Path:
    """Resolve a path as far as it can be. Unlike `Path.resolve`, this takes any name."""
    try:
        return Path(os.path.realpath(path))
    except (OSError, ValueError):
        return Path(path)


@lru_cache(256)
def _first_loaded(path: Path, *_: object) -> Stand:
    return load_stand(path)


def _loaded(path: Path) -> Stand:
    """Load a stand, which every open page asks for every two seconds. Its files are read each time."""
    text, shipped = read_text(path), shipped_profiles()
    stand = _first_loaded(path, real_path(path), text)
    own = {name: profile for name, profile in stand.profiles.items() if name not in shipped}
    unchanged = stand.text == text and all(read_text(path.parent / name) == own[name] for name in own)
    return stand if unchanged else load_stand(path)


@dataclass(frozen=True)
class StandFile:
    """`stand` is None where the file cannot be used, and `problem` then says why."""

    path: Path
    stand: Stand | None = None
    problem: str | None = None

    @classmethod
    def read(cls, path: Path, plate: Path | None = None) -> "StandFile":
        try:
            stand = load_stand(path, plate) if plate else _loaded(path)
            stand.require_instruments()
            ownerships(stand.buses.values())  # a port may have a name that no system takes
        except Exception as error:  # whatever a file holds, it must not keep Stop from a pump
            problem = str(error) if isinstance(error, FlowstandError) else f"{path} cannot be read: {error}"
            return cls(real_path(path), problem=problem)
        return cls(real_path(path), stand)

    @property
    def name(self) -> str:
        return self.stand.name if self.stand else self.path.name

    @cached_property
    def output(self) -> Output | None:
        return output_of(self.stand)


def is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):  # as for a name that is too long
        return path.is_file()
    return False


def _toml_files(folder: Path, pattern: str) -> list[Path]:
    with suppress(OSError):
        return [each for each in sorted(folder.glob(f"{pattern}[!.]*.toml")) if is_file(each)]
    return []


def files_near(path: Path) -> tuple[Path, ...]:
    """List the TOML files that a workbench would show together with this file."""
    folder = real_path(path).parent
    with suppress(OSError):
        if not (folder / WORKBENCH).is_dir() and (folder.parent / WORKBENCH).is_dir():
            folder = folder.parent
    return (*_toml_files(folder, ""), *_toml_files(folder, "[!.]*/"))


def read_each(paths: Iterable[Path]) -> dict[Path, StandFile]:
    return {path: StandFile.read(path) for path in dict.fromkeys(map(real_path, paths))}


def predates_records(session: Session) -> bool:
    return tuple(map(int, session.software.split(".")[:2])) < FIRST_WITH_RECORDS


def new_record(stand: Stand, session: Session | None = None) -> PumpRecord:
    """Describe this stand's pump as not running. The record is not saved yet."""
    path, output = real_path(stand.path), output_of(stand)
    others = [file for file in read_each(_toml_files(path.parent, "")).values() if file.path != path]
    return PumpRecord(
        name=stand.name,
        stand_file=str(path),
        database=str(real_path(stand.database)),
        address=address_of(stand),
        stand_text=stand.text,
        profiles=dict(stand.profiles),
        other_stands={f.path.name: stated_keys(f.stand) for f in others if f.stand and f.output != output},
        session=session.id if session else None,
        started=session.started if session else None,
        of_old_session=session is not None and predates_records(session),
    )


@lru_cache(64)
def _parsed(text: str, path: str, profiles: tuple[tuple[str, str], ...]) -> Stand:
    return parse_stand(text, Path(path), dict(profiles).__getitem__)


def recorded_stand(record: PumpRecord) -> Stand | None:
    """Rebuild the stand as it was when its pump was driven, if this release can read it."""
    with suppress(Exception):
        return _parsed(record.stand_text, record.stand_file, tuple(record.profiles.items()))
    return None
