"""All that a session's accepted series say of the plate together."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from flowstand.analysis.characteristic.calibrating import calibrate
from flowstand.analysis.characteristic.coefficient import (
    Constancy,
    MeanCoefficient,
    constancy,
    mean_coefficient,
)
from flowstand.analysis.characteristic.comparison import (
    REACH,
    Comparison,
    Flows,
    Trace,
    coefficients_between,
    compare,
    difference,
)
from flowstand.analysis.characteristic.course import GROSS_CHANGE, NARROWEST_FLOWS, RESOLUTION, Course
from flowstand.analysis.characteristic.curve import Curve
from flowstand.analysis.characteristic.difference import Difference, from_stand
from flowstand.analysis.characteristic.fits import FEWEST_POINTS, Line, fit_line
from flowstand.analysis.characteristic.points import Points
from flowstand.analysis.characteristic.repeats import (
    Hysteresis,
    Level,
    Repeatability,
    hysteresis,
    repeatability,
    summarise,
)
from flowstand.analysis.model.calibration import Calibration
from flowstand.analysis.model.equation import GEOMETRY, Meter
from flowstand.errors import InputError

NOTABLE = 0.002  # a difference of density or area that is worth a note


@dataclass(frozen=True)
class Characteristic:
    """A part is None where the series cannot give it, and `notes` then says why."""

    label: str
    points: Points
    curve: Curve | None = None
    mean_c_e: MeanCoefficient | None = None
    constancy: Constancy | None = None
    uncertainty_line: Line | None = None  # U(q_m) in kg/s against Re
    repeatability: Repeatability | None = None
    hysteresis: Hysteresis | None = None
    levels: tuple[Level, ...] = ()
    notes: tuple[str, ...] = ()
    deviation: Difference | None = None  # of each measured C_e from the stand's C
    course: Course | None = field(default=None, repr=False)
    diagnosed: tuple[str, ...] = ()  # the codes of what the readings hold against the stand file
    doubted: tuple[str, ...] = ()  # those of them under which the results may be wrong beyond their U

    def in_doubt(self, codes: tuple[str, ...]) -> "Characteristic":
        """With no claim of agreement, which an error that is not in U would make a coincidence."""
        found = replace(self, doubted=codes)
        if not codes or self.mean_c_e is None or self.deviation is None or not self.deviation.agrees:
            return found
        return replace(
            found, mean_c_e=replace(self.mean_c_e, agrees=None), deviation=_unagreed(self.deviation)
        )

    @property
    def varies(self) -> bool:
        """If so, a mean of C_e says nothing."""
        return self.course is not None and _varies(self.course, self.constancy)

    @cached_property
    def calibration(self) -> Calibration | None:
        """C against Re as these series give it, for a stand file or a certificate."""
        points = self.measured.having("re")
        return calibrate(Course.of_coefficient(points)) if points else None

    @property
    def measured(self) -> Points:
        """The points that have a reference flow."""
        return self.points.having("c_e")

    @property
    def basis(self) -> str:
        return basis(self.points.meter)


def _unagreed(found: Difference) -> Difference:
    return replace(found, agrees=None) if found.agrees else found


def _varies(course: Course, trend: Constancy | None) -> bool:
    if trend:
        return trend.verdict == "varies"
    if len(course.contrasts):  # there is no Re, and the flow stands in
        return course.goes_beyond(course.shared)
    return course.size == 2 and bool(np.ptp(course.values) > GROSS_CHANGE)  # two series allow no test


def basis(meter: Meter) -> str:
    """Where the C of q_m comes from."""
    if meter.calibration:
        return "earlier calibration"
    stated = meter.inputs.get("discharge_coefficient")
    return "stated C" if stated and stated.value is not None else "standard"


def _wide(points: Points, name: str, ratio: float = NARROWEST_FLOWS) -> bool:
    return len(points) >= FEWEST_POINTS and points.spans(name, ratio)


def characterise_points(label: str, points: Points) -> Characteristic:
    usable = points.having("U_q_m") or points.having("U_c_e")  # a plate may have no C, and so no q_m
    notes = []
    if lost := len(points) - len(usable):
        notes.append(f"{lost} of the accepted series have no result under this stand, and are left out.")
    if not usable:
        return Characteristic(label, usable, notes=(*notes, "There is no accepted series to fit."))
    measured, with_re = usable.having("c_e"), usable.having("re")
    if not with_re:
        notes.append("There is no Re, since the stand file gives no viscosity: nothing is fitted against Re.")
    if not _wide(usable, "dp", NARROWEST_FLOWS**2):
        notes.append(
            f"A fit needs {FEWEST_POINTS} accepted series or more, at flows "
            f"{100 * (NARROWEST_FLOWS - 1):.0f} % apart or more: no curve, line or trend is given."
        )
    with_flow = with_re.having("U_q_m")
    line = fit_line(with_flow["re"], with_flow["U_q_m"]) if _wide(with_flow, "re") else None
    if not measured:
        notes.append("There is no reference flow, so there is no C_e and no calibration curve.")
        return Characteristic(label, usable, uncertainty_line=line, notes=tuple(notes))
    if lost := len(usable) - len(measured):
        notes.append(f"{lost} of the accepted series have no reference flow, and give no C_e.")
    curve, course = None, Course.of_coefficient(measured)
    if _wide(measured, "dp", NARROWEST_FLOWS**2):
        try:
            curve = Curve.through(course)
        except InputError:
            notes.append("No power law fits these points.")
    if curve and measured.spans("density", 1 + NOTABLE):
        spread = float(np.ptp(measured["density"]) / measured["density"].mean())
        notes.append(
            f"The density varies by {100 * spread:.2g} % between series. C_e allows for that; "
            "the curve does not, and holds only for these conditions."
        )
    if curve and points.meter.gas:
        notes.append("For a gas the curve takes in the expansibility, and holds only at this pressure.")
    testable = len(measured.having("re")) == len(measured) and len(course.contrasts)
    trend = constancy(course) if testable else None
    deviation = from_stand(measured) if measured.having("q_m") else None
    return Characteristic(
        label,
        usable,
        curve,
        mean_coefficient(course, deviation, _varies(course, trend)),
        trend,
        line,
        repeatability(course, measured.levels),
        hysteresis(course),
        tuple(summarise(course, level) for level in measured.levels),
        tuple(notes),
        deviation,
        course,
    )


def against_standard(own: Characteristic, base_on_x: bool = False) -> Comparison | None:
    """Each point's reference flow against the q_m that the stand's C gives at its Δp."""
    if own.deviation is None:
        return None
    points = own.measured
    subject, base = Flows(own.label, points["q_ref"]), Flows(own.basis, points["q_m"])
    return compare(points["dp"], subject, base, own.deviation, base_on_x)


def _at_same_re(own: Points, other: Points, same: Collection[str]) -> Difference | None:
    """For one plate in two states of the fluid, whose flows differ without its having changed."""
    one_plate = all(own.meter.inputs.get(name) == other.meter.inputs.get(name) for name in GEOMETRY)
    with np.errstate(all="ignore"):
        ours, theirs = ([np.mean(p.model[name]) for name in ("density", "viscosity")] for p in (own, other))
    if not one_plate or np.allclose(ours, theirs, rtol=RESOLUTION, atol=0):
        return None
    found = coefficients_between(own, other, {*same, *GEOMETRY})
    return found[1] if found else None


def between(own: Characteristic, other: Characteristic, same: Collection[str] = ()) -> Comparison | None:
    """The other's flow against this one's, at the Δp of these series. `same` are the channels of both."""
    if own.course is None or other.curve is None:
        return None
    points, theirs = own.measured, other.measured
    base, subject = Trace.of_flow(own.course), Trace.of_flow(other.curve.course)
    reached = subject.reaches(base.x)
    if not reached.any():
        return None
    root, notes = base.x[reached], []
    if other.curve.fits and not subject.is_paired_with(root):  # it then has less scatter than the points
        subject = replace(subject, smoothed=other.curve)
    if beyond := int(np.sum((root < subject.x.min() / 1.005) | (root > subject.x.max() * 1.005))):
        notes.append(
            f"{other.label} is extrapolated to {beyond} of the series, "
            f"by up to {100 * (REACH - 1):.0f} % of Δp."
        )
    if not reached.all():
        notes.append(f"Series beyond the reach of {other.label}, and left out here: {np.sum(~reached)}.")
    ratios = {
        "density": theirs["density"].mean() / points["density"].mean(),
        "opening area": np.mean(theirs.model.opening_area) / np.mean(points.model.opening_area),
    }
    notes += [
        f"The {name} differs by {100 * (ratio - 1):+.2g} % between the sessions, and the shift includes that."
        for name, ratio in ratios.items()
        if abs(ratio - 1) > NOTABLE
    ]
    if abs(ratios["opening area"] - 1) > NOTABLE:
        notes.append("If these are two plates, they must differ in flow: compare their C_e.")
    flows = Flows(other.label, root * subject(root)), Flows(own.label, root * base(root))
    found = compare(points["dp"][reached], *flows, difference(subject, base, root, same), base_on_x=True)
    at_same_re = _at_same_re(points, theirs, same)
    found = replace(found, notes=tuple(notes), same=tuple(sorted(same)), at_same_re=at_same_re)
    if (both := {"dp", "reference_flow", *same}) != set(same):
        if_same = _at_same_re(points, theirs, both) or difference(subject, base, root, both)
        found = replace(found, if_same=if_same)
    if not (own.doubted or other.doubted):
        return found
    return replace(
        found,
        difference=_unagreed(found.difference),
        at_same_re=found.at_same_re and _unagreed(found.at_same_re),
        if_same=found.if_same and _unagreed(found.if_same),
    )
