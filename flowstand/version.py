"""The version that is installed."""

from importlib.metadata import version


def software_version() -> str:
    return version("flowstand")
