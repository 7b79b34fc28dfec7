from types import SimpleNamespace

import psutil

from flowstand.live.session import Work
from tests.rigs.virtual_lab import virtual_lab


def test_warning_stands_while_the_pc_is_on_its_battery(tmp_path, monkeypatch):
    battery, standing = SimpleNamespace(), []
    monkeypatch.setattr(psutil, "sensors_battery", lambda: battery, raising=False)
    with virtual_lab(tmp_path, tmp_path / "locks") as lab:
        station = lab.start("a.toml", Work())
        for battery.power_plugged in (True, None, False, True):
            station.scan(35)
            standing.append([alarm.kind for alarm in station.live.monitor.snapshot().alarms])
    assert standing == [[], [], ["on_battery"], []]
