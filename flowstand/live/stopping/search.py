"""Looking for a pump that was not found running where it should be. Nothing is written.

A rig at rest is no proof: the power cut may have stopped it, or its adapter may have changed places with
another's. So before such an alarm ends, the other rigs that could pass for this one are read too.
"""

from contextlib import suppress
from pathlib import Path

from flowstand.daq.safety.duty import Observation
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past, pooled
from flowstand.errors import FlowstandError
from flowstand.live import hardware
from flowstand.live.connections import duty_of
from flowstand.live.stopping.known_pumps import KnownPumps, Pump
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.records import PumpRecord, RecordError, save_verdict
from flowstand.live.stopping.stand_files import Output, StandFile, new_record, place_of, real_path
from flowstand.standfile.stand import Stand

PATIENCE = 3.0  # seconds, for a port that a check or another stop has for a moment


def look(stand: Stand, past: Past, ports: Ports) -> Observation | None:
    """Read the stand's actuator and flow. None if it does not answer, or if a station has its ports."""
    duty = duty_of(stand)
    with suppress(FlowstandError), ports.taken(duty.buses, PATIENCE) as buses:
        return duty.look(buses, hardware.clock(), past)
    return None


def _lookalikes(known: KnownPumps, pump: Pump) -> list[StandFile]:
    """List the stands whose actuator could answer in this one's place, if they have no alarm or station."""
    registers = [each.register for each in (pump.old_output, pump.new_output) if each]
    covered = {pump.output, *(other.output for other in known.pumps)}
    simulated = set(map(real_path, known.scope.simulated))
    found: dict[Output, StandFile] = {}
    for file in known.files.values():
        is_real = file.path not in simulated or _last_record(known, file)
        if is_real and file.output and file.output not in covered and file.output.register in registers:
            found.setdefault(file.output, file)
    return list(found.values())


def _last_record(known: KnownPumps, file: StandFile) -> PumpRecord | None:
    records = (record for record in known.records if Path(record.stand_file) == file.path)
    return max(records, key=lambda record: record.changed, default=None)


def _flows_at(known: KnownPumps, file: StandFile, pump: Pump, ports: Ports) -> bool:
    """Whether water flows at this other stand.

    If that stand was seen to while this pump's record stood, the two may have been taken for each other. Then
    what it showed is no evidence of a leak, and a flow there is an alarm of its own.
    """
    assert file.stand
    record = _last_record(known, file)
    overlaps = record is not None and record.changed > pump.record.created
    seen = look(file.stand, record.past if record and not overlaps else Past(), ports)
    if seen and seen.flows and overlaps:
        verdict = Verdict("unconfirmed", f"water flows at {place_of(file.stand)}, with no station on it")
        with suppress(RecordError):
            save_verdict(new_record(file.stand), verdict, pooled([pump.record.past]))
    return bool(seen and seen.flows)


def two_files_one_port(pumps: list[Pump], stand: Stand) -> Verdict:
    names = " and ".join(sorted({pump.file.path.name for pump in pumps if pump.file}))
    return Verdict(
        "unconfirmed",
        f"the files {names} both name {place_of(stand)}, but they are two pumps, and not both were seen "
        "to stop: correct the ports",
    )


def running_at_old_address(known: KnownPumps, pump: Pump, ports: Ports, flowing_only: bool) -> Verdict | None:
    if pump.recorded is None or not pump.has_moved or known.owner_of_old_address(pump):
        return None
    seen = look(pump.recorded, pump.record.past, ports)
    if seen and (seen.flows or (seen.driven and not flowing_only)):
        return Verdict("unconfirmed", f"a pump is running at {place_of(pump.recorded)}, where this stand was")
    return None


def doubt_about(known: KnownPumps, pump: Pump, at_rest: Stand, ports: Ports) -> Verdict | None:
    """Say why the rig that was found at rest may not be this pump's, or None if nothing suggests that."""
    found = f"there is no flow at {place_of(at_rest)}"
    if pump.file and pump.file.problem:
        return Verdict(
            "unconfirmed",
            f"{found}, but its stand file may name another port by now, and cannot be read: "
            f"{pump.file.problem}",
        )
    for file in known.files.values():
        if (pump.file is None or pump.was_apart_from(file)) and pump.shares_output_with(file):
            return Verdict(
                "unconfirmed",
                f"{found}, but {file.path.name} now names that port: it may be that stand's rig",
            )
    readable = {file.path.name for file in known.files.values() if file.stand}
    if pump.file is None and (missing := sorted(set(pump.record.other_stands) - readable)):
        return Verdict(
            "unconfirmed", f"{found}, but its stand file has gone, and it may be the rig of {missing[0]}"
        )
    if doubt := running_at_old_address(known, pump, ports, flowing_only=False):
        return doubt
    for file in _lookalikes(known, pump):
        assert file.stand
        if _flows_at(known, file, pump, ports):
            return Verdict(
                "unconfirmed",
                f"{found}, but there is at {place_of(file.stand)}, which {file.path.name} names. That may be "
                "this pump: stop that stand too, and see that each file names its own rig",
            )
    return None
