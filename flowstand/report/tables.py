"""The tables of results. Every cell is plain text."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from flowstand.analysis.characteristic.summary import Characteristic
from flowstand.analysis.series.trials import impossible
from flowstand.analysis.uncertainty.budget import Budget
from flowstand.analysis.uncertainty.rounding import plus_minus, rounded
from flowstand.recordings.diagnoses import spread
from flowstand.recordings.findings import percent
from flowstand.recordings.recording import Recording, SeriesResult
from flowstand.report.trials import Evaluation
from flowstand.standfile.meter import INPUT_KINDS
from flowstand.units import Kind, si_unit

MOST_SERIES = 250
MOST_LEVELS = 50


@dataclass(frozen=True)
class Table:
    """Columns are set right, but for those in `left`. Rows in `minor` are set in grey."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Collection[int] = ()
    minor: Collection[int] = ()
    note: str = ""


def number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form).rstrip(".").replace("-", "−")


def without_empty_columns(headings: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    used = [i for i in range(len(headings)) if any(row[i] != "–" for row in rows)]
    return [headings[i] for i in used], [[row[i] for i in used] for row in rows]


def series_table(recording: Recording, results: list[SeriesResult]) -> Table:
    dp, shown = recording.unit("dp"), spread(results, MOST_SERIES)
    headings = ["Series", "Target Re", "n", "Re", f"Δp [{dp.symbol}]", "T [°C]", "p [kPa]", "q_ref [kg/s]"]
    headings += ["q_m ± U [kg/s]", "C_e ± U", "E_n", "Verdict"]
    rows = [
        [
            str(series.index),
            number(series.target_re, ",.0f") + {"up": " ↑", "down": " ↓", None: ""}[series.direction],
            str(result.n),
            number(result.re, ",.0f"),
            number(None if result.dp is None else dp.from_si(result.dp), "#.5g"),
            number(None if result.temperature is None else result.temperature - 273.15, ".2f"),
            number(result.pressure / 1e3 if result.pressure and recording.meter.gas else None, ".2f"),
            number(result.q_ref, "#.5g"),
            plus_minus(result.q_m, result.U_q_m),
            plus_minus(result.c_e, result.U_c_e),
            number(result.e_n, ".2f"),
            series.reason or "accepted",
        ]
        for series, result in ((taken.series, taken.result) for taken in shown)
    ]
    headings, rows = without_empty_columns(headings, rows)
    note = ""
    if len(shown) < len(results):
        note = (
            f"{len(shown)} of the {len(results):,} series are listed, spread evenly over the session. "
            "Fits and means use all that are accepted, and “flowstand export --what series” lists all."
        )
    rejected = {i for i, taken in enumerate(shown) if not taken.accepted}
    return Table(headings, rows, [len(headings) - 1], rejected, note)


def levels_table(found: Characteristic) -> Table | None:
    if all(level.n == 1 for level in found.levels):
        return None
    rows = [
        [
            *(number(level.re, ",.0f"), number(level.q_ref, "#.5g"), str(level.n), f"{level.c_e:.5f}"),
            "–" if level.s is None else percent(level.s),
            "–" if level.down_less_up is None else percent(level.down_less_up, "+"),
        ]
        for level in spread(found.levels, MOST_LEVELS)
    ]
    note = f"{len(rows)} of the {len(found.levels)} flows are listed." * (len(rows) < len(found.levels))
    headings = ["Re", "q_ref [kg/s]", "Series", "Mean C_e", "Repeatability", "Down less up"]
    return Table(*without_empty_columns(headings, rows), note=note)


def unit_of(recording: Recording, name: str) -> str:
    by_volume = Kind.VOLUME_FLOW if recording.meter.volume_reference else Kind.MASS_FLOW
    return si_unit(by_volume if name == "reference_flow" else INPUT_KINDS[name]).symbol


def _budget_rows(recording: Recording, budget: Budget, unit: str) -> Iterator[list[str]]:
    for row in budget.inputs:
        lone = row.sources[0].name if len(row.sources) == 1 else row.name
        yield [
            row.name if lone == row.name else f"{row.name} ({lone})",
            *(number(row.value, ".6g"), unit_of(recording, row.name)),
            row.distribution if len(row.sources) < 2 else "",
            *(number(row.u, ".3g"), number(row.sensitivity, ".4g"), number(row.influence, "z.3f")),
            f"{100 * row.share:.1f}",
        ]
        for s in row.sources if len(row.sources) > 1 else ():
            yield [
                f"\u2003{s.name}",
                "",
                "",
                s.distribution,
                number(s.u, ".3g"),
                "",
                "",
                f"{100 * s.share:.1f}",
            ]
    share_a = (budget.u_a / budget.u_c) ** 2 if budget.u_c else 0.0
    if budget.n_eff is not None:
        name = f"Type A (n_eff = {budget.n_eff:.1f})"
        yield [name, "", unit, "t", number(budget.u_a, ".3g"), "1", "", f"{100 * share_a:.1f}"]
    covariances = 1 - share_a - sum(row.share for row in budget.inputs)
    if budget.u_c and abs(covariances) > 1e-9:
        yield ["correlations", *[""] * 6, number(100 * covariances, ".1f")]


def budget_table(recording: Recording, evaluation: Evaluation) -> Table:
    budget, summary, unit = evaluation.budget, evaluation.summary, f" {evaluation.unit}".rstrip()
    rows = list(_budget_rows(recording, budget, evaluation.unit))
    dof = "∞" if budget.dof is None or budget.dof >= 1e6 else f"{budget.dof:,.0f}"
    note = (
        f"u_A = {budget.u_a:.3g}, u_B = {budget.u_b:.3g}, u_c = {budget.u_c:.3g}{unit}; ν_eff = {dof}; "
        f"k = {budget.k:.2f}; U = {percent(budget.U / budget.value)}. "
    )
    if summary is None:
        note += "There is no Monte Carlo: "
        note += (
            f"{impossible(recording.meter.method.correlations) or 'in some trials the model has no value'}."
        )
    else:
        low, high = (rounded(end, summary.u)[0] for end in (summary.low, summary.high))
        apart = max(abs(budget.value - budget.U - summary.low), abs(budget.value + budget.U - summary.high))
        wider = "wider" if summary.high - summary.low < 2 * budget.U else "narrower"
        note += (
            f"Monte Carlo gives {low} to {high}{unit} at {100 * summary.coverage:.4g} %. The GUM interval is "
            f"{'validated' if summary.validated else f'{wider}, and not validated'} (JCGM 101, 8.2): "
            f"the ends differ by up to {apart:.2g}, with a tolerance of {summary.tolerance:.1g}."
        )
    headings = ["Input", "Value", "Unit", "Distribution", "u", "Sensitivity", "Influence", "Share [%]"]
    return Table(headings, rows, (0, 2, 3), {i for i, row in enumerate(rows) if row[0][0] == "\u2003"}, note)
