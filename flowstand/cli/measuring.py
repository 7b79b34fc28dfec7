"""Commands that run a stand: demo, run, sweep and stop."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from flowstand.cli import options
from flowstand.cli.options import (
    LOOPBACK,
    Host,
    Json,
    Note,
    NoWeb,
    Plate,
    Port,
    SessionNumber,
    Sim,
    SimSeed,
    SimSpeed,
    StandFile,
)
from flowstand.errors import FlowstandError, InputError

if TYPE_CHECKING:
    from flowstand.live.session import Outcome

DEMO_TARGETS = "10000:16000:7"
DEMO_LIVE_SPEED = 5.0

commands = Typer()


def _require_completed(outcome: "Outcome") -> None:
    if outcome.status != "completed":
        raise FlowstandError(f"{outcome.status}: {outcome.message}")


@commands.command()
def demo(
    directory: Annotated[Path, Option("--dir", metavar="DIR", help="Where to leave its files.")] = Path(
        "flowstand-demo"
    ),
    live: Annotated[bool, Option("--live", help="Slow it down, and show it on the dashboard.")] = False,
    speed: Annotated[
        str | None, Option("--speed", metavar="X", help="X times faster than real time.")
    ] = None,
    seed: SimSeed = None,
    port: Port = None,
    json: Json = False,
) -> None:
    """Sweep a simulated stand, and write its report."""
    from flowstand.cli.terminal.attending import Views, attend
    from flowstand.daq.procedure.plan import Plan, parse_targets
    from flowstand.live.session import Work
    from flowstand.standfile.document import read_text
    from flowstand.standfile.shipped import shipped_stands
    from flowstand.standfile.stand import load_stand

    path, text = directory / "stand.toml", read_text(shipped_stands()["segmental"])
    if path.exists() and read_text(path) != text:
        raise InputError(f"{path} is not the demo's stand file, and is left as it is: choose another --dir")
    directory.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    simulated = options.simulated(True, speed or str(DEMO_LIVE_SPEED if live else math.inf), seed)
    work = Work(Plan(parse_targets(DEMO_TARGETS)), note="demo")
    outcome, recording = attend(load_stand(path), work, simulated, Views(live, port, json=json, report=False))

    from flowstand.report import save_overview, write_report

    plot, report = directory / "results.png", directory / "report.html"
    save_overview(recording, plot)
    write_report(recording, report)
    print(f"\nPlot: {plot}\nReport: {report}", file=sys.stderr if json else sys.stdout)
    _require_completed(outcome)


@commands.command()
def run(
    stand: StandFile,
    plate: Plate = None,
    duration: Annotated[
        str | None, Option("--duration", metavar="TIME", help="End after this long, like 8h.")
    ] = None,
    auto: Annotated[bool, Option("--auto", help="Take a series at each new steady flow.")] = False,
    note: Note = "",
    sim: Sim = False,
    speed: SimSpeed = None,
    seed: SimSeed = None,
    port: Port = None,
    host: Host = LOOPBACK,
    no_web: NoWeb = False,
    json: Json = False,
) -> None:
    """Monitor and log; take a series on Enter."""
    from flowstand.cli.terminal.attending import Views, attend
    from flowstand.live.session import Work
    from flowstand.standfile.document import at_key, quantity
    from flowstand.standfile.stand import load_stand
    from flowstand.units import Kind

    with at_key("--duration"):
        seconds = math.inf if duration is None else quantity(duration, Kind.TIME).value
        if seconds <= 0:
            raise InputError("this must be more than zero")
    work, views = Work(duration=seconds, auto=auto, note=note), Views(not no_web, port, host, json)
    _require_completed(attend(load_stand(stand, plate), work, options.simulated(sim, speed, seed), views)[0])


@commands.command()
def sweep(
    stand: StandFile,
    plate: Plate = None,
    re: Annotated[
        str | None, Option("--re", metavar="TARGETS", help="Like 10000,12000,16000, or first:last:count.")
    ] = None,
    repeat: Annotated[
        int, Option("--repeat", metavar="N", min=1, help="Go through the targets N times.")
    ] = 1,
    updown: Annotated[bool, Option("--updown", help="Come back through the same targets.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List what to expect at each point; touch nothing.")
    ] = False,
    temperature: Annotated[
        str | None, Option("--temperature", metavar="Q", help="With --dry-run: the temperature to plan for.")
    ] = None,
    pressure: Annotated[
        str | None, Option("--pressure", metavar="Q", help="With --dry-run: the pressure of a gas.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted or aborted sweep.")] = False,
    session: SessionNumber = None,
    note: Note = "",
    sim: Sim = False,
    speed: SimSpeed = None,
    seed: SimSeed = None,
    port: Port = None,
    host: Host = LOOPBACK,
    no_web: NoWeb = False,
    no_report: Annotated[bool, Option("--no-report", help="Leave no report when it ends.")] = False,
    json: Json = False,
) -> None:
    """Take a series at each target Re, unattended."""
    from flowstand.cli.terminal.attending import Views, attend
    from flowstand.daq.procedure.plan import Plan, parse_targets
    from flowstand.live.session import Work
    from flowstand.standfile.document import at_key
    from flowstand.standfile.stand import load_stand

    if resume == (re is not None):
        raise InputError("give either --re, like --re 10000:16000:7, or --resume")
    if resume and (repeat != 1 or updown or dry_run):
        raise InputError("--resume keeps the sweep's own plan: leave out --repeat, --updown and --dry-run")
    if (session is not None and not resume) or ((temperature or pressure) and not dry_run):
        raise InputError("--session goes with --resume; --temperature and --pressure go with --dry-run")
    with at_key("--re"):
        plan = None if re is None else Plan(parse_targets(re), repeat, updown)
    if plan and dry_run:
        from flowstand.cli.terminal.dry_run import print_dry_run

        return print_dry_run(load_stand(stand, plate), plan, temperature, pressure, json)
    work, views = Work(plan, resume, session, note=note), Views(not no_web, port, host, json, not no_report)
    _require_completed(attend(load_stand(stand, plate), work, options.simulated(sim, speed, seed), views)[0])


@commands.command()
def stop(
    stand: Annotated[Path, Argument(metavar="STAND", help="A stand file.", show_default=False)],
    plate: Plate = None,
    sim: Sim = False,
    by_hand: Annotated[
        bool, Option("--by-hand", help="You have stopped the pump yourself: only end its alarm.")
    ] = False,
) -> None:
    """Abort any station on this stand, make the actuator safe, and see the flow stop."""
    from flowstand.cli.terminal import stopping

    if sim and by_hand:
        raise InputError("--by-hand ends the alarm of a real pump: leave out --sim")
    if by_hand:
        return stopping.end_alarms(stand)
    stopping.stop_and_say(stand, plate, sim)
