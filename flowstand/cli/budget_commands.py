"""An uncertainty budget with no hardware."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from flowstand.cli.options import Json, MonteCarlo, MonteCarloSeed, StandFile, parse_trials

commands = Typer()


def _option(name: str, metavar: str, help: str) -> Any:
    return Option(name, metavar=metavar, help=help, show_default=False)


@commands.command()
def budget(
    stand: StandFile,
    dp: Annotated[str | None, _option("--dp", "Q", 'The differential pressure, like "2753.4 Pa".')] = None,
    flow: Annotated[str | None, _option("--flow", "Q", "A mass or volume flow, in place of --dp.")] = None,
    observations: Annotated[
        Path | None, _option("--observations", "FILE", "Observations of q_m, or a series of Δp: Type A.")
    ] = None,
    temperature: Annotated[
        str | None, _option("--temperature", "Q", "The fluid's; by default the stand file's, or 20 degC.")
    ] = None,
    pressure: Annotated[str | None, _option("--pressure", "Q", "Absolute, upstream of the plate.")] = None,
    monte_carlo: MonteCarlo = None,
    seed: MonteCarloSeed = 1,
    maps: Annotated[
        list[str] | None, _option("--map", "CHANNEL=COLUMN[:UNIT]", "Which column holds q_m or a channel.")
    ] = None,
    scales: Annotated[
        list[str] | None, _option("--scale", "CHANNEL=FACTOR", "Multiply a column by this.")
    ] = None,
    decimal: Annotated[str | None, _option("--decimal", "point|comma", "The file's decimal mark.")] = None,
    date_order: Annotated[str | None, _option("--date-order", "dmy|mdy|ymd", "Of the file's dates.")] = None,
    timezone: Annotated[str | None, _option("--timezone", "ZONE", "Of times that carry none.")] = None,
    encoding: Annotated[str | None, _option("--encoding", "NAME", "Of the file's text.")] = None,
    sheet: Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")] = None,
    json: Json = False,
) -> None:
    """Work out an uncertainty budget with no hardware."""
    from flowstand.app.as_json import budget_json, result_json
    from flowstand.app.budgeting import Question, answer
    from flowstand.cli.budget_sheet import budget_text
    from flowstand.cli.printing import plain, print_json
    from flowstand.standfile.stand import load_stand
    from flowstand.storage.tables import ReadOptions

    trials = None if monte_carlo is None else parse_trials(monte_carlo)
    reading = ReadOptions(
        (*(maps or ()),), (*(scales or ()),), decimal, date_order, timezone, encoding, sheet
    )
    loaded = load_stand(stand)
    result, notes = answer(
        loaded, Question(dp, flow, observations, temperature, pressure, trials, seed), reading
    )
    for note in notes:
        print(plain(note), file=sys.stderr)
    if not json:
        return print(budget_text(loaded, result))
    found = result_json(result, budgets=False) | (budget_json(result.budgets["q_m"]) or {})
    print_json(found | {"c_e_budget": budget_json(result.budgets.get("c_e"))})
