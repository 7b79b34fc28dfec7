"""All that it takes to make a stand safe with no station: no stand file, no database, no analysis."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass

from flowstand.daq.clock import Clock, sleep_until
from flowstand.daq.modbus.bus import Bus
from flowstand.daq.modbus.profile import BusSettings
from flowstand.daq.poller import Poller
from flowstand.daq.safety.actuator import Actuator, ActuatorSettings
from flowstand.daq.safety.safe_state import SafeState, Verdict
from flowstand.daq.safety.standstill import Past, StandstillSettings, shows_flow

LONGEST_PERIOD = 1.0  # seconds, so that whoever waits for the bus soon has it
LOOKS = 3  # readings, so that one bubble decides nothing


@dataclass(frozen=True)
class Attempt:
    """How a try to stop the pump went. `found_driven` is None if the output could not be read."""

    verdict: Verdict
    past: Past
    found_driven: bool | None = None


@dataclass(frozen=True)
class Observation:
    """A stand as it was read, with nothing written."""

    driven: bool
    flows: bool


@dataclass(frozen=True)
class Duty:
    buses: tuple[BusSettings, ...]
    actuator: ActuatorSettings
    standstill: StandstillSettings
    period: float

    @contextmanager
    def _connected(self, buses: Mapping[str, Bus]) -> Iterator[tuple[Actuator, Poller]]:
        period = min(self.period, LONGEST_PERIOD)
        channels = {gauge.channel.name: gauge.channel for gauge in self.standstill.gauges}
        with closing(Poller(buses, channels, period)) as poller:
            yield Actuator(buses[self.actuator.device.bus], self.actuator, period), poller

    def carry_out(
        self,
        buses: Mapping[str, Bus],
        clock: Clock,
        going_on: Callable[[str], bool],
        past: Past,
        any_flow: bool = True,
    ) -> Attempt:
        """Write the safe value, and watch the flow. Unless `any_flow`, only that of a session's own drive."""
        with self._connected(buses) as (actuator, poller):
            if past.driven and not any_flow:
                actuator.found_safe = False  # no need to look before the write
            safety = SafeState(actuator, self.standstill, past)
            verdict = safety.reach(clock, lambda: poller.poll().readings, going_on, any_flow)
            return Attempt(verdict, past, actuator.found_driven)

    def look(self, buses: Mapping[str, Bus], clock: Clock, past: Past) -> Observation | None:
        """Read the output and the flow. None if the output does not answer."""
        with self._connected(buses) as (actuator, poller):
            actuator.look()
            if actuator.found_driven is None:
                return None
            flowing = 0
            for done in range(LOOKS):
                sleep_until(clock, clock.now() + (actuator.period if done else 0.0))
                flowing += shows_flow(self.standstill, poller.poll().readings, past)
            return Observation(actuator.found_driven, flowing > LOOKS / 2)
