"""Changing the values of a TOML file, and nothing else: its comments, order and spelling stay."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from flowstand.errors import InputError

# Tables under these get a [heading] of their own, as in the shipped files; any other is written inline.
GROUPS = ("bus", "device", "channel", "interlock")
_KEYED = re.compile(r"([\w-]+(?:\.[\w-]+|\[\d+\])*): (.*)", re.DOTALL)


@dataclass(frozen=True)
class Problem:
    """`key` is like "channel.dp.range", and empty where the complaint is of the whole file."""

    key: str
    message: str


def problems_in(complaints: str, *names: object) -> list[Problem]:
    """The complaints about the files of these names, each at its key."""
    found = []
    for line in complaints.splitlines():
        for name in names:
            line = line.removeprefix(f"{name}: ")
        keyed = _KEYED.fullmatch(line)
        found.append(Problem(keyed[1], keyed[2]) if keyed else Problem("", line))
    return found


def _plain(node: Any) -> Any:
    if isinstance(node, Mapping):
        return {key: _plain(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_plain(value) for value in node]
    if isinstance(node, date | time):
        return node.isoformat()
    return str(node) if isinstance(node, float) and not math.isfinite(node) else node


def values_of(text: str) -> dict[str, Any]:
    """The file's values as JSON can hold them: a date, or an infinity, becomes text."""
    try:
        values: dict[str, Any] = _plain(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None
    return values


def _item(value: Any, path: tuple[str, ...]) -> Any:
    if isinstance(value, dict):
        headed = len(path) == 1 or (len(path) == 2 and path[0] in GROUPS)
        if not headed:
            pairs = (f"{tomlkit.key(k).as_string()} = {_inner(v)}" for k, v in value.items())
            return tomlkit.value(f"{{ {', '.join(pairs)} }}" if value else "{}")
        table = tomlkit.table(is_super_table=(len(path) == 1 and path[0] in GROUPS) or None)
        for key, inner in value.items():
            table[key] = _item(inner, (*path, key))
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_item(inner, ()) for inner in value)
        return array.multiline(len(value) > 1 and isinstance(value[0], dict | list))
    if value is None:
        raise InputError(f"{'.'.join(path) or 'a list'}: a value is missing")
    return tomlkit.item(value)


def _inner(value: Any) -> str:
    item = _item(value, ())
    return str((item.multiline(False) if isinstance(item, Array) else item).as_string())


def _change(parent: Any, key: Any, old: Any, new: Any, path: tuple[str, ...]) -> None:
    if old == new and isinstance(old, bool) == isinstance(new, bool):
        return
    node = parent[key]
    if isinstance(old, dict) and isinstance(new, dict):
        if isinstance(node, InlineTable) and old.keys() != new.keys():
            parent[key] = _item(new, ())  # it holds no comment, and is spaced better when written afresh
        else:
            _merge(node, old, new, path)
    elif isinstance(old, list) and isinstance(new, list) and not (isinstance(node, AoT) and not new):
        _merge_list(node, old, new)
    else:
        parent[key] = _item(new, ())


def _merge_list(node: Any, old: list[Any], new: list[Any]) -> None:
    """A row that is taken out of the middle takes its own comment with it, and no other's."""
    old = list(old)
    while len(old) > len(new):
        gone = next((i for i, row in enumerate(new) if row != old[i]), len(new))
        del node[gone], old[gone]
    for i, row in enumerate(new):
        if i < len(old):
            _change(node, i, old[i], row, ())
        else:
            node.append(row if isinstance(node, AoT) else _item(row, ()))


def _merge(table: Any, old: Mapping[str, Any], new: Mapping[str, Any], path: tuple[str, ...]) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old:
            _change(table, key, old[key], value, (*path, key))
        else:
            table[key] = _item(value, () if isinstance(table, InlineTable) else (*path, key))


def with_values(text: str, values: Mapping[str, Any]) -> str:
    """The same file with these values in place of its own."""
    old, document = values_of(text), tomlkit.parse(text)
    _merge(document, old, values, ())
    edited = tomlkit.dumps(document)
    if values_of(edited) != values:
        raise InputError("this change cannot be made without disturbing the file: make it in the text")
    return edited
