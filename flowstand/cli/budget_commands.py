"""An uncertainty budget with no hardware."""

from typer import Typer

commands = Typer()
