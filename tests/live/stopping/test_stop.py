import os
import re
import select
import sys
import threading

import psutil
import pytest

from flowstand.daq.safety.safe_state import NOT_SAFE
from flowstand.errors import InputError
from flowstand.live.connections import Simulated
from flowstand.live.session import Work
from flowstand.live.start import open_session
from flowstand.live.stopping.stop import rehearse_stop, stop_stand
from flowstand.sim.faults import Fault
from flowstand.standfile.stand import load_stand
from tests.rigs.guarded import ENDLESS, flow, has_ended, left_on, sweeping
from tests.rigs.stands import flowstand, log_of, served, stand_file, sweep_of, wait_for


def test_command_stops_a_pump_that_was_left_on_and_needs_no_database(tmp_path):
    (tmp_path / "stand.db").write_text("not a database")
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        assert "the flow has stopped" in flowstand("stop", path).stdout
        assert flow(simulation) < 0.02
    assert (tmp_path / "stand.db").read_text() == "not a database"


@pytest.mark.parametrize("held", [14_000, 4000])
def test_flow_that_goes_on_is_a_failure_whatever_the_register_held(tmp_path, held):
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        simulation.instruments.faults.append(Fault("local_control"))
        simulation.instruments.write("dac", 0, [held])
        (stopped,) = stop_stand(path)
    assert not stopped.safe
    assert re.search(f"{NOT_SAFE}.*the flow has (not stopped|risen)", stopped.message)
    assert "STOP THE PUMP BY HAND" in log_of(path)


def test_trickle_passes_for_a_leak_where_no_alarm_stands(tmp_path):
    stand = load_stand(stand_file(tmp_path, extra='[simulation.valve]\nleak = "12 %"'))
    assert "slight and steady" in rehearse_stop(stand).message


def test_stop_that_is_not_left_to_watch_still_writes_and_does_not_claim_success(tmp_path):
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        (stopped,) = stop_stand(path, going_on=lambda _: False)
        assert (stopped.safe, "not seen to stop" in stopped.message) == (False, True)
        assert simulation.instruments.plant.drive == 0


@pytest.mark.parametrize("simulated", [None, Simulated(20)])
def test_running_station_is_aborted(tmp_path, simulated):
    outcomes, flowing = [], threading.Event()

    def station(path):
        with open_session(load_stand(path), sweep_of("12000"), simulated) as live:
            live.viewers.append(lambda record: getattr(record, "drive", None) and flowing.set())
            outcomes.append(live.run())

    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        (thread := threading.Thread(target=station, args=(path,))).start()
        assert flowing.wait(60)
        # A real station is found by its port, whatever its stand file is called.
        other = path if simulated else tmp_path / "copy.toml"
        other.write_bytes(path.read_bytes())
        (stopped,) = [rehearse_stop(load_stand(other))] if simulated else stop_stand(other)
        assert "the flow has stopped" in stopped.message
        thread.join()
        assert flow(simulation) < 0.02
    assert (outcomes[0].status, outcomes[0].message) == ("aborted", "aborted by 'flowstand stop'")


def test_hung_station_is_ended_by_its_guard_when_it_is_asked_to_stop(tmp_path):
    patient = '[interlock.instruments_lost]\ntrip = "1 h"'
    line = "tcp" if sys.platform == "win32" else "serial"
    with (
        served(tmp_path, line, ENDLESS, patient) as (path, simulation),
        sweeping(path, simulation) as (station, guard),
    ):
        psutil.Process(station.pid).suspend()
        assert "the flow has stopped" in stop_stand(path)[0].message
        wait_for(lambda: has_ended(guard))
        assert (station.poll() is not None, flow(simulation) < 0.02) == (True, True)


def test_stand_with_no_actuator_cannot_be_stopped(tmp_path):
    path = stand_file(tmp_path, without=["actuator"])
    assert "stop the flow by hand" in flowstand("stop", path, status=2).stderr
    assert rehearse_stop(load_stand(path)).outcome == "no_actuator"


@pytest.mark.parametrize("work", [Work(duration=2), Work(resume=True)])
def test_station_with_a_damaged_database_stops_a_pump_that_was_left_on(tmp_path, work):
    (tmp_path / "stand.db").write_text("not a database" * 100)
    with served(tmp_path, "tcp", ENDLESS) as (path, simulation):
        left_on(simulation)
        with (
            pytest.raises(InputError, match=r"stand\.db.*left on.*has stopped"),
            open_session(load_stand(path), work),
        ):
            pytest.fail("it must not open")
        assert flow(simulation) < 0.02


@pytest.mark.skipif(sys.platform == "win32", reason="fills a pipe without waiting")
def test_station_whose_output_nobody_reads_ends_when_it_is_told_to(tmp_path):
    unread, pipe = os.pipe()
    with (
        served(tmp_path, "tcp", ENDLESS) as (path, simulation),
        sweeping(path, simulation, stdout=pipe, stderr=pipe) as (station, _),
    ):
        while select.select([], [pipe], [], 0)[1]:
            os.write(pipe, b" " * 4096)
        station.terminate()
        assert (station.wait(60), flow(simulation) < 0.02) == (1, True)
    os.close(unread), os.close(pipe)
