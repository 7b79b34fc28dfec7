"""Reading a TOML file into checked sections, with errors that name the file, the key and the mend."""

import codecs
import locale
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from flowstand import words
from flowstand.errors import InputError, suggest
from flowstand.units import Kind, Quantity, parse_quantity

MOST_BYTES = 1_000_000
_PLAINLY_DECIMAL_COMMA = re.compile(r"\s*[±+-]?\s*(0,\d+|\d+,(\d{1,2}|\d{4,}))(?![\d,.])")
# Whether the file in hand uses decimal commas elsewhere, which settles a number like "490,874".
decimal_comma: ContextVar[bool] = ContextVar("decimal_comma", default=False)
# Whether it gives the reference conditions of a standard volume, which may then be written as Nm³.
_has_conditions: ContextVar[bool] = ContextVar("has_conditions", default=False)
# What comes along with text that is copied from a web page or a word processor.
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | {"\u200b": None})
_QUOTES = str.maketrans(dict.fromkeys("“”„", '"'))


class KeyProblem(InputError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key, self.problem = key, problem


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put this key in front of any complaint from within."""
    try:
        yield
    except KeyProblem as error:
        raise KeyProblem(f"{key}.{error.key}", error.problem) from None
    except InputError as error:
        raise KeyProblem(key, str(error)) from None


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, validate_default=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for key in table:
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key: {suggest(key, cls.model_fields)}")
        return {
            key: words.keyword(value, _keywords(cls.model_fields[key].annotation))
            if isinstance(value, str)
            else value
            for key, value in table.items()
        }


def _keywords(annotation: object) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _keywords(part)]


def default(written: object) -> Any:
    """A default as a stand file would write it, parsed like any other value."""
    return Field(default=written)


def quantity(written: object, *kinds: Kind) -> Quantity:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(f'expected a quantity in quotes, like "{kinds[0].example}"')
    allow = ("standard",) * _has_conditions.get()
    return parse_quantity(str(written), *kinds, decimal_comma=decimal_comma.get(), allow=allow)


def _checked(kind: Kind, holds: Callable[[float], bool], need: str, bare: bool = False) -> PlainValidator:
    def validate(written: object) -> float:
        parsed = quantity(written, kind)
        if not (bare or parsed.unit.text):  # a bare 0.5 may mean half, or half a per cent
            raise InputError(f'the unit is missing: write a percentage, like "{kind.example}"')
        value = parsed.value - parsed.unit.offset  # a temperature here is a difference
        if not holds(value):
            raise InputError(f"'{written}' must be {need}")
        return value

    return PlainValidator(validate)


Duration = Annotated[float, _checked(Kind.TIME, lambda value: value > 0, "more than zero")]
Lag = Annotated[float, _checked(Kind.TIME, lambda value: value >= 0, "zero or more")]
Fraction = Annotated[
    float, _checked(Kind.RATIO, lambda value: 0 < value < 1, 'between 0 and 100 %, like "0.5 %"')
]
Probability = Annotated[float, _checked(Kind.RATIO, lambda value: 0 < value < 1, "between 0 and 100 %", True)]
Share = Annotated[float, _checked(Kind.RATIO, lambda value: 0 <= value <= 1, 'from 0 to 100 %, like "50 %"')]
Kelvins = Annotated[float, _checked(Kind.TEMPERATURE, lambda value: value >= 0, "zero or more")]
Written = Any  # a quantity whose kind depends on other keys

SectionT = TypeVar("SectionT", bound=Section)


def _code_pages(data: bytes) -> list[str]:
    if (own := locale.getencoding()).lower().startswith("cp"):
        return [own]  # what Notepad calls ANSI on this PC
    if re.search(rb"[\x80-\xff]{5}|[\xc2-\xc5][\x80-\xbf]", data):
        return []  # not the Latin alphabet, or damaged UTF-8: a guess would garble it
    # Byte B3 is "³" in the Western page and "ł" in the Polish one; after an "m" it is a cube.
    polish = re.search(rb"[\x8c\x8f\x9c\x9f\xa5\xaf\xb9\xbf]|(?<!m)\xb3|[a-z]\xea[a-z]", data)
    return ["cp1250" if polish else "cp1252"]


def _typed(text: str) -> str:
    """Pasted text without its code fence, odd spaces and quotation marks, if only they spoil it."""
    spaced = re.sub(r"(?m)^```\w*$", "", text.translate(_SPACES))
    candidates = dict.fromkeys([text, spaced, spaced.translate(_QUOTES)])
    for candidate in candidates if len(candidates) > 1 else ():
        with suppress(ValueError, RecursionError):
            tomllib.loads(candidate)
            return candidate
    return text


def read_text(path: Path) -> str:
    """As Notepad may have saved it: UTF-8 or UTF-16, with or without a mark, or a Windows code page."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > MOST_BYTES or data.startswith(b"SQLite format"):
        raise InputError(f"{path} is not a TOML text file")
    encodings = ["utf-8-sig"]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings += _code_pages(data)
    for encoding in encodings:
        try:
            return _typed(data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
        except UnicodeError:
            continue
    raise InputError(f"{path} is in an encoding that cannot be told: save it as UTF-8")


def _uses_decimal_commas(node: object) -> bool:
    if isinstance(node, dict):
        free_text = ("metadata", "name", "model", "serial", "certificate")
        return any(_uses_decimal_commas(value) for key, value in node.items() if key not in free_text)
    if isinstance(node, list):
        return any(map(_uses_decimal_commas, node))
    return isinstance(node, str) and bool(_PLAINLY_DECIMAL_COMMA.match(node))


def _complaint(error: Any) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"] if part != "[key]"
    )
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        key, problem = f"{key}.{cause.key}", cause.problem
    elif cause is not None:
        problem = str(cause)
    elif error["type"] == "missing":
        problem = "this key is missing"
    elif error["type"] in ("model_type", "dict_type"):
        problem = "expected a table of keys, like [section] or { key = … }"
    else:
        problem = f"{error['msg'].replace('Input should', 'this should')}, not {error['input']!r}"
    return f"{key.lstrip('.')}: {problem}" if key else problem


def tables_of(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_typed(text))
    except (ValueError, RecursionError) as error:  # also Python's own, for an integer that is too long
        hint = "quantities go in straight double quotes, and Windows paths in single ones"
        raise InputError(f"{name}: this is not valid TOML: {error}; {hint}") from None


@contextmanager
def document(text: str, name: str, kind: type[SectionT], newest: int) -> Iterator[SectionT]:
    """The checked sections. Any complaint, also from the `with` block, is given the file's name."""
    table = tables_of(text, name)
    token = decimal_comma.set(_uses_decimal_commas(table))
    meter = table.get("reference_meter")
    conditions = _has_conditions.set(isinstance(meter, dict) and "standard_conditions" in meter)
    try:
        if isinstance(table.get("format"), int) and table["format"] > newest:
            raise KeyProblem(
                "format", f"{table['format']} is newer than this flowstand reads: upgrade flowstand"
            )
        yield kind.model_validate(table)
    except ValidationError as error:
        raise InputError("\n".join(f"{name}: {_complaint(found)}" for found in error.errors()[:10])) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    finally:
        decimal_comma.reset(token)
        _has_conditions.reset(conditions)
