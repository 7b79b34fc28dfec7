"""The folder that a workbench is opened on. Every path that a page names goes through here."""

import hashlib
import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from flowstand.errors import FlowstandError, InputError, suggest
from flowstand.live.stopping.known_pumps import Scope
from flowstand.live.stopping.stand_files import WORKBENCH, is_file
from flowstand.recordings.recording import Recording
from flowstand.standfile.document import KeyProblem, read_text
from flowstand.standfile.editing import values_of
from flowstand.standfile.shipped import shipped_profiles
from flowstand.standfile.stand import Stand, parse_stand

OWN = WORKBENCH  # the workbench's own files: choices, uploads and the stations' output
Role = Literal["stand", "plate", "profile"]
_TABLES: dict[Role, str] = {"stand": "fluid", "plate": "orifice", "profile": "point"}
_DEVICE_NAME = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")  # Windows opens these in any folder


@dataclass(frozen=True)
class Entry:
    """A TOML file. `values` is empty where it cannot be parsed."""

    path: Path
    role: Role
    values: dict[str, Any]

    @property
    def title(self) -> str:
        return str(self.values.get("name") or self.path.stem)

    @property
    def database(self) -> Path:
        return self.path.parent / str(self.values.get("database") or self.path.with_suffix(".db").name)


@lru_cache(512)
def _entry(path: Path, *_: int) -> Entry | None:
    """A broken file is told by its headings, so that it can be opened and mended."""
    text, values = "", {}
    with suppress(Exception):
        text = read_text(path)
        values = values_of(text)
    for role, table in _TABLES.items():
        if table in values or re.search(rf"(?m)^\s*\[{table}[.\]]", text):
            return Entry(path, role, values)
    return None


def revision(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def file_stem(title: str) -> str:
    """A name that any system can give to a file."""
    stem = re.sub(r"[\W_]+", "-", title.lower()).strip("-")[:60] or "unnamed"
    return f"{stem}-file" if _DEVICE_NAME.match(stem) else stem


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.writing = threading.RLock()

    def holds(self, path: Path) -> bool:
        """Also once links are followed. Windows is not asked about another machine's path at all."""
        try:
            plainly = Path(os.path.normpath(path)).is_relative_to(self.root)
            return plainly and path.resolve().is_relative_to(self.root)
        except (OSError, ValueError, RuntimeError):
            return False

    def inside(self, name: str, beside: Path | None = None) -> Path:
        path = (beside.parent if beside else self.root) / name
        parts = PureWindowsPath(name).parts[bool(PureWindowsPath(name).anchor) :]
        if not self.holds(path) or any(":" in part or _DEVICE_NAME.match(part) for part in parts):
            raise InputError(f"'{name}' is outside the workbench's folder")
        return Path(os.path.normpath(path))

    def name_of(self, path: Path) -> str:
        return Path(os.path.normpath(path)).relative_to(self.root).as_posix()

    def worded(self, message: str) -> str:
        """With paths as the page shows them."""
        root = re.escape(f"{self.root}{os.sep}")
        return re.sub(rf"{root}({re.escape(OWN)}[\\/]\w+[\\/]\w+[\\/])?", "", message)

    def own(self, name: str) -> Path:
        path = self.inside(f"{OWN}/{name}")
        path.mkdir(parents=True, exist_ok=True)
        return path

    def _files(self, suffix: str) -> Iterator[Path]:
        """In the folder, and in the folders directly within it."""
        for pattern in (f"*{suffix}", f"*/*{suffix}"):
            for path in sorted(self.root.glob(pattern)):
                if (
                    not any(part.startswith(".") for part in path.relative_to(self.root).parts)
                    and self.holds(path)
                    and is_file(path)
                ):
                    yield path

    def entries(self, role: Role) -> list[Entry]:
        found = []
        for path in self._files(".toml"):
            with suppress(OSError):
                found.append(_entry(path, (stat := path.stat()).st_mtime_ns, stat.st_size))
        return [entry for entry in found if entry and entry.role == role]

    def file(self, name: str, role: Role) -> Path:
        path = self.inside(name)
        if all(entry.path != path for entry in self.entries(role)):
            raise InputError(f"there is no {role} file '{name}' in this folder")
        return path

    def databases(self) -> list[Path]:
        named = (entry.database for entry in self.entries("stand"))
        held = [Path(os.path.normpath(path)) for path in named if self.holds(path) and is_file(path)]
        return list(dict.fromkeys([*held, *self._files(".db")]))

    def scope(self) -> Scope:
        """Describe the folder for Stop and its alarms. No file in it can make this fail."""
        stands = tuple(entry.path for entry in self.entries("stand"))
        choices = self.choices()
        simulated = tuple(p for p in stands if choices.get(self.name_of(p), {}).get("simulated") is True)
        return Scope(stands, tuple(self.databases()), simulated=simulated, holds=self.holds)

    def recording(self, database: str, number: int, as_recorded: bool = False) -> Recording:
        return Recording.open(self.inside(database), number, as_recorded=as_recorded)

    def profile_text(self, name: str, stand: Path) -> str:
        shipped = shipped_profiles()
        path = shipped.get(name) or self.inside(name, stand)
        if not path.is_file():
            raise InputError(f"'{name}' is neither a file nor a shipped profile: {suggest(name, shipped)}")
        return read_text(path)

    def parse(self, text: str, path: Path, plate: Path | None = None) -> Stand:
        """A stand that names no file outside the folder."""
        stand = parse_stand(text, path, lambda name: self.profile_text(name, path), plate)
        notify = stand.sections.notify
        named = {
            "database": [
                stand.database,
                stand.database.with_suffix(".log"),
                stand.database.parent / "reports",
            ],
            "notify.urls_file": [path.parent / notify.urls_file] if notify else [],
        }
        for key, paths in named.items():
            if not all(map(self.holds, paths)):
                raise KeyProblem(key, "this leads outside the folder, and the workbench keeps within it")
        for name, bus in stand.sections.bus.items():
            if "://" in (bus.serial or ""):  # pyserial's URLs can name a file to write to
                raise KeyProblem(f"bus.{name}.serial", 'give a port, like "COM3"')
        return stand

    def stand(self, name: str, plate: str | None = None) -> Stand:
        path = self.file(name, "stand")
        return self.parse(read_text(path), path, self.file(plate, "plate") if plate else None)

    def free_path(self, title: str, within: str = "") -> Path:
        """For a new TOML file. Nor is there a database of its name."""
        stem, number = file_stem(title), 1
        while True:
            path = self.inside(f"{within}{stem}{f'-{number}' * (number > 1)}.toml")
            if not path.exists() and not path.with_suffix(".db").exists():
                return path
            number += 1

    def write(self, path: Path, text: str) -> None:
        """Whole, or not at all."""
        draft = path.with_name(f".{path.name}.draft")
        try:
            with self.writing:
                path.parent.mkdir(exist_ok=True)
                draft.unlink(missing_ok=True)
                with draft.open("x", encoding="utf-8") as file:
                    file.write(text)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(path.resolve())
        except OSError as error:
            raise FlowstandError(f"{path} cannot be written: {error.strerror}") from None

    def choices(self) -> dict[str, dict[str, Any]]:
        """By stand file: the `plate` that is in its pipe, and whether it is `simulated`. Also by database."""
        with suppress(OSError, ValueError, RecursionError):
            path = self.inside(f"{OWN}/choices.json")
            found = json.loads(path.read_text(encoding="utf-8")) if is_file(path) else None
            if isinstance(found, dict) and all(isinstance(each, dict) for each in found.values()):
                return found
        return {}

    def choose(self, stand: str, **chosen: object) -> None:
        with self.writing:
            choices = self.choices()
            choices[stand] = choices.get(stand, {}) | chosen
            self.write(self.inside(f"{OWN}/choices.json"), json.dumps(choices, indent=2))
