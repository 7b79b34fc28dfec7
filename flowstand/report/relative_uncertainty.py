"""U at each flow, by the GUM and by Monte Carlo: for the session, and for other plates compared with it."""

from dataclasses import dataclass

from flowstand.analysis.characteristic.points import Points
from flowstand.analysis.characteristic.summary import Characteristic
from flowstand.analysis.model.equation import Output
from flowstand.recordings.characteristic import Study
from flowstand.recordings.diagnoses import spread
from flowstand.report import coverage, trials
from flowstand.report.tables import Table, number, without_empty_columns

MOST_SERIES = 60
ADVICE = "Use Monte Carlo's U there, which is the wider: every other U in this report is the GUM's."


@dataclass(frozen=True)
class Checked:
    """Series of one session from the least flow to the most. `checks` go by output and then by series."""

    found: Characteristic
    points: Points
    checks: dict[Output, dict[int, coverage.Coverage]]


def _checked(found: Characteristic) -> Checked:
    meter, shown = found.points.meter, spread(trials.by_flow(found.points), MOST_SERIES)
    middle = trials.middle_point(found.points)
    checks = {
        # The same trials as in the budget, so that its series has one verdict.
        output: {
            point.series: coverage.check(
                meter, point.result, output, trials.TRIALS_IN_BUDGET if point is middle else coverage.TRIALS
            )
            for point in shown
            if output in point.result.budgets
        }
        for output in trials.SYMBOLS
    }
    return Checked(found, Points(meter, shown), checks)


def check_study(study: Study) -> list[Checked]:
    """A session under the same stand would only repeat these figures, and is left out."""
    own = study.recording.stand.meter
    plates = [study.own, *(found for other, found in study.others if other.stand.meter != own)]
    return [_checked(found) for found in plates if found.points]


def _cells(check: coverage.Coverage | None) -> list[str]:
    if check is None:
        return ["–"] * 3
    relative = (U and 100 * U / abs(check.budget.value) for U in (check.budget.U, check.by_trials))
    return [*(number(each, "#.3g") for each in relative), check.verdict]


def table(checked: Checked) -> Table:
    flow = "q_m" if checked.points.meter.has_coefficient else "q_ref"
    headings = ["Series", "Re", f"{flow} [kg/s]"]
    for symbol in trials.SYMBOLS.values():
        headings += [f"U({symbol}) [%]\nGUM", "Monte\nCarlo", "The GUM\ninterval is"]
    rows = [
        [
            *(
                str(point.series),
                number(point.result.re, ",.0f"),
                number(getattr(point.result, flow), "#.4g"),
            ),
            *(cell for checks in checked.checks.values() for cell in _cells(checks.get(point.series))),
        ]
        for point in checked.points.each
    ]
    headings, rows = without_empty_columns(headings, rows)
    note = (
        f"U relative to the value. Monte Carlo: {coverage.TRIALS:,} trials or more for each series, "
        f"with seed {trials.SEED}."
    )
    if len(rows) < len(checked.found.points):
        note += (
            f" {len(rows)} of the {len(checked.found.points):,} series are checked, spread over the flows."
        )
    return Table(headings, rows, [i for i, text in enumerate(headings) if text.endswith(" is")], note=note)


def sentences(checked: Checked) -> list[str]:
    """One for each output."""
    return [
        " ".join(coverage.sentences(trials.SYMBOLS[output], checks, ADVICE))
        for output, checks in checked.checks.items()
        if checks
    ]
