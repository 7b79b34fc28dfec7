"""Commands that exchange files: import and export."""

from typer import Typer

commands = Typer()
