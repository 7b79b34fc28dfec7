"""The report that a sweep leaves beside its database."""

from contextlib import suppress

from flowstand.daq.records import Event, Record
from flowstand.live.report_writer import ReportWriter
from flowstand.recordings.recording import Recording


def leave_report(recording: Recording) -> str | None:
    """The line that says where it is, or why there is none. The session's outcome does not depend on it."""
    path = recording.report_path
    if not (path.exists() or any(series.reason is None for series in recording.series())):
        return None
    try:
        from flowstand.report import write_report

        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True)  # it has the earlier results
        write_report(recording, path)
    except Exception as error:
        return f"The report could not be written ({error}). The data is stored: try 'flowstand report'."
    return f"Report: {path}"


class SweepReports:
    """A viewer for sweeps within a run. The station goes on, so another process writes their report."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._writer, self.swept = recording, ReportWriter(), False

    def __call__(self, record: Record) -> None:
        if not isinstance(record, Event):
            return
        self.swept |= record.kind == "sweep_started"
        if record.kind == "sweep_ended" and any(s.reason is None for s in self._recording.series()):
            with suppress(OSError):  # the end of the run tries again, and says why not
                self._writer.write(self._recording)

    def close(self) -> None:
        """A report that is still being built is out of date: a newer one follows."""
        self._writer.cancel()
