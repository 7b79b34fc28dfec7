"""Whatever a lab may do to two rigs, in any order. What flowstand says is held against the true flow.

One thing is left out, as no reading can show it: a pump at an address that no stand file names, while the
files give no sign that another rig has taken its place.
"""

import shutil
import sys
from collections import Counter
from contextlib import ExitStack
from itertools import count

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from flowstand.daq.safety.safe_state import AT_SAFE
from flowstand.live.connections import Simulated
from flowstand.live.session import Work
from flowstand.live.start import open_session
from flowstand.live.stopping.alarms import alarms_of
from flowstand.live.stopping.known_pumps import Scope
from flowstand.live.stopping.records import FOLDER_VARIABLE
from flowstand.live.stopping.stand_files import StandFile
from flowstand.live.stopping.stop import rehearse_stop, stop_stand
from flowstand.storage.database import Database
from tests.rigs.virtual_lab import virtual_lab
from tests.rigs.workbench import workbench

NAMES = "ab"
STANDS = st.integers(0, 1)
FLOWS = st.sampled_from([0.2, 0.2, 0.2, 0.0, None])  # to which a start runs on; None: it has not driven yet
NOTE = f"flowstand stop: {AT_SAFE}, and the flow has stopped"


class Workbench:
    """It lasts from one sequence to the next, unless it is restarted."""

    def __init__(self, folder):
        self._folder, self._open = folder, ExitStack()
        self.restart()

    def restart(self):
        self.close()
        self.http = self._open.enter_context(workbench(self._folder))

    def close(self):
        self._open.close()


class Lab(RuleBasedStateMachine):
    def __init__(self, root, bench, empty_database, tally):
        super().__init__()
        self.bench, self.tally, self.records, self.numbers = bench, tally, root / "pumps", count(5)
        for path in (*(root / "lab").iterdir(), self.records, root / "locks"):
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)
        self.open = ExitStack()
        self.lab = self.open.enter_context(virtual_lab(root / "lab", root / "locks"))
        self.paths = [self.lab.folder / f"{name}.toml" for name in NAMES]
        self.lagging = False  # whether the files have yet to follow a move
        self.misled = False  # whether a station or a stop has gone by such files, and so by a wrong name
        for name in NAMES:
            shutil.copy(empty_database, self.lab.folder / f"{name}.db")

    def teardown(self):
        """Whatever went before, Stop is true, and once the lab is mended it stops every pump."""
        with self.open:
            if sys.exception() is None and self.lab.stations:
                self.press_stop(None)
                self.water_with_no_station_has_an_alarm()
                self.mend_files()
                self.jam(0, 0.0), self.jam(1, 0.0)
                for chosen in (0, 1) if self.misled else ():  # an address is written only for its own stand
                    self.press_stop(chosen)
                self.misled = False
                self.press_stop(None)
                assert not any(rig.is_flowing for rig in self.lab.rigs)
                self.tally["sequences"] += 1

    def stand(self, i):
        return StandFile.read(self.paths[i]).stand

    def named_rig(self, i):
        return (stand := self.stand(i)) and self.lab.rig_named_by(stand)

    def alarms(self):
        return self.bench.http.get("/api/alarms").raise_for_status().json()["alarms"]

    def state(self):
        records = {path: path.read_bytes() for path in self.records.glob("*")}
        return records, [rig.writes for rig in self.lab.rigs], self.lab.running

    def correct(self, i):
        rig = self.lab.rigs[i]
        self.lab.write(self.paths[i].name, NAMES[i], rig.port, rig.unit)

    def correct_those_that_are_there(self):
        for i in range(2):
            if self.stand(i):
                self.correct(i)
        self.lagging = False

    # Sessions

    @initialize(i=STANDS, ending=st.sampled_from(["", "power cut", "power cut", "jam"]))
    def begin(self, i, ending):
        self.start(i, 0.2)
        if ending == "jam":
            self.jam(i, 0.09)
            self.abort(0)
        elif ending:
            self.cut_power(reset=False)

    @rule(flow=FLOWS)
    def resume(self, flow):
        self.start(NAMES.index(self.lab.stations[-1].stand.name[-1]), flow, resume=True)

    @rule(i=STANDS, flow=FLOWS)
    def start(self, i, flow, resume=False):
        if self.stand(i) and not any(each.stand.name == self.stand(i).name for each in self.lab.running):
            if any(each.rig is self.named_rig(i) for each in self.lab.running):
                return  # it would only be refused, after a second of real time
            self.misled |= self.lagging
            station = self.lab.start(self.paths[i], Work(resume=True) if resume else None)
            self.tally["resumes" if resume else "starts"] += station.is_alive
            if station.is_alive and flow is not None:
                station.drive_to(flow)

    def running(self, which):
        return self.lab.running[which % len(self.lab.running)]

    @precondition(lambda self: self.lab.running)
    @rule(which=STANDS)
    def abort(self, which):
        self.running(which).end()
        self.tally["aborts"] += 1

    @precondition(lambda self: self.lab.running)
    @rule(which=STANDS)
    def kill(self, which):
        self.running(which).kill()
        self.tally["kills"] += 1

    @precondition(lambda self: self.lab.running)
    @rule(reset=st.booleans())
    def cut_power(self, reset):
        """With `reset`, the rig's power goes too, and it comes back at rest."""
        for station in self.lab.running:
            station.cut_power()
            if reset:
                station.rig.set_by_hand(4)
        self.tally["power cuts"] += 1

    # Stop

    def judge(self, stands):
        """`stands` are Stop's answers, each with its stand's name and outcome."""
        self.lab.let_time_pass()
        self.tally["stops"] += 1
        self.misled |= self.lagging
        for name, outcome in stands:
            self.tally[f"said {outcome}"] += 1
            i = next((i for i in range(2) if name in (f"Stand {NAMES[i]}", self.paths[i].name)), None)
            rig = None if i is None else self.named_rig(i)
            # "Lowest" says that the water flows. With wrong files, another stand's jam may pass for a leak.
            calm = ("stopped", "found_at_rest", *(() if self.misled else ("lowest",)))
            assert not (outcome in calm and rig and rig.is_flowing), "it said stopped over a running pump"

    @rule(chosen=st.none() | STANDS)
    def press_stop(self, chosen):
        sound = (
            not self.lagging
            and all(map(self.stand, range(2)))
            and not any(r.is_jammed for r in self.lab.rigs)
        )
        body = {"stand": None if chosen is None else self.paths[chosen].name}
        answer = self.bench.http.post("/api/stop", json=body).raise_for_status().json()
        for station in self.lab.stations:
            station.join()
        self.judge([(each["stand"], each["outcome"]) for each in answer["stands"]])
        assert len({each["stand"] for each in answer["stands"]}) == len(answer["stands"]), "a stand twice"
        if answer["safe"]:
            assert not self.alarms(), "an alarm outlived a confirmed stop"
        if sound and not self.misled:
            assert answer["safe"], "a sound lab could not be stopped"

    @rule(i=STANDS)
    def command_stop(self, i):
        own, others = self.named_rig(i), self.named_rig(1 - i)
        foreign = others if others is not own and all(s.rig is not others for s in self.lab.running) else None
        writes = foreign and foreign.writes
        outcomes = stop_stand(self.paths[i])
        for station in self.lab.running:
            if station.is_ending:
                station.join()
        self.judge([(each.stand, each.outcome) for each in outcomes])
        assert writes == (foreign and foreign.writes), "it wrote to another stand's address"
        if all(each.safe for each in outcomes):
            assert not alarms_of(Scope.of_stand(self.paths[i])), "an alarm outlived a confirmed stop"

    @precondition(lambda self: not self.lab.running)
    @rule()
    def stop_by_hand(self):
        for rig in self.lab.rigs:
            rig.jam(0.0)
            rig.set_by_hand(4)
        for left, alarm in reversed(list(enumerate(self.alarms()))):
            self.bench.http.post("/api/seen-to", json={"id": alarm["id"]}).raise_for_status()
            assert len(self.alarms()) == left

    # The rigs

    @rule(i=STANDS, share=st.sampled_from([0.09, 0.09, 0.4, 0.0]))
    def jam(self, i, share):
        if not share or self.lab.rigs[i].flow > 0.15:  # a valve sticks where it has been
            self.lab.rigs[i].jam(share)
            self.tally["jams"] += share > 0

    @precondition(lambda self: not self.lab.running)
    @rule(i=STANDS, what=st.sampled_from(["port", "unit"]), corrected=st.booleans())
    def move(self, i, what, corrected):
        self.correct_those_that_are_there()
        if what == "port":
            self.lab.rigs[i].port = f"COM{next(self.numbers)}"
        else:
            self.lab.rigs[i].give_unit(next(self.numbers))
        self.lagging = True
        self.tally["moves"] += 1
        if corrected:
            self.correct_those_that_are_there()

    @precondition(lambda self: not self.lab.running)
    @rule(corrected=st.sets(STANDS))
    def swap(self, corrected):
        self.correct_those_that_are_there()
        first, second = self.lab.rigs
        first.port, second.port = second.port, first.port
        self.follow(corrected)

    @precondition(lambda self: not self.lab.running)
    @rule(i=STANDS, corrected=st.sets(STANDS, min_size=1))
    def shift(self, i, corrected):
        """One rig takes the other's port, and that gets a new one."""
        self.correct_those_that_are_there()
        rig, other = self.lab.rigs[i], self.lab.rigs[1 - i]
        rig.port, other.port = other.port, f"COM{next(self.numbers)}"
        # Two files that have named one port during a session pass for two of one rig, and so give no sign.
        self.follow({0, 1} if self.misled else corrected)

    def follow(self, corrected):
        self.tally["swaps"] += 1
        if len(corrected) == 2 or not all(map(self.stand, range(2))):
            return self.correct_those_that_are_there()
        self.lagging = True
        for i in corrected:
            self.correct(i)

    # The files

    @rule()
    def mend_files(self):
        """Deleted and broken ones too."""
        self.correct(0), self.correct(1)
        self.lagging = False

    @rule(i=STANDS, what=st.sampled_from(["rename", "delete", "break"]))
    def change_file(self, i, what):
        if self.stand(i) is None:
            return
        self.tally["changed files"] += 1
        if what == "rename":
            self.paths[i] = self.paths[i].rename(self.lab.folder / f"renamed-{next(self.numbers)}.toml")
            return
        self.correct_those_that_are_there()
        if what == "delete":
            self.paths[i].unlink()
        else:
            self.paths[i].write_text("[fluid]\nname = water", encoding="utf-8")

    @rule(i=STANDS, what=st.sampled_from(["stop --sim", "run --sim", "note", "log", "backup", "database"]))
    def touch_nothing_real(self, i, what):
        before, stand, database = self.state(), self.stand(i), self.lab.folder / f"{NAMES[i]}.db"
        in_use = any(station.stand.database == database for station in self.lab.running)
        if what == "stop --sim" and stand:
            rehearse_stop(stand)
        elif what == "run --sim" and stand and not in_use:
            with open_session(stand, Work(duration=2, note=NOTE), Simulated(float("inf"))) as live:
                live.run()
        elif what == "note" and not in_use:
            self.bench.http.post(f"/session/{database.name}/1/api/sessions/1/notes", json={"text": NOTE})
        elif what == "log":
            database.with_suffix(".log").unlink(missing_ok=True)
        elif what == "backup" and database.exists():
            Database(database).backup(database.with_name(f"copy-{next(self.numbers)}.db"))
        elif what == "database" and not in_use and database.exists():
            database.rename(database.with_name(f"old-{next(self.numbers)}.db"))
        self.tally["rehearsals, notes, logs and databases"] += 1
        assert self.state() == before

    @rule()
    def restart_workbench(self):
        self.bench.restart()
        self.tally["restarts"] += 1

    @invariant()
    def water_with_no_station_has_an_alarm(self):
        self.lab.let_time_pass()
        alone = [r for r in self.lab.rigs if r.is_flowing and all(s.rig is not r for s in self.lab.running)]
        self.tally["steps"] += 1
        self.tally["steps with water and no station"] += bool(alone)
        assert not alone or self.alarms(), "water flows, with no station and no alarm"
        for i, rig in enumerate(self.lab.rigs):
            if rig in alone and self.stand(i) and not (self.lagging or self.misled):
                assert alarms_of(Scope.of_stand(self.paths[i])), "the stand's commands give no alarm"


def run_sequences(root, sequences, first_seed, steps=12, shrink=True):
    """Raises at the first sequence that breaks a rule. Returns a count of what was tried."""
    (root / "lab").mkdir(parents=True)
    tally, empty = Counter(), Database.for_recording(root / "empty.db").path
    chosen = settings(
        max_examples=sequences,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate, *([Phase.shrink] if shrink else [])],
        report_multiple_bugs=False,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(FOLDER_VARIABLE, str(root / "pumps"))
        bench = Workbench(root / "lab")
        try:
            run_state_machine_as_test(
                seed(first_seed)(lambda: Lab(root, bench, empty, tally)), settings=chosen
            )
        finally:
            bench.close()
    return tally
