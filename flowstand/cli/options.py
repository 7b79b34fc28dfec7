"""Arguments and options that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from flowstand.errors import InputError

if TYPE_CHECKING:
    from flowstand.live.connections import Simulated


def _stand_with_alarms(path: Path) -> Path:
    from flowstand.cli.terminal.alarms import warn_of_stand

    warn_of_stand(path)
    return path


def _database_with_alarms(path: Path) -> Path:
    from flowstand.cli.terminal.alarms import warn_of_database

    warn_of_database(path)
    return path


# Any command that is given one of these first says if the stand's pump may be running.
StandFile = Annotated[
    Path, Argument(metavar="STAND", help="A stand file.", show_default=False, callback=_stand_with_alarms)
]
DatabaseFile = Annotated[
    Path, Argument(metavar="DB", help="A database.", show_default=False, callback=_database_with_alarms)
]
SessionNumber = Annotated[
    int | None, Option("--session", metavar="N", help="A session; by default the newest.")
]
CorrectedStand = Annotated[
    Path | None, Option("--stand", metavar="STAND", help="Re-analyse under this corrected stand file.")
]
Plate = Annotated[
    Path | None,
    Option("--plate", metavar="FILE", help="A plate file, in place of the stand's own [orifice]."),
]
AsRecorded = Annotated[bool, Option("--as-recorded", help="Leave out the session's amendments.")]
Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Note = Annotated[str, Option("--note", metavar="TEXT", help="A note to store with the session.")]
Sim = Annotated[bool, Option("--sim", help="Simulate this stand file in place of the instruments.")]
SimSpeed = Annotated[
    str | None, Option("--speed", metavar="X", help="With --sim: X times faster than real time, or 'max'.")
]
SimSeed = Annotated[int | None, Option("--seed", metavar="N", min=0, help="The simulator's seed.")]
Port = Annotated[int | None, Option("--port", metavar="N", min=0, max=65535, help="The dashboard's port.")]
Host = Annotated[
    str,
    Option("--host", metavar="ADDRESS", help="Serve the dashboard to the network; it then needs a token."),
]
NoWeb = Annotated[bool, Option("--no-web", help="Serve no dashboard.")]
MonteCarlo = Annotated[
    str | None,
    Option("--monte-carlo", metavar="N|adaptive", help="Add a Monte Carlo of N trials, or adaptive."),
]
MonteCarloSeed = Annotated[int, Option("--seed", metavar="N", min=0, help="The Monte Carlo's seed.")]

# How to read a file of numbers.
Maps = Annotated[
    list[str] | None,
    Option("--map", metavar="CHANNEL=COLUMN[:UNIT]", help="The column that holds a channel."),
]
Scales = Annotated[
    list[str] | None, Option("--scale", metavar="CHANNEL=FACTOR", help="Multiply its numbers by this first.")
]
Decimal = Annotated[
    str | None, Option("--decimal", metavar="point|comma|both", help="The file's decimal mark.")
]
DateOrder = Annotated[
    str | None, Option("--date-order", metavar="dmy|mdy|ymd", help="How the file writes dates.")
]
Timezone = Annotated[str | None, Option("--timezone", metavar="ZONE", help="For times that carry none.")]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The file's encoding, like cp1250.")
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of a workbook.")]
Lines = Annotated[
    str | None, Option("--lines", metavar="FIRST-LAST", help="Read only these lines, headings included.")
]
Atmosphere = Annotated[
    str | None, Option("--atmosphere", metavar="Q", help='Makes a gauge pressure absolute: like "101.3 kPa".')
]

LOOPBACK = "127.0.0.1"


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed: '{text}' is neither a number above zero nor 'max'")
    return speed


def parse_trials(text: str) -> int | Literal["adaptive"]:
    if text.lower() == "adaptive":
        return "adaptive"
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise InputError(f"--monte-carlo: '{text}' is neither a number of trials nor 'adaptive'") from None


def simulated(sim: bool, speed: str | None = None, seed: int | None = None) -> "Simulated | None":
    from flowstand.live.connections import Simulated

    if not sim and (speed is not None or seed is not None):
        raise InputError("--speed and --seed go with --sim: a real stand keeps real time")
    return Simulated(None if speed is None else parse_speed(speed), seed) if sim else None
