"""Commands that sum a session up: report and fit."""

from typer import Typer

commands = Typer()
