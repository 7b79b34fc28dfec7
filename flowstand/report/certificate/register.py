"""A certificate beside those that the database has issued: its number, and the one that it replaces."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flowstand.recordings.findings import percent
from flowstand.report.certificate.content import Certificate, Content, day_of
from flowstand.report.log_tables import ranges
from flowstand.storage.amendments import IssuedCertificate, add_certificate, read_certificates

# Of C_e and of U. Another PC's arithmetic, or another NumPy's trials, must not make another certificate.
SAME = (1e-7, 1e-2)


def _results(content: Content) -> dict[str, list[float]]:
    return {str(row.series): [row.c_e.budget.value, row.c_e.safe] for row in content.rows}


def _changed_results(before: Mapping[str, list[float]], now: Mapping[str, list[float]]) -> Iterator[str]:
    for word, these, those in (("left out", before, now), ("added", now, before)):
        if series := sorted(map(int, these.keys() - those.keys())):
            yield f"Series {ranges(series)} {'are' if len(series) > 1 else 'is'} {word}."
    if ratios := [np.divide(now[n], before[n]) - 1 for n in now if n in before and all(before[n])]:
        for name, changes, same in zip(("C_e", "U(C_e)"), np.transpose(ratios), SAME, strict=True):
            if abs(largest := max(changes, key=abs)) > same:
                yield f"{name} changes by up to {percent(largest, '+')} of its value."


def differences(earlier: IssuedCertificate, content: Content) -> list[str]:
    """How this content differs from that of an issued certificate, in sentences."""
    recording, found = content.recording, []
    stated: Mapping[str, Any] = earlier.details.get("stated", {})
    if earlier.session_id != recording.session.id:
        found.append(f"The results are those of session {recording.session.id}, not {earlier.session_id}.")
    else:
        found += [
            f"The session was amended on {day_of(amendment.time)}: {amendment.reason.rstrip('.')}."
            for amendment in recording.amendments
            if recording.amendment and amendment.id > (earlier.amendment_id or 0)
        ]
        found += ["The samples differ."] * (earlier.digest != content.digest)
        found += _changed_results(earlier.details.get("results", _results(content)), _results(content))
    new = content.details.by_key()
    its_own = () if earlier.number == content.details.number else ("number", "replaces", "changes")
    if keys := [key for key in new if key not in its_own and stated.get(key, new[key]) != new[key]]:
        found.append(f"These details differ: {', '.join(keys)}.")
    return found


class Register:
    def __init__(self, content: Content) -> None:
        self.content = content
        self.issued = read_certificates(content.recording.database)
        self.same_number = self._numbered(content.details.number)
        self.replaced = self._numbered(content.details.replaces)

    def _numbered(self, number: str) -> IssuedCertificate | None:
        return next((each for each in self.issued if each.number == number), None)

    def taken(self) -> str | None:
        """Why the number cannot be used, if it was issued with another content."""
        if not (first := self.same_number) or not (changes := differences(first, self.content)):
            return None
        return (
            f"Certificate {first.number} was issued on {day_of(first.time)} with another content. "
            f"{' '.join(changes)} Give this one a new number, and name the old one under “replaces”."
        )

    def changes(self) -> list[str]:
        """The laboratory's words, and what the database knows."""
        stated = self.content.details.changes
        return [stated] * bool(stated) + (differences(self.replaced, self.content) if self.replaced else [])

    def objections(self) -> Iterator[str]:
        details, outdated = self.content.details, self.content.recording.to_replace
        for other in {each.number: each for each in self.issued}.values():
            if other.replaces and other.replaces == details.number:
                yield f"Certificate {details.number} has been replaced by {other.number}."
            elif other.replaces and other.replaces == details.replaces and other.number != details.number:
                yield f"Certificate {other.replaces} has been replaced by {other.number}: replace that one."
        if outdated and not self.same_number and details.replaces not in outdated:
            yield (
                f"Certificate {' and '.join(outdated)} was issued before the results changed: "
                "name it under “replaces”."
            )
        if details.replaces and not self.changes():
            yield f"Nothing says what has changed since {details.replaces}: say it under “changes”."

    def record(self, certificate: Certificate, form: str, file_hash: str) -> None:
        """One row for each file, so that any copy can be checked against its hash."""
        if any(each.details.get("sha256") == file_hash for each in self.issued):
            return
        content, recording = self.content, self.content.recording
        kept = {"stated": content.details.by_key(), "results": _results(content)}
        row = IssuedCertificate(
            recording.session.id,
            content.details.number,
            content.digest,
            recording.amendment.id if recording.amendment else None,
            content.details.replaces or None,
            kept | {"format": form, "sha256": file_hash},
            certificate.time,
        )
        add_certificate(recording.database, row)
