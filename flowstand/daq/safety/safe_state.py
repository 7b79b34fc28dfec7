"""Whether the stand is safe. That takes a safe value that holds, a drive that agrees, and the flow's word."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from flowstand.daq.clock import Clock, sleep_until
from flowstand.daq.records import Level, Reading
from flowstand.daq.safety.actuator import Actuator
from flowstand.daq.safety.standstill import LONGER, TRICKLE, Past, Standstill, StandstillSettings
from flowstand.errors import FlowstandError

AT_SAFE = "the actuator is at its safe value"
NOT_SAFE = "THE ACTUATOR IS NOT CONFIRMED SAFE: STOP THE PUMP BY HAND."
INSISTING = 10.0  # seconds of trying to write the safe value
RAISED, HIGH = 0.25, 0.45  # drives above the safe one


class UnsafeError(FlowstandError):
    """The actuator's safe state could not be confirmed."""


@dataclass(frozen=True)
class Verdict:
    """`others`: the flow, if any, is not this session's. `unwatched`: nobody waited to see."""

    kind: Literal["stopped", "lowest", "others", "unwatched", "flowing", "unseen", "unconfirmed"]
    words: str

    @property
    def is_alarm(self) -> bool:
        return self.kind in ("flowing", "unseen", "unconfirmed")

    @property
    def is_confirmed(self) -> bool:
        """Whether readings have shown the flow stopped, or at the stand's floor."""
        return self.kind in ("stopped", "lowest")

    @property
    def level(self) -> Level:
        return "alarm" if self.is_alarm else "info" if self.kind == "stopped" else "warning"

    @property
    def sentence(self) -> str:
        return f"{self.words[0].upper()}{self.words[1:]}"

    @property
    def message(self) -> str:
        return f"{NOT_SAFE} {self.sentence}" if self.is_alarm else self.words


class SafeState:
    """Shown every scan, it has a `verdict` whenever the actuator is safe and the flow has come to rest."""

    def __init__(self, actuator: Actuator, settings: StandstillSettings, past: Past | None = None) -> None:
        self.actuator, self.past = actuator, past or Past()
        self.verdict: Verdict | None = None
        self._settings = settings
        self._standstill: Standstill | None = None
        self._latest: dict[str, float] = {}  # each gauge's last usable value
        self._high_since: float | None = None
        self._losses = 0
        self._has_noted_find = False

    def once_driven(self) -> Past:
        """Copy the past as it will stand when the write that is about to be made has gone out."""
        self._note_find()
        past = copy.deepcopy(self.past)
        past.driven = True
        return past

    def observe(self, now: float, readings: Mapping[str, Reading]) -> None:
        actuator, past = self.actuator, self.past
        self._note_drive(now)
        for gauge in self._settings.gauges:
            name = gauge.channel.name
            if (value := gauge.value(readings[name])) is not None:
                before, self._latest[name] = self._latest.get(name, value), value
                past.peak[name] = max(past.peak.get(name, 0.0), min(gauge.share(before), gauge.share(value)))
                if not past.driven:
                    past.at_rest[name] = gauge.share(value)
        if actuator.demand is not None or actuator.safe_losses != self._losses:
            self._standstill, self._losses = None, actuator.safe_losses
        if not actuator.is_safe:
            self.verdict = None
            return
        if self._standstill is None:
            self._standstill = Standstill(self._settings, past, now, self._wariness())
        self._standstill.update(now, readings)
        self.verdict = self._judge(self._standstill, now)

    def reach(
        self,
        clock: Clock,
        poll: Callable[[], Mapping[str, Reading]],
        going_on: Callable[[str], bool],
        any_flow: bool = False,
        origin: float = 0.0,
    ) -> Verdict:
        """Write the safe value, and watch while `going_on` says so when it is told how things stand.

        A flow that was there with the actuator untouched and safe is someone else's, unless `any_flow`.
        """
        actuator = self.actuator
        if not actuator.insist_on_safe(clock, INSISTING):
            return Verdict("unconfirmed", str(actuator.problem))
        self._note_drive(clock.now() - origin)
        if not self.past.driven and not any_flow:
            return self._untouched(poll)
        while True:
            began = clock.now()
            actuator.step(began - origin)
            if actuator.rival:
                return Verdict("unconfirmed", f"{actuator.rival}, so the safe value will not last")
            if not actuator.is_safe and not actuator.insist_on_safe(clock, INSISTING):
                return Verdict("unconfirmed", str(actuator.problem))
            self.observe(clock.now() - origin, poll())
            if self.verdict:
                return self.verdict
            assert self._standstill
            if not going_on(self._standstill.words):
                return Verdict("unwatched", "the safe value is written, but the flow was not seen to stop")
            sleep_until(clock, max(began + actuator.period, clock.now()))

    def _note_find(self) -> None:
        """An output that was found away from its safe value counts as driven."""
        actuator, past = self.actuator, self.past
        if actuator.found_safe is False and not self._has_noted_find:
            found = (actuator.found or 0.0) - actuator.settings.safe_drive
            if not past.driven:
                past.at_rest.clear()
            past.driven, past.drive, self._has_noted_find = True, max(past.drive, found), True
            past.pushed |= found >= RAISED

    def _note_drive(self, now: float) -> None:
        actuator, past, safe = self.actuator, self.past, self.actuator.settings.safe_drive
        self._note_find()
        past.driven |= actuator.was_driven
        if actuator.demand is not None and actuator.position is not None:
            past.drive = actuator.position - safe
        if actuator.demand is None or past.drive < HIGH:
            self._high_since = None
        elif self._high_since is None:
            self._high_since = now
        elif now - self._high_since > LONGER * self._settings.patience:
            past.pushed = True

    def _wariness(self) -> float:
        """Seconds in which a flow that is low now may yet come."""
        gauges, past, patience = self._settings.gauges, self.past, self._settings.patience
        if not past.driven or any(
            g.share(self._latest.get(g.channel.name, 0.0)) > TRICKLE for g in gauges[:1]
        ):
            return 0.0
        flowed = past.pushed or any(peak > TRICKLE for peak in past.peak.values())
        # A valve that works the other way round is about to open. Any other may still be on its way there.
        return patience if flowed and past.drive >= RAISED else patience / 2

    def _judge(self, standstill: Standstill, now: float) -> Verdict | None:
        rest, state = standstill.rest, self.actuator.state
        if state.local and (state.running or (rest and rest.kind == "flowing")):
            return Verdict("flowing", "the drive is in local control, and ignores the bus: the pump runs on")
        if rest is None:
            return None
        if rest.kind in ("flowing", "unseen"):
            return Verdict(rest.kind, f"the safe value is written, but {rest.words}")
        if state.running and self.actuator.settings.device.profile.stop:
            if now - standstill.began < LONGER * self._settings.patience:
                return None  # on its ramp down
            return Verdict("flowing", f"the drive says that it is still running: {standstill.words}")
        return Verdict(rest.kind, f"{AT_SAFE}, and {rest.words}")

    def _untouched(self, poll: Callable[[], Mapping[str, Reading]]) -> Verdict:
        readings, found = poll(), "the actuator was never driven, and holds its safe value"
        values = [(gauge, gauge.value(readings[gauge.channel.name])) for gauge in self._settings.gauges]
        seen = [(gauge, value) for gauge, value in values if value is not None]
        if not seen:
            return Verdict("others", f"{found}; the flow cannot be read")
        for rank, (gauge, value) in enumerate(seen):
            if gauge.share(value) > (TRICKLE if rank else gauge.share(gauge.none)):
                shown = f"{gauge.channel.name} reads {gauge.channel.unit.show(value, 3)}"
                return Verdict(
                    "others", f"{found}; the flow goes on ({shown}), and is someone else's to stop"
                )
        return Verdict("stopped", f"{AT_SAFE}, and there is no flow")
