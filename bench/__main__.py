"""Run benchmarks by name, by default all, and print each figure beside its peer and its target."""

import importlib
import os
import sys
import tempfile
from pathlib import Path

from flowstand.cli.terminal.printing import table
from flowstand.live.stopping.records import FOLDER_VARIABLE

NAMES = (
    *("rolling", "monte_carlo", "logging_rate", "loading", "serial_rate", "lateness", "sweeps", "stands"),
    *(
        "endurance",
        "scaling",
        "workbooks",
        "start_up",
        "dashboard",
        "page_load",
        "coverage",
        "conclusions",
        "diagnoses",
        "wire_faults",
        "kills",
        "endings",
        "stops",
    ),
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are: {', '.join(NAMES)}")
    rows = []
    for name in names or NAMES:
        print(f"{name} ...", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory(prefix="flowstand-bench-") as folder:
            os.environ[FOLDER_VARIABLE] = str(Path(folder, "pumps"))  # these pumps are none of this PC's
            rows += importlib.import_module(f"bench.{name}").measure(Path(folder))
    cells = [[r.work, r.ours, r.beside, r.result, r.target, "yes" if r.met else "NO"] for r in rows]
    print(table(["work", "flowstand", "beside", "result", "target", "met"], cells, range(6)))
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
