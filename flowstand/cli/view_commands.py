"""Commands that show a recording: replay and serve."""

from typer import Typer

commands = Typer()
