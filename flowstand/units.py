"""Text with units, parsed once into SI.

Pint sees only the unit, after the laboratory's spellings are mended: left to itself it reads
"2,4 kPa" as 24 kPa, "Mbar" as megabar and "PA" as a current.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache, lru_cache
from typing import Any, TypeVar

from flowstand import words
from flowstand.errors import InputError

Number = TypeVar("Number", bound=Any)


class Kind(Enum):
    """A kind of quantity: its SI unit, and an example for error messages."""

    PRESSURE = ("Pa", "2.4 kPa")
    LENGTH = ("m", "50 mm")
    AREA = ("m^2", "490 mm^2")
    VOLUME = ("m^3", "20 dm^3")
    MASS = ("kg", "50 kg")
    ACCELERATION = ("m/s^2", "9.812 m/s^2")
    TEMPERATURE = ("K", "20 degC")
    TIME = ("s", "5 s")
    MASS_FLOW = ("kg/s", "0.5 kg/s")
    VOLUME_FLOW = ("m^3/s", "0.5 dm^3/s")
    DENSITY = ("kg/m^3", "998 kg/m^3")
    VISCOSITY = ("Pa*s", "1 mPa*s")
    CURRENT = ("A", "4 mA")
    VOLTAGE = ("V", "10 V")
    RESISTANCE = ("ohm", "250 ohm")
    FREQUENCY = ("Hz", "50 Hz")
    EXPANSION = ("1/K", "16e-6 1/K")
    RATIO = ("", "0.5 %")

    @property
    def si(self) -> str:
        return self.value[0]

    @property
    def example(self) -> str:
        return self.value[1]

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


FLOW = (Kind.VOLUME_FLOW, Kind.MASS_FLOW)


@dataclass(frozen=True)
class Unit:
    text: str
    kind: Kind
    scale: float = 1.0
    offset: float = 0.0
    mark: str = field(default="", compare=False)  # gauge, absolute, differential, standard, or none
    written: str = field(default="", compare=False)

    def to_si(self, value: Number) -> Number:
        converted: Number = value * self.scale + self.offset
        return converted

    def from_si(self, value: Number) -> Number:
        converted: Number = (value - self.offset) / self.scale
        return converted

    @property
    def symbol(self) -> str:
        """The unit as it is printed: dm³/s, °C."""
        text = self.text.replace("^3", "³").replace("^2", "²").replace("deg", "°").replace("*", "·")
        return text.replace("_", " at ").replace("USgal", "US gal").replace("UKgal", "UK gal")

    @property
    def marked(self) -> str:
        """The unit with its mark, as it could be typed: bar(g)."""
        return self.text + {"gauge": "(g)", "absolute": "(a)", "standard": "(n)"}.get(self.mark, "")

    @property
    def convention(self) -> str:
        """Which one is meant, of a unit that has several sizes."""
        if column := re.fullmatch(r"(in|ft)H2O", self.text):
            return f"1 {self.text} is {self.scale:.6g} Pa, as at 4 °C; {column[0]}@20C and @60F are others"
        if "gal" in self.text and not re.search("(?i)u[sk]|i[gm]", self.written):
            return "the gallon is the US one of 3.785 l; the imperial one is UKgal"
        return ""

    def show(self, value: float, digits: int = 5) -> str:
        return f"{self.from_si(value):.{digits}g} {self.symbol}".rstrip()


@dataclass(frozen=True)
class Quantity:
    value: float  # SI
    unit: Unit  # as it was written


def si_unit(kind: Kind) -> Unit:
    return Unit(kind.si, kind)


_NUMBER = re.compile(r"[+-]?(?:\d{1,3}(?: \d{3})+(?!\d)|\d+|(?=[.,]\d))(?:[.,]\d*)?(?:[eE][+-]?\d+)?")
_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_UNIT_SHAPE = re.compile(r"(?:1|%|[A-Za-z_][A-Za-z0-9_]*(?:\^-?\d)?)(?:[*/](?:[A-Za-z_]\w*(?:\^-?\d)?))*")


# Pint's own columns of water are the conventional ones, of 1000 kg/m³.
_WATER = {"20degC": 998.207, "68degF": 998.207, "60degF": 999.017}
_AT_TEMPERATURE = re.compile(
    r"(?i)(.*(?:h2o|w\.?[cgs]\.?))[ _]*(?:@|at|bei|przy)?[ (]*(4|39|60|68|20)(?:\.2)? ?(?:deg)? ?[cf]?\)?"
)
_MARKED = re.compile(r"(.+?)(?:[ ,_]*[(\[]([^()\[\]]+)[)\]]|[ ,_-]+([A-Za-z]+)\.?)")
_ATTACHED = re.compile(r"(?i)([hkm]?pa|m?bar|psi|at|k[gp]f?/cm\^?2)([a-z]+)")
_MARKS_OF = {
    Kind.PRESSURE: ("gauge", "absolute", "differential"),
    Kind.VOLUME_FLOW: ("standard",),
    Kind.VOLUME: ("standard",),
    Kind.CURRENT: ("gauge", "absolute"),
    Kind.VOLTAGE: ("gauge", "absolute"),
}
NEEDS_CONDITIONS = (
    "is a normal or standard volume, which needs its reference conditions. State them in the stand file, "
    'like [reference_meter] standard_conditions = { temperature = "0 degC", pressure = "101.325 kPa" }'
)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("USgal = gallon")
    registry.define("UKgal = imperial_gallon")
    for length in ("mm", "cm", "m", "in", "ft"):
        for temperature, density in _WATER.items():
            registry.define(f"{length}H2O_{temperature} = {length} * {density} kg/m^3 * standard_gravity")
    return registry


def _plain(text: str) -> str:
    # NFKC would turn the superscripts of "10³" into digits of the number.
    text = re.sub("⁻?[¹²³]", lambda power: "^" + power[0], text.replace("º", "°").replace("˚", "°"))
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("μ", "u").replace("Ω", "ohm").strip()


@cache
def _vocabulary() -> tuple[re.Pattern[str], dict[str, tuple[str, bool]]]:
    """A pattern for any unit's spelling; and of each, the unit and whether it is a standard volume."""
    known = {
        words.unaccented(spelling).lower(): (unit, group == "standard_units")
        for group in ("units", "standard_units")
        for unit, spellings in words.spellings(group).items()
        for spelling in spellings
    }
    longest_first = sorted(known, key=len, reverse=True)
    options = "|".join("[ ._]*".join(map(re.escape, spelling.split())) for spelling in longest_first)
    pattern = re.compile(rf"(?<![A-Za-z])(?:{options})(?![A-Za-z0-9])(?:\.(?![A-Za-z]))?", re.IGNORECASE)
    return pattern, {spelling.replace(" ", ""): found for spelling, found in known.items()}


def _spell(text: str, kinds: tuple[Kind, ...]) -> tuple[str, bool]:
    """The unit as Pint knows it, and whether it is one of a standard volume."""
    if text == "mPa" and Kind.PRESSURE in kinds:
        raise InputError("'mPa' is millipascal: write 'MPa' for megapascal, or give the value in Pa")
    if text == "ML/H":
        raise InputError("'ML/H' may be megalitres or millilitres: write 'Ml/h' or 'ml/h'")
    if column := _AT_TEMPERATURE.fullmatch(text):
        at = {"20": "_20degC", "68": "_68degF", "60": "_60degF"}.get(column[2], "")
        return _spell(column[1], kinds)[0] + at, False
    text = re.sub(r"\s*([*/^])\s*", r"\1", text.replace("**", "^"))
    text = re.sub(r"(?i)(?<![a-z])([ns]?[mcd]?m|mn|in|s?ft|s) ?([23])(?=n?\b)", r"\1^\2", text)
    text = re.sub(r"(?<=[A-Za-z])-(?=[123]\b)", "^-", text)
    pattern, known = _vocabulary()
    standard = False

    def replacement(match: re.Match[str]) -> str:
        nonlocal standard
        unit, is_standard = known[re.sub(r"[ ._]", "", match[0].lower())]
        standard |= is_standard
        # Nobody passes megalitres in a minute, but capitals are all that some loggers can write.
        if match[0] == "Ml" or (match[0] == "ML" and re.match("/[dhDH]", text[match.end() :])):
            return "Ml"
        return "mPa" if unit == "MPa" and Kind.VISCOSITY in kinds else unit

    spelled = re.sub(r"\s*([*/])\s*", r"\1", re.sub(r"[·⋅.]", "*", pattern.sub(replacement, text)))
    spelled = re.sub(r"\s+", "*", spelled)
    return "1" + spelled if spelled.startswith("/") else spelled, standard


def _split_mark(text: str) -> tuple[str, str]:
    """The unit and its mark, from "barg", "kPa(a)" or "std l/min"."""
    for match in filter(None, (_MARKED.fullmatch(text), _ATTACHED.fullmatch(text))):
        if mark := words.meaning("marks", match[2] or match[match.lastindex or 2]):
            return match[1], mark
    if normal := re.fullmatch(r"(?i)(?:std|standard|norm(?:al)?)[ .-]*(\w.*/.*)|(.+?) ?\(n\)(/.+)", text):
        return "".join(filter(None, normal.groups())), "standard"
    return text, ""


def _unmarked(text: str, kinds: tuple[Kind, ...]) -> Unit | None:
    """None if the unit is of another kind."""
    spelled, standard = _spell(text, kinds)
    if Kind.RATIO in kinds and spelled in ("", "1", "%", "ppm"):
        return Unit(spelled, Kind.RATIO, {"%": 0.01, "ppm": 1e-6}.get(spelled, 1.0))
    mark = "standard" * standard
    for kind in kinds:
        if spelled == kind.si:
            return Unit(spelled, kind, mark=mark)
    if not _UNIT_SHAPE.fullmatch(spelled):
        raise LookupError(text)
    registry = _registry()
    try:
        unit = registry.parse_units(spelled)
    except Exception:  # Pint raises a dozen unrelated types for text that it cannot parse
        raise LookupError(text) from None
    for kind in kinds:
        if kind is not Kind.RATIO and unit.dimensionality == registry.parse_units(kind.si).dimensionality:
            zero, one = (float(registry.Quantity(x, unit).to(kind.si).magnitude) for x in (0.0, 1.0))
            return Unit(spelled, kind, float(f"{one - zero:.{12 if zero else 15}g}"), zero, mark)
    return None


@lru_cache(maxsize=4096)
def parse_marked_unit(text: str, *kinds: Kind) -> Unit:
    """Like `parse_unit`, for a caller that honours the unit's `mark`."""
    expected = " or ".join(f"{kind.label} (like '{kind.example}')" for kind in kinds) or "a known quantity"
    kinds = kinds or tuple(kind for kind in Kind if kind is not Kind.VISCOSITY)
    plain = re.sub(r"\s+", " ", words.unaccented(_plain(text)).replace("°", "deg").replace("′′", '"'))
    plain = words.IN_NORMAL_STATE.sub("norm", plain)
    plain = re.sub(r"(?i)\bgal ?\((us|uk|imp)\.?\)", r"\1 gal", plain)
    if not plain and Kind.RATIO not in kinds:
        raise InputError(f"the unit is missing: expected {expected}")
    problem = "is not a known unit"
    for bare, mark in dict.fromkeys([_split_mark(plain), (plain, "")]):
        try:
            unit = _unmarked(bare, kinds)
        except LookupError:
            continue
        if unit and unit.kind is Kind.PRESSURE and mark == "standard":
            return replace(unit, mark="gauge", written=text)  # the n of "atn" is for nadciśnienie
        if unit and (not mark or mark in _MARKS_OF.get(unit.kind, ())):
            return replace(unit, mark=mark or unit.mark, written=text)
        problem = "is the wrong kind of unit"
    raise InputError(f"'{text}' {problem}: expected {expected}")


def parse_unit(text: str, *kinds: Kind, allow: tuple[str, ...] = ()) -> Unit:
    """The unit that `text` spells, which must be of one of `kinds` (any kind if none is given).

    A gauge pressure or a standard volume is refused, unless the caller can `allow` that mark.
    """
    unit = parse_marked_unit(text, *kinds)
    if unit.mark == "gauge" and "gauge" not in allow:
        raise InputError(f"'{text}' is a gauge pressure: add the atmosphere's, and give it in {unit.text}")
    if unit.mark == "standard" and "standard" not in allow:
        raise InputError(f"'{text}' {NEEDS_CONDITIONS}")
    return unit


def split_number(text: str, *, decimal_comma: bool = False) -> tuple[float, str]:
    """The number that `text` starts with, and the rest.

    "2,400" may be 2.4 or 2400, and is refused unless `decimal_comma` settles it.
    """
    plain = _plain(text)
    if not plain:
        raise InputError("this is empty, and needs a number, like 2.4 or 2,4 or 2.4e3")
    match = _NUMBER.match(plain)
    if not match or re.match(r"[.,]?\d|\^", plain[match.end() :]):
        raise InputError(f"'{text}' does not start with a plain number, like 2.4 or 2,4 or 2.4e3")
    digits = match[0]
    if _COMMA_OR_THOUSANDS.fullmatch(digits) and not decimal_comma:
        raise InputError(
            f"'{text}' is ambiguous: write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    number = float(digits.replace(" ", "").replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"'{text}' is too large a number")
    return number, plain[match.end() :].strip()


def parse_quantity(
    text: str, *kinds: Kind, decimal_comma: bool = False, allow: tuple[str, ...] = ()
) -> Quantity:
    """A quantity like "2,4 kPa" or "20 °C", which must be of one of `kinds`."""
    number, rest = split_number(text, decimal_comma=decimal_comma)
    unit = parse_unit(rest, *kinds, allow=allow)
    # To 15 digits, so that "95 %" is 0.95, and "2.4 kPa" is the same number as "24 mbar".
    return Quantity(float(f"{unit.to_si(number):.15g}"), unit)
