"""The stand files and profiles that come with flowstand."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel, and beside it in a clone.
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


def shipped_stands() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIG.glob("*.toml"))}


def shipped_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "profiles").glob("*.toml"))}
