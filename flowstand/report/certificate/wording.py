"""The certificate's sentences, which are the same in both formats."""

from collections import Counter
from importlib.metadata import version

import numpy as np

from flowstand.analysis.uncertainty.rounding import decimals
from flowstand.recordings import findings
from flowstand.report import coverage, description, log_tables
from flowstand.report.certificate.conformity import VERDICTS
from flowstand.report.certificate.content import MEASURES, Certificate, Content, Instrument, day_of
from flowstand.report.layout import Facts
from flowstand.storage.sessions import applied_zero
from flowstand.version import software_version

SCOPE = "The results relate only to the item named here, as it was installed and under the conditions stated."
WIDENED = (
    "There Monte Carlo's U is stated beside the GUM's. It is the one to use, and is safe because it is the "
    "wider; any verdict rests on it."
)
# These flags speak of q_m and E_n, which a certificate does not state.
OF_C = ("no_discharge_coefficient", "c_uncertainty_assumed", "c_has_no_uncertainty", "c_e_disagrees")
PROPERTIES = {"density": "Density", "viscosity": "Viscosity", "isentropic_exponent": "Isentropic exponent"}


def dates(content: Content) -> str:
    if content.days is None:
        return f"not recorded; the data was imported on {content.last_day}"
    first, last = content.days
    return str(first) if first == last else f"{first} to {last}"


def replacement(certificate: Certificate) -> str:
    return " ".join(
        [f"This replaces certificate {certificate.content.details.replaces}.", *certificate.changes]
    )


def method(content: Content) -> list[str]:
    counts = np.array([row.result.n for row in content.rows])
    taken = "one reading" if counts.max() == 1 else f"the mean of {findings.extent(counts, 'd')} readings"
    return [
        "The item was compared with a reference meter in the same line. Its discharge coefficient is",
        "C_e = q_ref · √(1 − m²) / (ε · K_a · K_n · F_h · √(2 Δp ρ)),",
        "with the reference mass flow q_ref, "
        "the opening area F_h, the area ratio m and the expansibility ε. The factors for roughness and edge, "
        "K_a and K_n, are 1 unless the item's data gives them. Re = 4 q_ref / (π D η). "
        f"Each result is {taken}.",
    ]


def uncertainty(content: Content) -> list[str]:
    how = content.recording.meter.method
    factor = "k from Student's t for " * (how.k is None) + findings.coverage(how)
    return [
        f"U = k · u_c is the expanded uncertainty of C_e by JCGM 100 (GUM), with {factor}. "
        f"Each U was checked by {coverage.TRIALS:,} Monte Carlo trials (JCGM 101).",
        *coverage.sentences("C_e", {row.series: row.c_e for row in content.rows}, WIDENED),
    ]


def calibration(content: Content) -> list[str]:
    """C against Re, where the series span a range and no diagnosis puts them in doubt."""
    found = content.study.own
    sentences = [] if found.doubted else findings.calibration_sentences(found)
    if sentences and found.calibration and found.calibration.curve == "table":
        sentences.append("Its points are the means of C_e at each flow, joined by straight lines.")
    return sentences


def conformity(content: Content) -> str:
    """Names the results, the tolerance and the verdicts."""
    assert content.details.tolerance
    groups = {verdict: [row.series for row in content.rows if row.verdict == verdict] for verdict in VERDICTS}
    each = "; ".join(f"{name} for series {log_tables.ranges(of)}" for name, of in groups.items() if of)
    basis = content.study.own.basis
    source = {"standard": f"of {content.recording.meter.plate.standard}", "stated C": "that is stated"}
    return (
        f"C_e is held against the C {source.get(basis, f'of the {basis}')}, with a tolerance of "
        f"±{100 * content.details.tolerance:.6g} %: {each}. The verdict for the item, the worst of these, "
        f"is {content.verdict}."
    )


def traceability(content: Content) -> str:
    if content.details.traceability:
        return content.details.traceability
    if not all(instrument.labels["certificate"] for instrument in content.instruments):
        return "Traceability is not established: an instrument has no certificate."
    return "The results are traceable to the SI through the calibration certificates of these instruments."


def zero(content: Content, instrument: Instrument) -> str:
    """The offset that was taken off the readings, and the day on which it was measured."""
    recording = content.recording
    signal = recording.session.channels[instrument.channel].zero
    if signal is None:
        return "none applied"
    applied = applied_zero(recording.database, instrument.channel, signal, recording.session.started)
    offset = description.zero_offset(recording, instrument.channel)
    return f"{offset}, {f'on {day_of(applied.time)}' if applied else 'of unknown date'}"


def zero_checks(content: Content) -> list[str]:
    """What the instruments showed at no flow, where the session began or ended at rest."""
    found = []
    for check in content.recording.evidence().zeros:
        levels = {"before": check.before, "after": check.after}
        unit = check.scale.unit
        places = decimals(1e-4 * check.span / unit.scale)  # not the rounding error of a subtracted zero
        read = [
            f"{unit.from_si(level.value):z.{max(places, 0)}f} {unit.symbol}".replace("-", "−")
            + " or less (below its range)" * level.bound
            + " (net of a leak)" * bool(level.leak)
            + f" {when}"
            for when, level in levels.items()
            if level and check.is_readable(level)
        ]
        if read:
            found.append(
                f"At no flow, the {MEASURES[check.channel].lower()} read {' and '.join(read)} the series."
            )
    return found


def property_source(content: Content, name: str) -> str:
    fluid = content.recording.meter.fluid
    if content.recording.stand.stated(name) is not None or fluid is None:
        return "as stated by the laboratory"
    return f"from CoolProp {version('CoolProp')}, at each reading's temperature and pressure"


def remarks(content: Content) -> list[str]:
    """All that a reader should know before relying on the results."""
    results, session = content.study.results, content.recording.session
    found = [content.details.remarks] * bool(content.details.remarks)
    if session.status not in ("completed", "running"):
        found.append(f"The session is {session.status}: it did not take all that was planned.")
    if rejected := Counter(str(taken.series.reason) for taken in results if not taken.accepted):
        why = ", ".join(f"{reason.replace('_', ' ')}: {count}" for reason, count in rejected.items())
        found.append(f"{rejected.total()} of the {len(results)} series were not accepted ({why}).")
    listed = {row.series for row in content.rows}
    flags = log_tables.flags_table([taken for taken in results if taken.series.index in listed])
    found += [f"Series {series}: {meaning}." for flag, meaning, series in flags.rows if flag not in OF_C]
    pending = "must be replaced."  # true only until this one is issued, and said among a draft's reasons
    notices = [notice for notice in content.recording.notices() if not notice.endswith(pending)]
    return [*found, *content.study.own.notes, *notices]


def data(content: Content) -> Facts:
    facts = description.session_facts(content.recording, content.scans, content.digest)
    private = ("Note", "Recorded by")
    software = (
        f"recorded by flowstand {content.recording.session.software}, evaluated by {software_version()}"
    )
    return [
        ("Stand", content.recording.stand.name),
        *(fact for fact in facts if fact[0] not in private),
        ("Software", software),
    ]
