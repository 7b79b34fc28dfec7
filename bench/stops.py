"""Sequences of starts, stops, power cuts, moved adapters and changed files, held against the true flow."""

import multiprocessing
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from bench.rows import Row
from tests.rigs.stop_machine import run_sequences

EACH = 100  # sequences for a seed
PROCESSES = 6  # they wait for the disk more than half of the time


def _tally(folder: Path, seed: int) -> Counter[str]:
    try:
        return run_sequences(folder / str(seed), EACH, seed, shrink=False)
    except Exception:  # Hypothesis has added the steps to it
        print(f"seed {seed}:", traceback.format_exc(), file=sys.stderr)
        return Counter(failures=1)


def measure(folder: Path, seeds: range = range(100, 120)) -> list[Row]:
    with ProcessPoolExecutor(PROCESSES, multiprocessing.get_context("spawn")) as processes:
        tally = sum(processes.map(_tally, [folder] * len(seeds), seeds), Counter[str]())
    print(*(f"{count:>7} {what}" for what, count in sorted(tally.items())), sep="\n", file=sys.stderr)
    return [
        Row(
            f"{tally['sequences']} sequences, {tally['stops']} stops",
            f"{tally['failures']} of {len(seeds)} seeds broke a rule",
            "the true flow",
            f"water flowed with no station after {tally['steps with water and no station']} steps",
            "0",
            not tally["failures"] and tally["sequences"] >= EACH * len(seeds),
        )
    ]
