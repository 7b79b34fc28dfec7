"""The Monte Carlo runs of a report: few, and seeded so that it comes out the same each time."""

from dataclasses import dataclass

import numpy as np

from flowstand.analysis.characteristic.points import Point, Points
from flowstand.analysis.model.equation import Meter, Output
from flowstand.analysis.series.results import Result
from flowstand.analysis.series.trials import simulate
from flowstand.analysis.uncertainty.budget import Budget, MonteCarlo
from flowstand.analysis.uncertainty.monte_carlo import Trials, TrialsFailed
from flowstand.analysis.uncertainty.rounding import plus_minus
from flowstand.analysis.values import Array

SEED = 1
TRIALS_IN_BUDGET = 500_000
SYMBOLS: dict[Output, str] = {"q_m": "q_m", "c_e": "C_e"}


@dataclass(frozen=True)
class Evaluation:
    """One output of the series whose budget is shown. `summary` is None where trials had no value."""

    output: Output
    budget: Budget
    summary: MonteCarlo | None
    values: Array
    seed: int

    @property
    def symbol(self) -> str:
        return SYMBOLS[self.output]

    @property
    def unit(self) -> str:
        return "kg/s" if self.output == "q_m" else ""

    @property
    def statement(self) -> str:
        return f"{self.symbol} = {plus_minus(self.budget.value, self.budget.U)} {self.unit}"


def by_flow(points: Points) -> list[Point]:
    flows = points["q_m" if points.meter.has_coefficient else "q_ref"]
    return [points.each[i] for i in np.argsort(flows, kind="stable")]


def middle_point(points: Points) -> Point:
    ordered = by_flow(points.having("c_e") or points)
    return ordered[len(ordered) // 2]


def evaluate(
    meter: Meter, result: Result, output: Output, trials: Trials = TRIALS_IN_BUDGET, seed: int = SEED
) -> Evaluation:
    budget = result.budgets[output]
    try:
        return Evaluation(output, budget, *simulate(meter, result, output, trials, seed), seed)
    except TrialsFailed:
        return Evaluation(output, budget, None, np.empty(0), seed)
