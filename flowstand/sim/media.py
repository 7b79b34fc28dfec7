"""The simulated fluid. Water follows published correlations, not the station's CoolProp."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Properties:
    density: float
    viscosity: float
    isentropic_exponent: float | None = None  # of a gas


Medium = Callable[[float, float], Properties]  # of temperature and pressure


def water(temperature: float, pressure: float) -> Properties:
    """Density by Tanaka et al. (2001), to 40 °C; viscosity by Pátek et al. (2009)."""
    t = temperature - 273.15
    density = 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
    compressibility = (50.74 - 0.326 * t + 0.00416 * t * t) * 1e-11
    x = temperature / 300
    viscosity = 280.68 * x**-1.9 + 511.45 * x**-7.7 + 61.131 * x**-19.6 + 0.45903 * x**-40
    return Properties(density * (1 + compressibility * (pressure - 101_325)), viscosity * 1e-6)


def named(name: str, gas: bool) -> Medium:
    if name.lower() == "water" and not gas:
        return water
    from CoolProp.CoolProp import PropsSI

    @lru_cache(maxsize=64)
    def state(temperature: float, pressure: float) -> Properties:
        def lookup(output: str) -> float:
            try:
                return float(PropsSI(output, "T", temperature, "P", pressure, name))
            except ValueError:  # the stand file states this property
                return float("nan")

        return Properties(
            lookup("D"), lookup("V"), lookup("isentropic_expansion_coefficient") if gas else None
        )

    return lambda temperature, pressure: state(round(temperature, 2), pressure)
