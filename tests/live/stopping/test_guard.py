import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from flowstand.daq.commands import Command
from flowstand.daq.safety.standstill import Past
from flowstand.live.connections import hook_up
from flowstand.live.session import Work
from flowstand.live.start import open_session
from flowstand.live.stopping import guarding
from flowstand.live.stopping.guarding import Guarding, orders_for
from flowstand.live.stopping.stand_files import new_record
from flowstand.recordings.recording import Recording
from flowstand.sim.faults import Fault
from flowstand.standfile.stand import load_stand
from tests.rigs.guarded import ENDLESS, NOTIFY, flow, has_ended, inbox_in, left_on, sweeping
from tests.rigs.stands import log_of, served, stand_file, wait_for

LINE = "tcp" if sys.platform == "win32" else "serial"


def orders(path):
    stand = load_stand(path)
    return orders_for(stand, None, new_record(stand))


def test_killed_station_is_made_safe_logged_and_notified_and_nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with (
        inbox_in(tmp_path) as inbox,
        served(tmp_path, LINE, ENDLESS, NOTIFY) as (path, simulation),
        sweeping(path, simulation) as (station, guard),
    ):
        station.kill()
        wait_for(lambda: has_ended(guard))
        assert flow(simulation) < 0.02
    (told,) = (message["message"] for message in inbox.messages)
    assert "the station has died" in told
    assert "the flow has stopped" in told
    assert told in log_of(path)
    assert Recording.open(tmp_path / "stand.db").session.status == "interrupted"


def test_hung_station_is_ended_and_made_safe_but_not_before_ten_seconds(tmp_path):
    with (
        served(tmp_path, LINE, ENDLESS) as (path, simulation),
        sweeping(path, simulation) as (station, guard),
    ):
        began = time.monotonic()
        psutil.Process(station.pid).suspend()
        wait_for(lambda: flow(simulation) < 0.02)
        assert time.monotonic() - began > 9
        wait_for(lambda: has_ended(guard))
        assert station.poll() is not None
    assert "the station hung" in log_of(path)


def test_guard_that_cannot_stop_the_flow_says_so(tmp_path):
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        simulation.instruments.faults.append(Fault("local_control"))
        with closing(Guarding(orders(path))) as guard:
            guard.process.stdin.close()
            guard.process.wait(60)
    assert "STOP THE PUMP BY HAND" in log_of(path)


def test_guard_writes_the_safe_value_and_then_gives_way_to_the_next_station(tmp_path):
    slow = ENDLESS | {'time_constant = "2 s"': 'time_constant = "10 min"'}
    with served(tmp_path, LINE, slow, '[simulation]\npump_time_constant = "0.1 s"') as (path, simulation):
        left_on(simulation)
        simulation.instruments.faults.append(Fault("local_control"))  # so that it would watch for long
        stand = load_stand(path)
        with closing(Guarding(orders(path))) as guard:
            guard.process.stdin.close()
            with hook_up(stand, None) as hookup:
                assert hookup.actuator(stand).read() == pytest.approx(4e-3)
            guard.process.wait(60)
    assert "has taken over" in log_of(path)


def test_time_in_which_the_guard_stood_still_too_is_not_held_against_the_station(tmp_path):
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as station:
            brief = replace(orders(path), pid=station.pid, hang=3.0)
            with closing(Guarding(brief)) as guard:
                (process := psutil.Process(guard.process.pid)).suspend()
                time.sleep(4)
                process.resume()
                time.sleep(0.3)
                guard.pulse_with(time.monotonic_ns, Past())
            assert station.poll() is None
            station.communicate(b"\n")
        assert flow(simulation) > 0.4
    assert log_of(path) == ""


def test_guard_that_is_killed_is_replaced_and_an_ordinary_end_leaves_none(tmp_path):
    with served(tmp_path, "tcp", ENDLESS) as (path, _), open_session(load_stand(path), Work()) as live:
        (thread := threading.Thread(target=live.run)).start()
        try:
            first = wait_for(lambda: live.guarding and live.guarding.process)
            first.kill()
            second = wait_for(lambda: (now := live.guarding.process) is not first and now)
        finally:
            live.commands.send(Command("stop"))
            thread.join()
    assert second.returncode == 0
    assert "guard: " not in log_of(path)


def test_station_whose_guard_does_not_start_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(guarding, "COMMAND", [sys.executable, "-c", "pass"])
    with (
        served(tmp_path, "tcp", ENDLESS) as (path, _),
        open_session(load_stand(path), Work(duration=0.2)) as live,
    ):
        live.run()
    assert "THERE IS NO GUARD" in log_of(path)


@pytest.mark.parametrize(("lost", "hang"), [("", 30), ('trip = "3 s"', 10), ('trip = "2 min"', 120)])
def test_hang_lasts_as_long_as_lost_instruments_and_ten_seconds_at_least(tmp_path, lost, hang):
    path = stand_file(tmp_path, extra=f"[interlock.instruments_lost]\n{lost}")
    assert orders(path).hang == hang


def test_guard_imports_nothing_heavy():
    code = "import sys, flowstand.live.stopping.guard; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not modules & {"numpy", "pint", "pydantic", "sqlalchemy", "sqlite3", "apprise", "typer"}
