"""What was measured, with what and how: the stand, its instruments, the conditions and the method."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from flowstand.analysis.characteristic.summary import Characteristic
from flowstand.analysis.model.equation import Model
from flowstand.analysis.model.plates import Centric, Segmental
from flowstand.recordings.findings import coverage, extent
from flowstand.recordings.reanalysis import IMPORTED_CURRENT
from flowstand.recordings.recording import Recording
from flowstand.report.layout import Facts
from flowstand.report.log_tables import clock
from flowstand.report.tables import Table
from flowstand.standfile.sections import ChannelSection
from flowstand.standfile.uncertainty import Uncertain, Uncertainty


def _as_written(entry: Uncertainty) -> str:
    if entry.limit is not None:
        text = f"±{entry.limit}, {entry.distribution or 'rectangular'}".replace("±±", "±")
    else:
        text = f"u = {entry.standard}" if entry.k is None else f"U = {entry.expanded}, k = {entry.k:g}"
    return f"{entry.name}: " * bool(entry.name) + text + (f", ν = {entry.dof:g}" if entry.dof else "")


def _typeset(text: str) -> str:
    return text.replace("^2", "²").replace("^3", "³").replace("degC", "°C")


def _stated(section: Any) -> Iterator[tuple[str, str]]:
    for name, written in section:
        if isinstance(written, Uncertain):
            parts = [_as_written(entry) for entry in (written, *written.uncertainty) if entry.forms]
            value = "computed" if written.value is None else str(written.value)
            yield name.replace("_", " ").capitalize(), _typeset(f"{value} ({'; '.join(parts) or 'exact'})")


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def session_facts(recording: Recording, scans: int, digest: str) -> Facts:
    session = recording.session
    state = f"{session.source}{f' {session.kind}' * (session.kind != 'import')}, {session.status}"
    facts = [
        (
            "Session",
            f"{session.id} of {recording.database.path.name} ({state})",
        )
    ]
    if session.timed and session.ended not in (None, session.started):
        facts.append(("Recorded", f"{clock(session.started)} to {clock(session.ended)} UTC"))
    else:
        facts.append(("Imported" if session.origin else "Started", f"{clock(session.started)} UTC"))
    facts += [("Note", session.note)] * bool(session.note)
    if origin := session.origin:
        facts += [("File", str(origin.get("file"))), ("SHA-256 of the file", str(origin.get("sha256")))]
    size = (
        f"{scans:,} scans, {session.period:.6g} s apart"
        if session.timed
        else f"{scans:,} rows, with no clock"
    )
    return [
        *facts,
        ("Samples", size),
        ("SHA-256 of the samples", digest),
        ("Recorded by", f"flowstand {session.software}"),
    ]


SEGMENTAL_RANGE = (
    ". It has C constant from Re 15,000. Golijanek-Jędrzejczyk et al. (2021) extend that to 10,000 at "
    "m = 0.25, and results are flagged only below 10,000"
)


def plate_facts(recording: Recording) -> Facts:
    sections, meter = recording.stand.sections, recording.meter
    plate = meter.plate
    with np.errstate(all="ignore"):
        beta = float(Model(meter, {"temperature": meter.measured_at}).beta)
    kind = plate.taps if isinstance(plate, Centric) else sections.orifice.taps
    taps = f", {kind} taps" if kind else ""
    facts = [("Meter", f"{plate.title}{taps}; β = {beta:.4f}, m = {beta**2:.4f}"), *_stated(sections.orifice)]
    if table := meter.calibration:
        where = f"{len(table.re)} points at Re {extent(table.re, ',.0f')}"
        facts.append(("Source of C", f"an earlier calibration of this plate: {where}, curve “{table.curve}”"))
    elif recording.stand.stated("discharge_coefficient") is None:
        source = plate.standard or "none: no standard covers this meter"
        facts.append(("Source of C", source + SEGMENTAL_RANGE * isinstance(plate, Segmental)))
    return facts


def fluid_name(recording: Recording) -> str:
    name = recording.stand.sections.fluid.name or "of stated properties"
    return f"{name} ({'gas' if recording.meter.gas else 'liquid'})"


def reference_facts(recording: Recording) -> Facts:
    """The conditions at which a volume meter's readings hold, where the stand file states any."""
    section = recording.stand.sections.reference_meter
    parts = [f"{section.position} of the plate"] * bool(section.position)
    parts += [f"{name.lower()} {text}" for name, text in _stated(section)]
    if standard := section.standard_conditions:
        parts.append(_typeset(f"standard volumes at {standard.temperature} and {standard.pressure}"))
    return [("Reference meter", "; ".join(parts))] * bool(parts)


def stand_facts(recording: Recording) -> Facts:
    fluid = _stated(recording.stand.sections.fluid)
    return [*plate_facts(recording), ("Fluid", fluid_name(recording)), *fluid, *reference_facts(recording)]


def metadata_facts(recording: Recording) -> Facts:
    return list(_flattened(recording.stand.sections.metadata))


def zero_offset(recording: Recording, name: str) -> str:
    stored, channel = recording.session.channels[name], recording.stand.channels.get(name)
    if stored.zero is None:
        return "none"
    recorded = recording.recorded_stand.channels[name]
    point = IMPORTED_CURRENT if stored.raw_form == "current" else recorded.point
    if not (channel and recording.reanalysis and name in recording.reanalysis.channels):
        channel = recorded
    offset = channel.value_of(stored.zero, point.is_loop) / channel.unit.scale
    return f"{offset:.3g} {channel.unit.symbol}" + f" ({1000 * stored.zero:.4f} mA)" * point.is_loop


def uncertainties(section: ChannelSection) -> str:
    entries = [_typeset(_as_written(entry)) for entry in section.uncertainty] or ["none stated"]
    return "\n".join([*entries, *(f"{name.lower()}: {text}" for name, text in _stated(section))])


def instruments_table(recording: Recording) -> Table:
    rows, day = [], datetime.fromtimestamp(recording.session.started, UTC).date()
    for name in recording.session.channels:
        section, channel = getattr(recording.stand.sections.channel, name), recording.stand.channels.get(name)
        if section is None or channel is None:
            rows.append([name, "not in the stand file", "–", "none stated", zero_offset(recording, name)])
            continue
        due = section.due and f"{section.due}{' (OVERDUE)' * (section.due < day)}"
        labels = {
            "": section.model,
            "serial ": section.serial,
            "certificate ": section.certificate,
            "due ": due,
        }
        signal = [" to ".join(channel.unit.show(end) for end in channel.range or ())]
        signal += [f"time constant {section.time_constant:g} s"] * bool(section.time_constant)
        signal += ["square-root output"] * channel.square_root
        signal += [f"corrected at {len(channel.correction)} points"] * bool(channel.correction)
        rows.append(
            [
                name
                + f"\n{channel.source}" * bool(channel.source and recording.session.source != "imported"),
                "\n".join(f"{word}{text}" for word, text in labels.items() if text) or "not stated",
                "\n".join(filter(None, signal)) or "–",
                uncertainties(section),
                zero_offset(recording, name),
            ]
        )
    return Table(["Channel", "Instrument", "Range", "Uncertainty", "Zero offset"], rows, range(5))


def condition_facts(recording: Recording, found: Characteristic) -> Facts:
    dp = recording.unit("dp")
    rows = (
        ("re", "Re", 1, 0, ",.0f", ""),
        ("dp", "Δp", dp.scale, 0, ".5g", dp.symbol),
        ("q_m", "q_m", 1, 0, "#.4g", "kg/s"),
        *[("q_ref", "q_ref", 1, 0, "#.4g", "kg/s")] * (not recording.meter.has_coefficient),
        ("temperature", "Temperature", 1, 273.15, ".2f", "°C"),
        ("pressure", "Absolute pressure", 1e3, 0, ".6g", "kPa"),
        ("density", "Density", 1, 0, "#.5g", "kg/m³"),
        *[("epsilon", "Expansibility", 1, 0, ".5f", "")] * recording.meter.gas,
        ("pressure_loss", "Permanent pressure loss", dp.scale, 0, ".4g", dp.symbol),
    )
    return [
        (label, f"{extent((points[name] - offset) / scale, form)} {unit}")
        for name, label, scale, offset, form, unit in rows
        if (points := found.points.having(name))
    ]


def method_facts(recording: Recording) -> Facts:
    method, limits = recording.meter.method, recording.recorded_stand.sections.acquisition
    model = (
        "q_m = C · ε · K_a · K_n · F_h · √(2 Δp ρ) / √(1 − m²), with opening area F_h and area ratio m.\n"
        "C_e is the C that makes q_m equal the reference flow q_ref.\nRe = 4 q / (π D η), from q_ref "
        "where there is one. A series gives the means of its samples' values."
    )
    type_a = (
        "allows for the autocorrelation of the samples"
        if method.autocorrelated
        else "is s/√n, for independent samples"
    )
    uncertainty = (
        f"JCGM 100 (GUM), with ν_eff by Welch–Satterthwaite and U at {coverage(method)}. Type A {type_a}. "
        + (f"Type B is reliable to {100 * r:g} %. " if (r := method.type_b_reliability) else "")
        + "".join(f"{p.first} and {p.second} correlate at {p.coefficient:g}. " for p in method.correlations)
        + "Monte Carlo follows JCGM 101, through the flow equation; C is not solved again in each trial.\n"
        "E_n = |C_e − C| / U(C_e − C), at 95 %, where what the two share leaves U; up to 1 is agreement."
    )
    fits = (
        "Unweighted least squares on the accepted series, with the full covariance. Each Type B source is "
        "shared by all series, and is added after the fit or the mean. For a trend, an instrument's error "
        "may have any shape within its limits."
    )
    acceptance = (
        f"At most {100 * limits.max_drift:g} % drift and {100 * limits.max_scatter:g} % scatter of the "
        f"flow, and {limits.max_temperature_change:g} K change of temperature; no invalid reading or gap."
    )
    if recording.session.plan:
        tolerance = 100 * recording.recorded_stand.sweep.re_tolerance
        wider = 100 * recording.recorded_stand.sweep.accepted_miss
        if recording.recorded_stand.actuator is None:
            tolerance = wider
        acceptance += f" Its mean Re is within {tolerance:g} % of the target"
        acceptance += f", or within {wider:g} % and flagged off_target." if wider > tolerance else "."
    facts = [("Model", model), ("Uncertainty", uncertainty), ("Fits", fits)]
    return facts + [("Accepted series", acceptance)] * recording.session.timed
