"""A configuration as TOML that a person would want to read and edit."""

import json
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from ostrich_hpc.config.schema import Config

_WIDTH = 100
# What belongs to the entry comes before where it is read.
_FIRST = ("observed", "weight")
_SUBTABLES = {"model": ["templates"], "correction": ["templates", "read"], "objective": ["terms"]}


def to_toml(config: Config) -> str:
    return data_to_toml(config.as_data())


def data_to_toml(data: dict[str, Any]) -> str:
    blocks: list[list[str]] = []
    for name, table in data.items():
        blocks += _blocks(name, table)
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _blocks(name: str, table: Any) -> Iterator[list[str]]:
    if not isinstance(table, dict):
        for entry in table:
            yield [f"[[{name}]]", *_pairs(entry)]
        return
    if name.endswith(".templates"):  # a lone target needs no brackets around it
        table = {key: targets if targets[1:] else targets[0] for key, targets in table.items()}
    apart = [key for key in _SUBTABLES.get(name, []) if key in table]
    yield [f"[{name}]", *_pairs({k: v for k, v in table.items() if k not in apart})]
    for key in apart:
        yield from _blocks(f"{name}.{key}", table[key])


def _pairs(table: dict[str, Any]) -> Iterator[str]:
    width = min(24, max((len(_key(key)) for key in table), default=0))
    for key, value in table.items():
        line = f"{_key(key):{width}} = {_value(value)}"
        if len(line) > _WIDTH and isinstance(value, tuple | list):
            line = "\n".join(
                [f"{_key(key):{width}} = [", *(f"    {_value(v)}," for v in value), "]"]
            )
        yield line


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        keys = sorted(value, key=lambda key: key not in _FIRST)
        return "{ " + ", ".join(f"{_key(key)} = {_value(value[key])}" for key in keys) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
