"""Where a report and its figures go: whole or not at all, and never over the data."""

import os
from collections.abc import Sequence
from pathlib import Path

from flowstand.app.recording import Recording
from flowstand.errors import InputError


def check_target(recording: Recording, path: Path, suffixes: Sequence[str]) -> None:
    real = path.resolve()
    if not real.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    if real.exists() and not real.is_file():
        raise InputError(f"{path} is not a file: name another")
    if real.exists():
        with real.open("rb") as file:
            if file.read(16) == b"SQLite format 3\0":
                raise InputError(f"{path} is a database: name another file")
        if recording.reanalysis and real.samefile(recording.stand.path):
            raise InputError(f"{path} is the stand file: name another file")
    if real.suffix.lower() not in suffixes:
        raise InputError(f"{path}: name a {suffixes[0]} file")


def write_whole(path: Path, content: bytes) -> None:
    real = path.resolve()
    draft = real.with_name(f"{real.name}.{os.getpid()}.draft")
    try:
        draft.write_bytes(content)
        draft.replace(real)
    except OSError as error:
        hint = ": close it if another program has it open" * isinstance(error, PermissionError)
        raise OSError(error.errno, f"cannot be written ({error.strerror}){hint}", str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
