"""Looking for a pump that was not found running where it should be. Nothing is written.

A rig at rest is no proof: the power cut may have stopped it, or its adapter may have changed places with
another's. So before such an alarm ends, the other rigs that could pass for this one are read too.
"""

from contextlib import suppress
from pathlib import Path

from flowstand.daq.safety.duty import Observation
from flowstand.daq.safety.safe_state import Verdict
from flowstand.daq.safety.standstill import Past
from flowstand.errors import FlowstandError
from flowstand.live import hardware
from flowstand.live.connections import duty_of
from flowstand.live.stopping.known_pumps import KnownPumps, Pump
from flowstand.live.stopping.ports import Ports
from flowstand.live.stopping.stand_files import Output, StandFile, place_of, real_path
from flowstand.standfile.stand import Stand

PATIENCE = 3.0  # seconds, for a port that a check or another stop has for a moment


def look(stand: Stand, past: Past, ports: Ports) -> Observation | None:
    """Read the stand's actuator and flow. None if it does not answer, or if a station has its ports."""
    duty = duty_of(stand)
    with suppress(FlowstandError), ports.taken(duty.buses, PATIENCE) as buses:
        return duty.look(buses, hardware.clock(), past)
    return None


def _lookalikes(known: KnownPumps, pump: Pump) -> list[StandFile]:
    """List the stands whose actuator would answer in this one's place, if they have no alarm or station."""
    wirings = [(each.unit, each.register) for each in (pump.old_output, pump.new_output) if each]
    covered = {pump.output, *(other.output for other in known.pumps)}
    simulated = set(map(real_path, known.scope.simulated))
    found: dict[Output, StandFile] = {}
    for file in known.files.values():
        if file.output and file.output not in covered and (file.output.unit, file.output.register) in wirings:
            was_real = any(Path(record.stand_file) == file.path for record in known.records)
            if was_real or file.path not in simulated:
                found.setdefault(file.output, file)
    return list(found.values())


def _earlier_floor(known: KnownPumps, file: StandFile, pump: Pump) -> Past:
    """Find what this other stand is known to leak. What it has shown since may be the lost pump's flow."""
    records = (record for record in known.records if Path(record.stand_file) == file.path)
    return next((r.past for r in records if r.started and r.started < (pump.record.started or 0)), Past())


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
        is_another = pump.file is None or not (pump.is_of(file) or pump.has_moved)
        if is_another and pump.shares_output_with(file):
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
        if (seen := look(file.stand, _earlier_floor(known, file, pump), ports)) and seen.flows:
            return Verdict(
                "unconfirmed",
                f"{found}, but there is at {place_of(file.stand)}, which {file.path.name} names. "
                "If the adapters have changed places, that is this pump: "
                "correct the ports, or stop that stand",
            )
    return None
