import sys
from types import SimpleNamespace

import pytest

from flowstand.cli import main
from tests.rigs.virtual_lab import virtual_lab


@pytest.fixture
def lab(tmp_path):
    with virtual_lab(tmp_path / "lab", tmp_path / "locks") as lab:
        lab.a, lab.b = lab.folder / "a.toml", lab.folder / "b.toml"
        yield lab


@pytest.fixture
def command(monkeypatch, capsys):
    """The command line in this process, where it meets the virtual lab."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["flowstand", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err)

    return run
