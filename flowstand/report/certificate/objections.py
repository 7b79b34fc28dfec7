"""What keeps a certificate a draft, each with its mend."""

from collections.abc import Iterator

import numpy as np

from flowstand.analysis.model.inputs import Input
from flowstand.analysis.series.trials import impossible
from flowstand.report.certificate.content import Content
from flowstand.report.log_tables import ranges


def _data(content: Content) -> Iterator[str]:
    recording, session = content.recording, content.recording.session
    if session.is_simulated:
        yield "The data is simulated: no real item was measured."
    if "calibration_simulated" in recording.flags:
        yield "The plate's earlier calibration is simulated: remove it from the file, and amend the session."
    if recording.is_circular and content.details.tolerance:
        yield (
            "The tolerance would be held against this session's own calibration: amend the session with the "
            "C that the plate had before, or leave the tolerance out."
        )
    yield from (f"A diagnosis stands ({each.code}). {each.message}" for each in recording.diagnoses)
    if session.status == "running":
        yield f"Session {session.id} is still running."
    if recording.amendments and not recording.amendment:
        yield "The session is amended, and these results leave the amendment out."
    elif recording.reanalysis and not recording.amendment:
        yield "The corrected stand is not stored with the session: store it with “flowstand amend”."
    unchecked = [row.series for row in content.rows if row.c_e.verdict == "not checked"]
    if why := impossible(recording.meter.method.correlations):
        yield f"The uncertainty cannot be checked: {why}."
    elif unchecked:
        yield (
            f"The uncertainty of series {ranges(unchecked)} cannot be checked: an input, such as Δp, lies "
            "within its own uncertainty of zero or of a change of phase. Exclude such series."
        )


def _details(content: Content) -> Iterator[str]:
    if missing := content.details.missing:
        yield f"The details lack {', '.join(missing)}."
    if content.details.tolerance and content.verdict is None:
        yield (
            "The stand has no C to hold the tolerance against: state a discharge_coefficient and amend "
            "the session, or leave the tolerance out."
        )


def _instruments(content: Content) -> Iterator[str]:
    for instrument in content.instruments:
        channel, due = instrument.channel, instrument.section.due
        if lacking := [key for key, text in instrument.labels.items() if not text]:
            yield f"The instrument of channel {channel} is unnamed: it lacks {', '.join(lacking)}."
        if due and due < content.last_day:
            when = f"{'used' if content.days else 'the undated data was imported'} on {content.last_day}"
            yield f"The instrument of channel {channel} is overdue: it was due on {due}, and {when}."
        # By its size, since an entry of zero states no more than none.
        stated = content.recording.stand.meter.inputs.get(channel, Input()).sources
        if not any(np.any(source.standard(content.model[channel])) for source in stated):
            yield f"Channel {channel} has no uncertainty."


def objections(content: Content) -> list[str]:
    instruments = list(_instruments(content))
    if instruments:
        instruments[-1] += " Correct the stand file, and store it with “flowstand amend”."
    return [*_data(content), *_details(content), *instruments]
