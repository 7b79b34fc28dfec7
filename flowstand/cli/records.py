"""Commands on a database: sessions, results, amend and backup."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from flowstand.cli.options import (
    AsRecorded,
    CorrectedStand,
    DatabaseFile,
    Json,
    MonteCarlo,
    MonteCarloSeed,
    Plate,
    SessionNumber,
    parse_trials,
)

commands = Typer()


@commands.command()
def sessions(database: DatabaseFile, json: Json = False) -> None:
    """List a database's sessions."""
    from flowstand.cli.terminal.printing import print_json, table
    from flowstand.recordings.as_json import amendment_json, session_json
    from flowstand.storage.amendments import read_amendments
    from flowstand.storage.database import Database
    from flowstand.storage.samples import scan_count
    from flowstand.storage.sessions import list_sessions, read_series

    opened = Database(database)
    found: list[dict[str, Any]] = [
        session_json(session)
        | {"scans": scan_count(opened, session.id), "series": len(read_series(opened, session.id))}
        | {"amendments": [amendment_json(each) for each in read_amendments(opened, session.id)]}
        for session in list_sessions(opened)
    ]
    if json:
        return print_json(found)
    for row in found:
        row["status"] += ", amended" * bool(row["amendments"])
    keys = ("session", "started", "kind", "source", "status", "scans", "series", "stand", "note")
    rows = [
        [str(row[key])[:19].replace("T", " ") if key == "started" else str(row[key]) for key in keys]
        for row in found
    ]
    print(table([key.replace("started", "started (UTC)") for key in keys], rows, (1, 2, 3, 4, 7, 8)))


@commands.command()
def results(
    database: DatabaseFile,
    session: SessionNumber = None,
    stand: CorrectedStand = None,
    plate: Plate = None,
    as_recorded: AsRecorded = False,
    monte_carlo: MonteCarlo = None,
    seed: MonteCarloSeed = 1,
    json: Json = False,
) -> None:
    """Show a session's series."""
    from dataclasses import replace

    from flowstand.analysis.series.trials import with_monte_carlo
    from flowstand.cli.terminal.printing import print_json, results_table
    from flowstand.recordings.as_json import results_json
    from flowstand.recordings.recording import Recording

    trials = None if monte_carlo is None else parse_trials(monte_carlo)
    recording = Recording.open(database, session, stand, plate, as_recorded)
    found = recording.results()
    if trials is not None:
        found = [
            replace(taken, result=with_monte_carlo(recording.meter, taken.result, trials, seed))
            for taken in found
        ]
    if json:
        return print_json(results_json(recording, found))
    print(results_table(recording, found, trials is not None))


@commands.command()
def amend(
    database: DatabaseFile,
    reason: Annotated[str, Option("--reason", metavar="TEXT", help="Why. It is shown with the results.")],
    stand: Annotated[
        Path | None, Option("--stand", metavar="STAND", help="The corrected stand file.")
    ] = None,
    plate: Plate = None,
    session: SessionNumber = None,
) -> None:
    """Store a corrected stand with a session. The original is kept."""
    from flowstand.cli.terminal.printing import plain, results_table
    from flowstand.cli.terminal.reporting import leave_report
    from flowstand.recordings import amending

    amended = amending.amend(database, reason, stand, plate, session)
    if amended.backup:
        print(f"The database's format was brought up to date. The file as it was: {amended.backup}")
    print("Changed:", *(f"  {plain(change)}" for change in amended.changes), "", sep="\n")
    print(results_table(amended.recording, amended.recording.results()))
    print("\nEvery command now uses the amended stand. --as-recorded gives the original results.")
    if amended.recording.report_path.exists():
        print(leave_report(amended.recording))


@commands.command()
def backup(
    database: DatabaseFile, file: Annotated[Path, Argument(metavar="FILE", help="The copy to make.")]
) -> None:
    """Make a consistent copy of a database, even during a run."""
    from flowstand.storage.database import Database

    Database(database).backup(file)
    print(f"Copied {database} to {file}")
