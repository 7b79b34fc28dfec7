"""A session's C_e as the [orifice.calibration] block of a stand file."""

from flowstand.analysis.model.calibration import Calibration, CalibrationPoint
from flowstand.analysis.model.equation import Meter
from flowstand.errors import InputError
from flowstand.recordings.as_json import timestamp
from flowstand.recordings.characteristic import characterise
from flowstand.recordings.recording import Recording
from flowstand.standfile.calibration import dimensions

MANY_DOF = 1000  # more are as good as infinite


def _row(point: CalibrationPoint) -> str:
    keys = [f"re = {point.re:.8g}", f"value = {point.c:.6f}", f"standard = {point.u:.4g}"]
    keys += [f"dof = {point.dof:.3g}"] * (point.dof < MANY_DOF)
    keys += [f"{part} = {getattr(point, part):.4g}" for part in ("scatter", "from_dp", "from_reference_flow")]
    return f'    {{ {", ".join(keys)}, dp = "{point.dp:.6g} Pa" }},'


def calibration_keys(calibration: Calibration, meter: Meter) -> str:
    diameter, area, factors = dimensions(meter)
    sizes = [f'pipe_diameter = "{1e3 * diameter:.7g} mm"', f'opening_area = "{1e6 * area:.7g} mm^2"']
    sizes += [f"factors = {factors:.7g}"] * (factors != 1)
    rows = (_row(point) for point in calibration.points)
    head = [f'curve = "{calibration.curve}"', f"made_with = {{ {', '.join(sizes)} }}"]
    return "\n".join([*head, "points = [", *rows, "]"])


def calibration_block(recording: Recording, to_paste: bool = True) -> str:
    """One `to_paste` is in ASCII, so that it survives any shell's redirection."""
    found, session = characterise(recording), recording.session
    if (calibration := found.calibration) is None:
        raise InputError(
            f"session {session.id} gives no calibration, which needs C_e and Re. {' '.join(found.notes)}"
        )
    points = found.measured.having("re")
    flags = sorted({flag for point in points.each for flag in point.result.flags})
    comments = [
        *["SIMULATED DATA: this calibrates no real plate. Do not use it on a real stand."]
        * session.is_simulated,
        *[f"DIAGNOSED: {', '.join(found.diagnosed)}. See the session's report before you use this."]
        * bool(found.diagnosed),
        f"From {len(points)} accepted series of session {session.id} ({session.source}, {session.status}) "
        f"of {recording.database.path.name}, {(timestamp(session.started) or '')[:10]}.",
        *recording.notices(),
        *[f"Flags on these series: {', '.join(flags)}."] * bool(flags),
        "The uncertainties leave out the geometry, whose error is inside C and cancels: keep the",
        "dimensions in [orifice] as they were"
        + ", and remove any discharge_coefficient there" * to_paste
        + ".",
        'While these instruments stay in use, unadjusted, add: same_instruments = ["dp", "reference_flow"]',
    ]
    shown = ("".join(c if c.isprintable() else "?" for c in comment) for comment in comments)
    folded = (comment.encode("ascii", "replace").decode() if to_paste else comment for comment in shown)
    lines = ["[orifice.calibration]", *(f"# {comment}" for comment in folded)]
    lines += ["simulated = true"] * session.is_simulated
    return "\n".join([*lines, calibration_keys(calibration, recording.meter)])
