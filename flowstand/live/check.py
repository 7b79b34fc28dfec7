"""Commissioning: read each instrument once, and say what is likely wrong. Nothing is written."""

import struct
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import get_args

from flowstand.analysis.diagnosis.codes import Diagnosis
from flowstand.daq.channel import Channel
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.decoding import decode, number_in
from flowstand.daq.modbus.drive import read_state
from flowstand.daq.modbus.line import BusError
from flowstand.daq.modbus.profile import ByteOrder
from flowstand.daq.poller import DeviceReader, Poll, Poller
from flowstand.daq.records import OK, Reading
from flowstand.daq.safety.actuator import IDLE, Actuator
from flowstand.daq.statuses import explain
from flowstand.live.connections import Hookup, Simulated, hook_up
from flowstand.live.flow_check import diagnose_flow
from flowstand.live.mends import ON_THE_WIRE, Mend, Probe
from flowstand.recordings.flags import FLAGS
from flowstand.standfile.stand import Stand
from flowstand.storage.location import location_warning


@dataclass(frozen=True)
class Finding:
    """Of one channel, or of the actuator. `current` is in A, and `value` is SI."""

    name: str
    source: str
    status: str
    problem: str | None = None
    registers: tuple[int, ...] = ()
    current: float | None = None
    value: float | None = None
    shown: str = ""
    mode: int | None = None
    device_unit: str | None = None
    mends: tuple[Mend, ...] = ()  # lines for the stand file; `problem` has them too


@dataclass(frozen=True)
class Check:
    findings: list[Finding]
    warnings: list[str]
    diagnoses: list[Diagnosis] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return all(finding.problem is None for finding in self.findings)


def _plausible(channel: Channel, raw: bytes, order: ByteOrder) -> bool:
    """A float in the wrong byte order is almost always absurdly large or small."""
    point = replace(channel.point, order=order, status=None)
    (signal, _), number = decode(point, raw), number_in(point, raw)
    if signal is None or 0 < abs(number) < 1e-12:
        return False
    if point.is_loop:
        return signal == 0 or 1e-5 < signal < 25e-3
    if channel.range and channel.span:
        inside = min(channel.range) - 0.1 * channel.span <= signal <= max(channel.range) + 0.1 * channel.span
        return inside and (number == 0 or abs(number * point.scale * point.unit.scale) > 1e-6 * channel.span)
    return number == 0 or 1e-6 < abs(number * point.scale) < 1e7


def _other_orders(channel: Channel, reading: Reading) -> dict[ByteOrder, float]:
    """The value in each byte order that makes sense of a reading which makes none as it is."""
    point, raw = channel.point, reading.raw
    if point.width == 1 or raw is None or reading.status == "wrong_mode":
        return {}
    if reading.status not in ("wrong_order", "unknown_order"):
        value = raw[: 2 * point.width]
        says_little = value.count(0) + value.count(0xFF) >= len(value) - 1
        if says_little or _plausible(channel, raw, point.order):
            return {}
    orders = [o for o in get_args(ByteOrder)[: 2 if point.either_order else 4] if _plausible(channel, raw, o)]
    values = {order: channel.read(raw, replace(point, order=order)).value for order in orders}
    return {order: value for order, value in values.items() if value is not None}


def _order_problem(channel: Channel, reading: Reading, device: str) -> tuple[str | None, tuple[Mend, ...]]:
    if not (values := _other_orders(channel, reading)):
        return None, ()
    shown = ", ".join(f"{order} gives {channel.unit.show(value)}" for order, value in values.items())
    unknown = reading.status == "unknown_order"
    lead = "its word order cannot be told" if unknown else f"implausible in byte order {channel.point.order}"
    mend = Mend(f"device.{device}", f'order = "{next(iter(values))}"')
    if len(values) > 1:
        return f"{lead}: {shown}. State the order that matches its display, like this {mend}", ()
    return f"{lead}: {shown}. If its display agrees, write this {mend}", (mend,)


def _finding(channel: Channel, reader: DeviceReader, poll: Poll) -> Finding:
    reading, point, failure = (
        poll.readings[channel.name],
        channel.point,
        poll.failures.get(reader.device.name),
    )
    if reading.status == "unknown_order":
        reading = replace(reading, raw=reader.undecided[channel.name])
    words = struct.unpack(f">{len(reading.raw or b'') // 2}H", reading.raw or b"")
    wrong = reader.wrong_mode(channel)
    mode = reader.modes.get((wrong or point.modes[-1]).register) if point.modes else None
    problem, mends = (str(failure), ()) if failure else _order_problem(channel, reading, reader.device.name)
    if reading.status == "wrong_mode" and wrong:
        problem = f"wrong mode: register {wrong.register.address} holds {mode}; {wrong.mend}"
    elif problem is None and reading.status != OK:
        problem = explain(reading.status)
    unit = point.unit_register.codes.get(words[-1]) if point.unit_register and words else None
    value = None if problem else reading.value
    shown = "" if value is None else channel.unit.show(value)
    status = "implausible" if problem and reading.status == OK else reading.status
    return Finding(
        channel.name,
        str(channel.source),
        status,
        problem,
        words,
        reading.current,
        value,
        shown,
        mode,
        unit.symbol if unit else None,
        mends,
    )


def _actuator_finding(actuator: Actuator, bus: Bus) -> Finding:
    settings = actuator.settings
    source = f"{settings.device.name}.{settings.point_name}"
    try:
        actuator.read()  # twice, since a write and its read-back follow each other as closely
        signal, state = actuator.read(), read_state(bus, settings.device)
    except BusError as error:
        return Finding("actuator", source, error.status, str(error))
    current = signal if settings.point.is_loop else None
    shown = (
        f"drive {settings.drive_at(signal):.0%}"
        + {True: ", running", False: ", stopped", None: ""}[state.running]
    )
    found = Finding("actuator", source, OK, current=current, value=signal, shown=shown)
    if state.local:
        problem = "the drive is in local control, so it would ignore a stop: switch it to remote (the bus)"
        return replace(found, status="local_control", problem=problem)
    if state.fault:
        return replace(
            found, status="device_fault", problem="the drive shows a fault: see its panel, and reset it"
        )
    return found


def _with_mends(stand: Stand, hookup: Hookup, findings: list[Finding], search: bool) -> list[Finding]:
    """Each device that fails on the wire is tried under other settings."""
    terminals = {name: (c.device, c.point) for name, c in stand.channels.items() if c.device}
    if stand.actuator:
        terminals["actuator"] = stand.actuator.device, stand.actuator.point
    tried: dict[str, tuple[Mend, ...]] = {}
    mended = []
    for finding in findings:
        device, point = terminals[finding.name]
        if finding.status not in ON_THE_WIRE:
            mended.append(finding)
            continue
        if device.name not in tried:
            (bus := hookup.buses[device.bus]).close()
            probe = Probe(bus.settings, device, point, bus.medium)
            taken = {d.unit for d in stand.devices.values() if d.bus == device.bus} - {device.unit}
            tried[device.name] = probe.likely_mend() or (probe.search(taken) if search else ())
        if mends := tried[device.name]:
            advice = ". It answers with this " + ", and ".join(map(str, mends))
        elif finding.status == "no_answer":
            advice = (
                ". No other unit number or baud rate was answered either"
                if search
                else ". 'check --search' tries other unit numbers and baud rates"
            )
        else:
            advice = ""
        mended.append(replace(finding, problem=f"{finding.problem}{advice}", mends=mends))
    return mended


def check_stand(
    stand: Stand, simulated: Simulated | None = None, search: bool = False, mend: bool = True
) -> Check:
    """With `search`, a silent device is looked for under other unit numbers and baud rates.

    Without `mend`, no other setting is tried on a device that fails, which saves seconds.
    """
    flags = stand.instrument_flags(datetime.now(UTC).date(), live=True)
    warnings = [FLAGS.get(flag, flag.replace("_", " ")) for flag in flags]
    warnings += filter(
        None, [location_warning(stand.database), stand.actuator.warning if stand.actuator else None]
    )
    with hook_up(stand, simulated, by_hand=True) as hookup:
        poller = Poller(hookup.buses, stand.channels, stand.acquisition.period)
        poll = poller.poll()
        diagnoses, doubts = diagnose_flow(stand, poller, hookup.clock, poll.readings)
        poller.close()
        findings = [
            _finding(channel, reader, poll) for reader in poller.readers for channel in reader.channels
        ]
        if actuator := hookup.actuator(stand):
            findings.append(output := _actuator_finding(actuator, hookup.buses[actuator.settings.device.bus]))
            settings = actuator.settings
            if output.value is not None and settings.drive_at(output.value) > settings.safe_drive + IDLE:
                warnings.append(
                    "the actuator is not at its safe value, as after a killed sweep: the pump may be "
                    f"running. 'flowstand stop {stand.path}' makes it safe"
                )
        findings = _with_mends(stand, hookup, findings, search) if mend else findings
    warnings += [f"device {name}: {notice}" for name, notice in poll.notices.items()]
    for reader in poller.readers:
        if reader.mode_unreadable:
            warnings.append(
                f"device {reader.device.name} does not show its mode: make sure that it measures current"
            )
    return Check(findings, warnings + doubts, diagnoses)
