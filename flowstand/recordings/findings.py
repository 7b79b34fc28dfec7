"""A characteristic in sentences, the same in the terminal and in the report."""

from collections import Counter

import numpy as np

from flowstand.analysis.characteristic.coefficient import Constancy, MeanCoefficient
from flowstand.analysis.characteristic.comparison import Comparison
from flowstand.analysis.characteristic.difference import Difference
from flowstand.analysis.characteristic.fits import Fit
from flowstand.analysis.characteristic.points import Points
from flowstand.analysis.characteristic.repeats import Hysteresis
from flowstand.analysis.characteristic.summary import Characteristic
from flowstand.analysis.model.equation import Method
from flowstand.analysis.uncertainty.gum import coefficient_band, coverage_probability
from flowstand.analysis.uncertainty.rounding import decimals, plus_minus, rounded
from flowstand.analysis.values import Array
from flowstand.recordings.characteristic import Study
from flowstand.recordings.flags import in_words

VERDICTS = {
    "constant": "C_e shows no trend in Re",
    "irregular": "C_e shows no steady trend in Re, but its series differ by more than their own scatter",
    "within_instrument_errors": "C_e has a trend in Re, but instrument errors could have made it",
    "varies": "C_e is not constant in Re",
}
MIMIC_HYSTERESIS = ("zero_moved", "damping_understated")


def coverage(method: Method) -> str:
    return f"k = {method.k:g}" if method.k else f"{100 * method.coverage:g} % coverage"


def percent(fraction: float, sign: str = "") -> str:
    """Two decimals, or two digits where it is smaller than that."""
    places = decimals(100 * abs(fraction)) if 1e-8 < abs(fraction) < 1e-3 else 2
    return f"{100 * fraction:{sign}z.{places}f} %".replace("-", "−")


def percent_to(fraction: float, expanded: float | None, sign: str = "+") -> str:
    """A difference, to the second digit of its uncertainty."""
    places = min(max(decimals(100 * expanded), 0), 4) if expanded else 2
    return f"{100 * fraction:{sign}z.{places}f} %".replace("-", "−")


def percent_pm(fraction: float, expanded: float) -> str:
    return f"{percent_to(fraction, expanded)} ± {percent_to(expanded, expanded, '')}"


def extent(values: Array, form: str) -> str:
    low, high = format(values.min(), form), format(values.max(), form)
    return low if low == high else f"{low} to {high}"


def parameter(fit: Fit, which: int) -> str:
    """With its standard uncertainty. Computed points fit to rounding error, which is not worth printing."""
    value, u = fit.parameters[which], fit.u[which]
    if u < 1e-12 * max(abs(value), 1e-3):
        return f"{round(value, 12) + 0:.6g} (exact)"
    return "{} (u = {})".format(*rounded(value, u)).replace("-", "−")


def r_squared(fit: Fit) -> str:
    return "–" if fit.r_squared is None else f"{fit.r_squared:.6f}"


def verdict(difference: Difference, own_e_n: Array | None = None) -> str:
    """Whether two results agree, with the evidence. `own_e_n` is that of the series by themselves."""
    mean = difference.e_n_mean
    if mean is None:
        return "with no uncertainty stated, the two cannot be compared"
    e_n = np.nan_to_num(np.fmax(difference.e_n, 0 if own_e_n is None else own_e_n))
    if difference.agrees:
        return f"the two agree (E_n = {mean:.2f})"
    if mean > 1:
        return f"the two disagree (E_n = {mean:.2f})"
    apart = f"E_n is {mean:.2f} for the mean, but above 1 in {np.sum(e_n > 1)} of the series"
    apart += f", up to {e_n.max():.2f}"
    if difference.agrees is False:
        return f"the two disagree ({apart if e_n.max() > 1 else 'they change differently with Re'})"
    if e_n.max() > 1:
        return f"that is not conclusive ({apart})"
    return "no verdict is given until what is diagnosed is put right"


def _ends(found: Characteristic) -> str:
    """C_e at the lowest and the highest Re, and at the extreme between them if there is one."""
    points = found.measured
    levels = [points.take(level) for level in points.levels]
    values = np.array([level["c_e"].mean() for level in levels])
    shown = {0, len(levels) - 1}
    trend = found.constancy
    if trend and trend.bend and abs(trend.bend) > abs(trend.change) / 2:
        shown.add(int(np.argmax(np.sign(trend.bend) * values)))

    def place(level: Points) -> str:
        return f"Re {level['re'].mean():,.0f}" if level.having("re") else f"{level['q_ref'].mean():.4g} kg/s"

    *first, last = (
        f"{plus_minus(values[i], levels[i]['U_c_e'].max())} at {place(levels[i])}" for i in sorted(shown)
    )
    return f"{', '.join(first)} and {last}"


def _size(trend: Constancy) -> str:
    size = f"{percent_pm(trend.change, trend.U)} over the range"
    if trend.bend and trend.U_bend and abs(trend.bend) > trend.U_bend:
        size += f", with a bend of {percent_pm(trend.bend, trend.U_bend)}"
    return size


def _varying(found: Characteristic, where: str) -> str:
    """Led by the course of C_e: its mean would say nothing."""
    cover = coverage(found.points.meter.method)
    lead = f"{VERDICTS['varies']} ({_size(found.constancy)}): it" if found.constancy else "C_e"
    text = f"Over {where}, {lead} is {_ends(found)} ({cover})."
    if (deviation := found.deviation) is None:
        return text
    low, high = (
        percent_to(end, deviation.U.min()) for end in (deviation.values.min(), deviation.values.max())
    )
    gaps = low if low == high else f"{low} to {high}"
    return (
        f"{text} Series by series it lies {gaps} from the {found.basis}: "
        f"{verdict(deviation, found.measured['e_n'])}."
    )


def _level(found: Characteristic, mean: MeanCoefficient, where: str) -> str:
    cover = coverage(found.points.meter.method)
    text = f"Over {where}, {'the mean ' * (mean.n > 1)}C_e is {plus_minus(mean.value, mean.U)} ({cover})"
    if deviation := found.deviation:
        gap = percent_to(abs(deviation.mean), deviation.U_mean, "")
        side = "from" if not gap.strip("0. %") else "above" if deviation.mean > 0 else "below"
        factor = " (k = 2)" * (not 0.949 < coverage_probability(found.points.meter.method) < 0.955)
        text += (
            f", {gap} {side} the {plus_minus(mean.c, mean.U_c)}{factor} of the {found.basis}: "
            f"{verdict(deviation, found.measured['e_n'])}"
        )
    if trend := found.constancy:
        text += f". {VERDICTS[trend.verdict]} ({_size(trend)})"
    return f"{text}."


def finding(found: Characteristic) -> str:
    """The result in a few sentences."""
    points, mean = found.points, found.mean_c_e
    if not points:
        return "This session has no accepted series with a result, so it says nothing of the plate."
    shown = found.measured or points
    with_re = shown.having("re")
    where = f"{len(shown):,} accepted series" + (f" at Re {extent(with_re['re'], ',.0f')}" if with_re else "")
    relative = f"{extent(100 * points['U_q_m'] / points['q_m'], '.2f')} %"
    if mean is None:
        return (
            f"Over {where}, q_m is {extent(points['q_m'], '#.4g')} kg/s and U(q_m) is {relative} of it "
            f"({coverage(points.meter.method)}). With no reference flow, this rests on the {found.basis} "
            "and calibrates nothing."
        )
    text = _varying(found, where) if found.varies else _level(found, mean, where)
    return text + f" With the {found.basis}, U(q_m) is {relative} of the flow." * bool(points.having("q_m"))


def _mean(found: Characteristic) -> list[str]:
    if (mean := found.mean_c_e) is None or found.varies:
        return []
    return [
        f"Mean C_e = {plus_minus(mean.value, mean.U)} (k = {mean.k:.2f}). Its standard uncertainty is "
        f"{percent(mean.u_scatter / mean.value)} from scatter and {percent(mean.u_shared / mean.value)} "
        "from the errors that all series share, which do not average down."
    ]


def _constancy(trend: Constancy, basis: str) -> str:
    text = (
        f"{VERDICTS[trend.verdict]}. From Re {trend.re_low:,.0f} to {trend.re_high:,.0f} a smooth curve "
        f"through it changes by {percent_to(trend.change, trend.U_scatter)}. Scatter alone explains up to "
        f"±{percent_to(trend.U_scatter, trend.U_scatter, '')}"
    )
    if trend.cause:
        text += (
            f", and with what shared errors of any shape can give or hide (above all that of {trend.cause}), "
            f"up to ±{percent_to(trend.U, trend.U, '')}"
        )
    text += ", at 95 %."
    if trend.expected and abs(trend.expected) > 1e-6:
        text += f" The {basis} expects {percent_to(trend.expected, trend.U)}."
    if trend.bend is not None and trend.U_bend:
        text += f" Its middle lies {percent_pm(trend.bend, trend.U_bend)} from the mean of its ends."
    return text + " Use C_e at each Re, not its mean." * (trend.verdict == "varies")


def calibration_sentences(found: Characteristic) -> list[str]:
    """The curve of C against Re that `fit --calibration` writes."""
    if (calibration := found.calibration) is None or len(calibration.points) < 2:
        return []
    if found.doubted:
        return [
            f"No calibration is given: under {' and '.join(dict.fromkeys(found.doubted))}, "
            "C_e may be wrong by more than its U."
        ]
    re = np.geomspace(calibration.re[0], calibration.re[-1], 200)
    c = calibration.coefficient(re)
    band = coefficient_band(calibration.sources(re), c)
    match calibration.parameters:
        case (constant,):
            curve = f"a constant, C = {rounded(constant, band.min())[0]}"
        case (a, b):
            curve = f"the curve C = {a:.5f} {'−' if b < 0 else '+'} {abs(b):.4g} · (10⁶/Re)^0.75"
        case _:
            curve = f"a table of its {len(calibration.points)} points, interpolated in Re"
    return [
        f"As a calibration from Re {extent(calibration.re, ',.0f')}, the series support {curve}. With the "
        f"plate's stated dimensions, whose error cancels, its U is {extent(100 * band / c, '.2f')} % (95 %)."
    ]


def coefficient_sentences(found: Characteristic) -> list[str]:
    trend = [_constancy(found.constancy, found.basis)] if found.constancy else []
    return _mean(found) + trend + calibration_sentences(found)


def curve_sentences(found: Characteristic) -> list[str]:
    if found.curve is None:
        return []
    fit, dp = found.curve.fit, found.curve.points["dp"]
    alpha, gamma = fit.parameters
    ends = [
        f"{plus_minus(found.curve(end), float(found.curve.expanded(end)))} kg/s at {end:.5g} Pa"
        for end in (dp.min(), dp.max())
    ]
    misfit = (
        " That includes the power law's distance from the points, which is up to "
        f"{percent(float(np.abs(found.curve.residuals).max()))}."
    )
    return [
        f"q = {alpha:.6g} · Δp^{gamma:.6f}, with q in kg/s and Δp in Pa. α = {parameter(fit, 0)}, "
        f"γ = {parameter(fit, 1)}, correlation {fit.correlation:.5f}, R² = {r_squared(fit)}, "
        f"residual standard deviation {fit.scatter:.2g} kg/s.".replace("correlation -", "correlation −"),
        f"With the errors that all series share, the curve gives {ends[0]} and {ends[1]} "
        f"({coverage(found.points.meter.method)}).{misfit * found.curve.in_doubt}",
    ]


def uncertainty_sentences(found: Characteristic) -> list[str]:
    if (line := found.uncertainty_line) is None:
        return []
    intercept, slope = line.parameters
    return [
        f"U(q_m) = {slope:.4g} · Re {'−' if intercept < 0 else '+'} {abs(intercept):.4g} kg/s, "
        f"with R² = {r_squared(line)}."
    ]


def _hysteresis(loop: Hysteresis, mimics: list[str]) -> str:
    text = "Hysteresis: C_e going down less C_e going up is "
    if loop.U is None:
        return f"{text}{percent(loop.mean, '+')}. One pair of series cannot tell that from scatter."
    text += f"{percent_pm(loop.mean, loop.U)} (95 %), which is "
    text += "more than the scatter." if loop.found else "within the scatter."
    text += f" The largest difference is {percent_to(loop.largest, loop.U)} (flows: {loop.flows})."
    return text + f" It need not be the plate's: see {' and '.join(mimics)}." * bool(mimics)


def repeat_sentences(found: Characteristic) -> list[str]:
    if found.mean_c_e is None:
        return []
    repeated, loop = found.repeatability, found.hysteresis
    first = "Repeatability is not known: no flow was taken twice from the same side (sweep --repeat)."
    second = "Hysteresis is not known: no flow was taken both going up and going down (sweep --updown)."
    if repeated:
        first = (
            f"Repeatability: one series' C_e has a standard deviation of {percent(repeated.s)} "
            f"(flows: {repeated.flows}; degrees of freedom: {repeated.dof})."
        )
    if loop:
        second = _hysteresis(loop, [code for code in found.diagnosed if code in MIMIC_HYSTERESIS])
    return [first, second]


def comparison_sentences(comparison: Comparison) -> list[str]:
    shift, line = comparison.difference, comparison.line
    low, high = (percent_pm(shift.values[i], shift.U[i]) for i in np.argsort(shift.values)[[0, -1]])
    sentences = [
        f"Shift of {comparison.subject.name} from {comparison.base.name}: mean "
        f"{percent_pm(shift.mean, shift.U_mean)} (95 %), from {low} to {high}"
        + ("." if comparison.at_same_re else f": {verdict(shift)}."),
        *comparison.notes,
    ]
    if plate := comparison.at_same_re:
        sentences.append(
            "The fluid's state differs between the sessions, and that shifts the flow too. At the same Re, "
            f"C_e differs by {percent_pm(plate.mean, plate.U_mean)}: {verdict(plate)}."
        )
    if comparison.same:
        sentences.append(
            f"Both sessions name the same instrument for {' and '.join(comparison.same)}. Its errors are "
            "left out of the shift's U, so a drift of the instrument would show as a shift."
        )
    if (same := comparison.if_same) and same.U_mean < 0.9 * comparison.deciding.U_mean:
        sentences.append(
            "An instrument's errors count twice here unless both stand files give it the same serial. "
            f"With the same transmitter and reference meter, the difference is "
            f"{percent_pm(same.mean, same.U_mean)}, and {verdict(same)}."
        )
    if line:
        sentences.append(
            f"Cross plot of {comparison.y.name} on {comparison.x.name}: slope {parameter(line, 1)}, "
            f"intercept {parameter(line, 0)} kg/s, R² = {r_squared(line)}. These u are from scatter alone."
        )
    return sentences


def flag_sentences(found: Characteristic) -> list[str]:
    counts = Counter(flag for point in found.points.each for flag in point.result.flags)
    return [f"Flag {flag}, on {count} series: {in_words(flag)}." for flag, count in counts.items()]


def summary(study: Study) -> list[tuple[str, list[str]]]:
    """Headings, each with its sentences."""
    own = study.own
    parts = [
        ("Finding", [finding(own), *own.notes, *flag_sentences(own)]),
        ("Discharge coefficient", coefficient_sentences(own) + repeat_sentences(own)),
        ("Calibration curve", curve_sentences(own)),
        ("Uncertainty against Re", uncertainty_sentences(own)),
        *(
            (
                f"Compared: {other.label} (session {recording.session.id}, {recording.session.source})",
                [finding(other), *curve_sentences(other), *other.notes, *flag_sentences(other)],
            )
            for recording, other in study.others
        ),
        ("Shifts", [text for each in study.comparisons for text in comparison_sentences(each)] + study.notes),
    ]
    return [(heading, sentences) for heading, sentences in parts if sentences]
