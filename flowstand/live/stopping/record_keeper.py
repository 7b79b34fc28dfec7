"""A station's side of the pump's record: it takes its stand's alarms over, and keeps the record true."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from flowstand.daq.journal import Journal
from flowstand.daq.records import Record, Scan
from flowstand.daq.safety.safe_state import SafeState, Verdict
from flowstand.daq.safety.standstill import Past, pooled
from flowstand.live.connections import Hookup
from flowstand.live.stopping import records
from flowstand.live.stopping.known_pumps import KnownPumps, Pump, contested
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.records import PumpRecord, RecordError
from flowstand.live.stopping.search import doubt_about, running_at_old_address, two_files_one_port
from flowstand.live.stopping.stand_files import StandFile, new_record, place_of, real_path
from flowstand.standfile.stand import Stand
from flowstand.storage.sessions import Session

UNRECORDED = "after a power cut, nothing will warn that the pump runs on"


class RecordKeeper:
    """`past` is what the station starts from. As a viewer, it notes when the flow has been seen to stop."""

    def __init__(self, stand: Stand, session: Session) -> None:
        self.record, self.past = new_record(stand, session), Past()
        self._stand = stand
        self._notices: list[tuple[str, str]] = []  # the kind and message of events, until there is a journal
        self._journal: Journal | None = None
        self._safety: SafeState | None = None
        self._failed = False

    @contextmanager
    def attending(self, known: KnownPumps, hookup: Hookup) -> Iterator[None]:
        """While the block runs, this pump has a station on it, and so raises no alarm."""
        lock = self.record.station_lock
        try:
            with lock.held("this record has a station already"):
                self._take_over(known, hookup)
                yield
        finally:
            with suppress(OSError):
                lock.path.unlink()

    def _take_over(self, known: KnownPumps, hookup: Hookup) -> None:
        stand, file = self._stand, StandFile(real_path(self._stand.path), self._stand)
        actuator = hookup.actuator(stand)
        assert actuator
        actuator.look()
        driven = actuator.found_driven
        left = sorted(known.left_running_at(file.output), key=lambda p: (p.new_output is None, p.has_moved))
        taken: list[PumpRecord] = []
        for pump in left:
            if pump in (rivals := contested(left)):
                doubt: Verdict | None = two_files_one_port(rivals, stand)
            else:
                doubt = self._doubt(known, pump, Ports(hookup.buses.values()), driven, not (taken or rivals))
            if doubt:
                self._notices.append(("pump_unaccounted", f"an earlier alarm stands: {doubt.words}"))
                with suppress(RecordError):
                    records.save_verdict(pump.record, doubt, pump.record.past)
            else:
                taken.append(pump.record)
        unreadable = known.unreadable_of([file])
        if (pasts := [*(pump.record.past for pump in left), *(Past() for _ in unreadable)]) or driven:
            self.past = pooled(pasts) if pasts else Past(driven=True)
            message = (
                "the pump may have been left running: it counts as running until its flow is seen to stop"
            )
            self._notices.append(("pump_left_running", message))
        if self._save(replace(self.record, may_be_running=self.past.driven, past=copy.deepcopy(self.past))):
            with suppress(RecordError):  # their alarms live on in this station's record
                for record in taken:
                    records.save(replace(record, may_be_running=False))
                for path in unreadable:
                    records.set_aside(path)
            records.drop_superseded(self.record)

    def _doubt(
        self, known: KnownPumps, pump: Pump, ports: Ports, driven: bool | None, first: bool
    ) -> Verdict | None:
        """Say why this station's pump may not be that one. A driven output accounts for one alarm only."""
        if driven is None and pump.has_moved:
            return Verdict("unconfirmed", f"the actuator does not answer at {place_of(self._stand)}")
        if driven and first:
            return running_at_old_address(known, pump, ports, flowing_only=True)
        return doubt_about(known, pump, self._stand, ports)

    def follow(self, safety: SafeState, journal: Journal) -> None:
        self._safety, self._journal = safety, journal
        safety.actuator.before_driving = self._note_drive
        journal.add_viewer(self)
        self._tell()

    def __call__(self, record: Record) -> None:
        safety = self._safety
        if isinstance(record, Scan) and safety and safety.past.driven:
            verdict = safety.verdict if safety.actuator.is_safe else None
            if (running := not (verdict and verdict.is_confirmed)) != self.record.may_be_running:
                past = copy.deepcopy(safety.past)
                self._save(replace(self.record, may_be_running=running, verdict=verdict, past=past))

    def _note_drive(self) -> None:
        assert self._safety
        if not self.record.may_be_running or self.record.verdict:
            self._save(
                replace(self.record, may_be_running=True, verdict=None, past=self._safety.once_driven())
            )

    def conclude(self, verdict: Verdict, past: Past) -> None:
        try:
            self.record = records.save_verdict(self.record, verdict, past)
        except RecordError as error:
            self._fail(error)

    def _save(self, record: PumpRecord) -> bool:
        self.record = record
        try:
            self.record = records.save(record)
        except RecordError as error:
            self._fail(error)
            return False
        return True

    def _fail(self, error: RecordError) -> None:
        if not self._failed:
            self._failed = True
            self._notices.append(("no_pump_record", f"{error}: {UNRECORDED}"))
            self._tell()

    def _tell(self) -> None:
        while self._journal and self._notices:
            kind, message = self._notices.pop(0)
            self._journal.event(kind, message, "warning", "record" if kind == "no_pump_record" else None)
