"""From a file to a table."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from flowstand.errors import InputError
from flowstand.storage.tables.table import Column, ReadOptions, Table, Wanted
from flowstand.units import parse_unit


def read_table(path: Path, wanted: Sequence[Wanted], options: ReadOptions = ReadOptions()) -> Table:  # noqa: B008
    try:
        frame = pd.read_csv(path, float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error
    found = {str(h).partition("[")[0].strip().lower(): str(h) for h in frame.columns}
    columns = {}
    for one in wanted:
        if heading := found.get(one.name):
            unit = parse_unit(heading.partition("[")[2].rstrip("] "), *one.kinds)
            values = unit.to_si(frame[heading].to_numpy(dtype=float))
            columns[one.name] = Column(
                heading, unit, values, np.where(np.isnan(values), "missing", "ok").astype(object)
            )
    if not columns:
        raise InputError(f"{path}: no column to use: name one with --map CHANNEL=COLUMN:UNIT")
    time = elapsed = series = None
    if "time" in found:
        time = np.array([stamp.timestamp() for stamp in pd.to_datetime(frame[found["time"]], utc=True)])
        elapsed = time - time[0]
    if "elapsed" in found:
        elapsed = frame[found["elapsed"]].to_numpy(dtype=float)
    if "series" in found:
        series = [str(label) for label in frame[found["series"]]]
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    return Table(columns, time, elapsed, series, [f"Read {len(frame)} rows."], digest)
