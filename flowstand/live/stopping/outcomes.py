"""What a stop has achieved: the records are brought up to date, and each stand gets one answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias

from flowstand.daq.safety.duty import Attempt
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.live.stopping.known_pumps import KnownPumps, Pump, contested
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.records import PumpRecord, RecordError, latest, save_verdict, set_aside
from flowstand.live.stopping.search import doubt_about, two_files_one_port
from flowstand.live.stopping.stand_files import StandFile, new_record, place_of
from flowstand.live.stopping.targets import Target
from flowstand.live.stopping.visits import NOT_ENDED, is_recorded_to
from flowstand.live.whereabouts import Whereabouts
from flowstand.recordings.recording import snapshot_stand
from flowstand.standfile.stand import Stand
from flowstand.storage.database import Database
from flowstand.storage.samples import was_driven
from flowstand.storage.sessions import find_session, last_verdict

# found_at_rest: there is no flow, but nothing shows that this is the rig that was left running.
# circulating: the safe value is one that lets the flow go on. unusable: there is no readable stand to go by.
Outcome: TypeAlias = Literal[
    "stopped", "lowest", "found_at_rest", "circulating", "no_actuator", "unusable", "unconfirmed"
]

LOOK_AT_ALL = "If ports have changed, look at every rig: one may have been stopped under another's name"


@dataclass(frozen=True)
class Stopped:
    stand: str
    outcome: Outcome
    message: str
    simulated: bool = False

    @property
    def safe(self) -> bool:
        return self.outcome in ("stopped", "lowest", "found_at_rest")


def judged(stand: Stand, verdict: Verdict) -> Stopped:
    """Turn a verdict into an answer. A safe value that lets the flow go on has stopped nothing."""
    if not verdict.is_confirmed:
        return Stopped(stand.name, "unconfirmed", verdict.message)
    if stand.actuator and stand.actuator.warning:
        return Stopped(stand.name, "circulating", f"{verdict.words}. {stand.actuator.warning}")
    return Stopped(stand.name, "stopped" if verdict.kind == "stopped" else "lowest", verdict.words)


def without_actuator(stand: Stand, station_has_ended: bool) -> Stopped:
    station = "No station is running on it now" if station_has_ended else "Its station has not ended"
    message = f"it has no pump or valve that flowstand can set, so stop the flow by hand. {station}"
    return Stopped(stand.name, "no_actuator", message)


def as_it_ended(database: Path, station: Whereabouts) -> Stopped:
    """Say how a session ended whose flow only its station saw: a simulated one, or one with no record."""
    opened = Database(database)
    session = find_session(opened, station.session)
    stand, event = snapshot_stand(session), last_verdict(opened, session)
    prefix = "in the simulation, " if station.simulated else ""
    if session.status == "running":
        found = judged(stand, NOT_ENDED)
    elif event and event.level == "alarm":
        found = Stopped(stand.name, "unconfirmed", prefix + event.message)
    elif event and (event.level == "info" or was_driven(opened, session.id)):
        found = judged(
            stand, Verdict("stopped" if event.level == "info" else "lowest", prefix + event.message)
        )
    elif station.simulated:
        ended = f"the simulated session {session.id} has ended, and its flow with it"
        found = judged(stand, Verdict("stopped", ended))
    elif stand.actuator is None:
        found = without_actuator(stand, True)
    else:
        found = judged(stand, Verdict("unconfirmed", "its session has ended, and did not see the flow stop"))
    return replace(found, stand=station.name, simulated=station.simulated)


@dataclass
class OutcomeBuilder:
    """Of one target. `here` is the try at its stand's address, and `before` those at old ones, by record."""

    target: Target
    here: Attempt | None
    before: Mapping[str, Attempt]
    known: KnownPumps
    ports: Ports
    _verdicts: list[Verdict] = field(default_factory=list)
    _remarks: list[str] = field(default_factory=list)
    _found_at_rest: bool = False

    def outcome(self) -> Stopped:
        target, here = self.target, self.here
        left = self.known.left_running_at(target.output) or [
            pump for pump in target.pumps if pump.output is None and not pump.has_station
        ]
        self._settle_alarms(left)
        self._hear_stations()
        if here:
            self._settle_stand(here, has_record=any(pump.record.id not in self.before for pump in left))
        found = self._answer()
        for database, station in target.stations.items():
            if not any(pump.has_station for pump in target.pumps):
                ended = as_it_ended(database, station)
                found = ended if found.outcome == "unusable" or ended.outcome == "unconfirmed" else found
        return found

    def _settle_alarms(self, left: list[Pump]) -> None:
        """Each pump that was found running accounts for one alarm, and for no more."""
        here, stand = self.here, self.target.stand
        found_running = bool(here and here.found_driven)
        if (rivals := contested(left)) and here and stand:
            tries = [here, *(self.before[p.record.id] for p in rivals if p.record.id in self.before)]
            failed = [each.verdict for each in tries if not each.verdict.is_confirmed]
            if failed or len(tries) - 1 + found_running < len(rivals):
                for pump in rivals:
                    self._note(
                        pump.record, (failed or [two_files_one_port(rivals, stand)])[0], pump.record.past
                    )
                left, found_running = [pump for pump in left if pump not in rivals], False
        for pump in sorted(left, key=lambda pump: (pump.new_output is None, pump.has_moved)):
            if attempt := self.before.get(pump.record.id):
                self._note(pump.record, attempt.verdict, attempt.past)
            else:
                self._settle(pump, found_running)
                found_running = False

    def _settle(self, pump: Pump, found_running: bool) -> None:
        here, stand, record = self.here, self.target.stand, pump.record
        if here is None or stand is None:
            owner = self.known.owner_of_old_address(pump)
            if owner and pump.recorded:
                why = f"{place_of(pump.recorded)}, where it was, now belongs to {owner.path.name}"
            else:
                why = "its record cannot be used"
            file = pump.file.problem if pump.file else "its stand file has gone"
            words = f"nothing was written: {why}, and {file or 'its stand file names no actuator'}"
            return self._note(record, Verdict("unconfirmed", words), record.past)
        if here.verdict.is_confirmed and not found_running:
            if doubt := doubt_about(self.known, pump, stand, self.ports):
                return self._note(record, doubt, record.past)
            if pump.has_moved or record.verdict is None or record.verdict.kind == "unconfirmed":
                self._found_at_rest = True
        if here.found_driven is None and not here.verdict.is_confirmed:
            advice = f". {LOOK_AT_ALL}" if record.other_stands else ""
            return self._note(record, replace(here.verdict, words=here.verdict.words + advice), record.past)
        self._note(record, here.verdict, here.past)

    def _hear_stations(self) -> None:
        for pump in self.target.pumps:
            record = latest(pump.record)
            if pump.has_station and record.station_lock.is_held():
                self._verdicts.append(NOT_ENDED)
            elif pump.has_station and record.verdict and record.verdict.is_confirmed:
                self._verdicts.append(record.verdict)

    def _settle_stand(self, here: Attempt, has_record: bool) -> None:
        stand, verdict = self.target.stand, here.verdict
        assert stand
        silent = here.found_driven is None and verdict.kind == "unconfirmed" and verdict is not NOT_ENDED
        if verdict.is_confirmed:
            self._verdicts.append(verdict)
            try:
                for path in self.known.unreadable_of([StandFile(stand.path, stand)]):
                    set_aside(path)
            except RecordError as error:
                self._remarks.append(f"Its alarm stays: {error}")
        elif silent and self._verdicts and all(each.is_confirmed for each in self._verdicts):
            self._remarks.append(f"Nothing answers at {place_of(stand)}, which its stand file names now")
        elif not has_record and (here.found_driven or verdict.kind == "flowing"):
            self._note(replace(new_record(stand), may_be_running=True), verdict, here.past)
        else:
            self._verdicts.append(verdict)

    def _note(self, record: PumpRecord, verdict: Verdict, past: Past) -> None:
        self._verdicts.append(verdict)
        try:
            save_verdict(record, verdict, past)
        except RecordError as error:
            self._remarks.append(f"This could not be noted: {error}")

    def _answer(self) -> Stopped:
        target, stand = self.target, self.target.stand
        if not self._verdicts and stand:
            return without_actuator(stand, not any(map(is_recorded_to, target.databases)))
        if not self._verdicts:
            return Stopped(
                target.name, "unusable", f"nothing was stopped: {target.problem or 'it has no actuator'}"
            )
        # The gravest speaks for the stand: an alarm, else a flow that was not watched, else one at its floor.
        verdict = min(
            self._verdicts, key=lambda each: (each.is_confirmed, not each.is_alarm, each.kind != "lowest")
        )
        described = stand or next((pump.recorded for pump in target.pumps if pump.recorded), None)
        found = (
            judged(described, verdict) if described else Stopped(target.name, "unconfirmed", verdict.message)
        )
        if stand and self._found_at_rest and found.safe:
            self._remarks.insert(
                0,
                f"The rig at {place_of(stand)} was found that way, and nothing shows whether it is the "
                "same one: if cables or adapters have been changed, look at the pump",
            )
            found = replace(found, outcome="found_at_rest" if found.outcome == "stopped" else found.outcome)
        return replace(found, stand=target.name, message=". ".join([found.message, *self._remarks]))
