"""The physics: a pump with a curve and a lag, a plate, a warming fluid, turbulence and damped sensors."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field

from flowstand.sim.media import Medium

STEPS_PER_PERIOD = 4
WARMING_PERIODS = 3600  # the fluid's time constant
DEAD_BAND = 0.05  # of the drive, below which the pump lifts nothing


@dataclass(frozen=True)
class Rig:
    """The true stand. Its slow processes scale with `period`, so a faster stand is the same stand."""

    pipe_diameter: float
    opening_area: float
    coefficient: float  # at `middle_re`
    middle_re: float
    medium: Medium
    pressure: float
    temperature: float
    most_flow: float  # kg/s
    period: float
    pump_time_constant: float
    volume_reference: bool = True
    time_constants: Mapping[str, float] = field(default_factory=dict)
    warming: float = 8.0
    scatter: float = 0.0015
    pipe_expansion: float = 0.0
    plate_expansion: float = 0.0
    measured_at: float = 293.15
    hand: tuple[float, ...] = ()  # fractions of `most_flow` that an operator sets in turn, until it is driven
    hand_interval: float = math.inf


@dataclass(frozen=True)
class Truth:
    q_m: float
    re: float
    c: float
    dp: float
    temperature: float
    density: float


class Plant:
    def __init__(self, rig: Rig, seed: int) -> None:
        self.rig = rig
        self.drive: float | None = None
        self.blocked = False
        self.extra_heat = 0.0  # K
        self._random = random.Random(f"plant {seed}")
        self._steepness = self._random.uniform(1.2, 1.8)
        self._step = rig.period / STEPS_PER_PERIOD
        self._steps = 0
        self._flow = self._demand()
        self._eddy = 0.0
        self.truth = self._state(self._flow)
        self.sensed = self._at_sensors(self.truth)  # after each sensor's damping, before its errors

    def pump_curve(self, drive: float) -> float:
        x = min(max((drive - DEAD_BAND) / (1 - DEAD_BAND), 0.0), 1.0)
        return self.rig.most_flow * math.pow(x, self._steepness) * (1.3 - 0.3 * x)

    def coefficient(self, re: float) -> float:
        """Falls gently with Re, as real plates do, and follows none of the station's equations."""
        return self.rig.coefficient * (1 - 0.004 * math.tanh(math.log(max(re, 1.0) / self.rig.middle_re)))

    def advance(self, now: float) -> None:
        """Steps lie on a fixed grid, so the same seed gives the same stand however often it is read."""
        rig, gauss = self.rig, self._random.gauss
        while (self._steps + 1 - 1e-6) * self._step <= now:
            self._steps += 1
            self._flow += (self._demand() - self._flow) * self._response(rig.pump_time_constant)
            self._eddy = 0.8 * self._eddy + 0.6 * gauss()
            self.truth = self._state(self._flow * (1 + 0.4 * rig.scatter * self._eddy))
            # Turbulence at the taps and electrodes, sized to leave the stated scatter after damping.
            noise = {"dp": 2.2 * rig.scatter, "reference_flow": 0.6 * rig.scatter}
            for name, value in self._at_sensors(self.truth).items():
                response = self._response(rig.time_constants.get(name, 0.0))
                if name in noise:
                    value *= 1 + noise[name] * math.sqrt(2 / response - 1) * gauss()
                self.sensed[name] += (value - self.sensed[name]) * response

    def _response(self, time_constant: float) -> float:
        return 1 - math.exp(-self._step / time_constant) if time_constant > 0 else 1.0

    def _demand(self) -> float:
        rig = self.rig
        if self.blocked or (self.drive is None and not rig.hand):
            return 0.0
        if self.drive is None:
            return rig.most_flow * rig.hand[int(self._steps * self._step / rig.hand_interval) % len(rig.hand)]
        return self.pump_curve(self.drive)

    def _state(self, flow: float) -> Truth:
        rig = self.rig
        warmed = 1 - math.exp(-self._steps / STEPS_PER_PERIOD / WARMING_PERIODS)
        temperature = rig.temperature + rig.warming * warmed + self.extra_heat
        fluid = rig.medium(temperature, rig.pressure)
        diameter = rig.pipe_diameter * (1 + rig.pipe_expansion * (temperature - rig.measured_at))
        area = rig.opening_area * (1 + rig.plate_expansion * (temperature - rig.measured_at)) ** 2
        m = area / (math.pi * diameter**2 / 4)
        re = 4 * flow / (math.pi * diameter * fluid.viscosity)
        c = self.coefficient(re)
        dp = incompressible = (flow / (c * area)) ** 2 * (1 - m * m) / (2 * fluid.density)
        for _ in range(12 if fluid.isentropic_exponent else 0):
            assert fluid.isentropic_exponent
            expanded = math.pow(max(1 - dp / rig.pressure, 0.3), 1 / fluid.isentropic_exponent)
            dp = incompressible / (1 - (0.351 + 0.256 * m**2 + 0.93 * m**4) * (1 - expanded)) ** 2
        return Truth(flow, re, c, dp, temperature, fluid.density)

    def _at_sensors(self, truth: Truth) -> dict[str, float]:
        return {
            "dp": truth.dp,
            "reference_flow": truth.q_m / truth.density if self.rig.volume_reference else truth.q_m,
            "temperature": truth.temperature,
            "pressure": self.rig.pressure,
        }
