"""An instrument: its systematic errors, and the loop current that it drives."""

import math
import random
from dataclasses import dataclass

SATURATION = (3.8e-3, 20.5e-3)


def draw_error(generator: random.Random, distribution: str) -> float:
    """One error of this distribution, in standard deviations."""
    match distribution:
        case "rectangular":
            return generator.uniform(-1, 1) * math.sqrt(3)
        case "triangular":
            return generator.triangular(-1, 1) * math.sqrt(6)
        case "arcsine":
            return math.sin(generator.uniform(-math.pi, math.pi)) * math.sqrt(2)
    return generator.gauss()


@dataclass(frozen=True)
class Transmitter:
    """It indicates value · (1 + gain) + offset, and errs as its certificate's `correction` says."""

    channel: str
    device: str
    point: str
    range: tuple[float, float] | None
    live_zero: bool = True
    square_root: bool = False
    correction: tuple[tuple[float, float], ...] = ()  # (indicated, true)
    offset: float = 0.0
    gain: float = 0.0

    def indicated(self, value: float) -> float:
        value = value * (1 + self.gain) + self.offset
        if not self.correction:
            return value
        below = max((row for row in self.correction if row[1] <= value), default=self.correction[0])
        above = min((row for row in self.correction if row[1] > value), default=self.correction[-1])
        weight = 0.0 if above == below else (value - below[1]) / (above[1] - below[1])
        return value + (1 - weight) * (below[0] - below[1]) + weight * (above[0] - above[1])

    def current(self, value: float) -> float:
        assert self.range is not None
        fraction = (self.indicated(value) - min(self.range)) / (max(self.range) - min(self.range))
        if self.square_root:
            fraction = math.sqrt(max(fraction, 0))
        if self.range[0] > self.range[1]:
            fraction = 1 - fraction
        if not self.live_zero:
            return min(max(20e-3 * fraction, 0), SATURATION[1])
        return min(max(4e-3 + 16e-3 * fraction, SATURATION[0]), SATURATION[1])
