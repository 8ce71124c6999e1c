"""Parameters and results that live in NetCDF files or Access databases rather than in text."""

import contextlib
import importlib.util
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ostrich_hpc.errors import InputError
from ostrich_hpc.model.failure import RunFailed
from ostrich_hpc.problem.parameters import Value


@dataclass(frozen=True)
class Conversion:
    """One number, written before a run or copied to a text file after it."""

    kind: str  # "netcdf" or "access"
    file: str
    writes: bool
    name: str
    table: str  # or the NetCDF variable
    position: int | str  # the index in the flattened variable, or the table's column
    key_column: str = ""
    key: str = ""

    @property
    def text_file(self) -> str:
        return str(Path(self.file).with_suffix(".txt"))


def require_support(kind: str) -> None:
    package = "netCDF4" if kind == "netcdf" else "pyodbc"
    if not importlib.util.find_spec(package):
        raise InputError(f"this conversion needs {package}. Run: pip install {package}")
    if kind == "access":
        _access_driver()


def write_inputs(
    conversions: Sequence[Conversion], folder: Path, parameters: Mapping[str, Value]
) -> None:
    for store, item in _each([c for c in conversions if c.writes], folder):
        store.put(item, parameters[item.name])


def export_outputs(conversions: Sequence[Conversion], folder: Path) -> None:
    """Write `name value` lines to the text file beside each converted file."""
    lines = defaultdict(list)
    for store, item in _each([c for c in conversions if not c.writes], folder):
        lines[item.text_file].append(f"{item.name} {store.get(item)!r}\n")
    for file, texts in lines.items():
        (folder / file).write_text("".join(texts), encoding="utf-8")


class _Store:
    """An open file. Whatever its library raises makes the run fail."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection

    def put(self, item: Conversion, value: Value) -> None:
        with _failing(item):
            if item.kind == "netcdf":
                variable = self.connection[item.table]
                variable[np.unravel_index(int(item.position), variable.shape) or ...] = value
                return
            table, column, key = _quoted(item)
            cursor = self.connection.cursor()
            cursor.execute(f"UPDATE {table} SET {column} = ? WHERE {key} = ?", (value, item.key))
            if cursor.rowcount == 0:
                raise LookupError(f"no row has {item.key_column} = {item.key}")
            self.connection.commit()

    def get(self, item: Conversion) -> float:
        with _failing(item):
            if item.kind == "netcdf":
                variable = self.connection[item.table]
                value = variable[np.unravel_index(int(item.position), variable.shape) or ...]
                return float("nan") if np.ma.is_masked(value) else float(value)
            table, column, key = _quoted(item)
            cursor = self.connection.cursor()
            cursor.execute(f"SELECT {column} FROM {table} WHERE {key} = ?", (item.key,))
            if len(rows := cursor.fetchall()) != 1:
                raise LookupError(f"{len(rows)} rows have {item.key_column} = {item.key}")
            return float(rows[0][0])


def _each(conversions: Sequence[Conversion], folder: Path) -> Iterator[tuple[_Store, Conversion]]:
    """Each conversion with its open file, which is opened only once."""
    by_file = defaultdict(list)
    for item in conversions:
        by_file[item.file].append(item)
    for file, items in by_file.items():
        with _failing(items[0]):
            connection = _connect(items[0], folder / file)
        with contextlib.closing(connection):
            yield from ((_Store(connection), item) for item in items)


def _connect(item: Conversion, path: Path) -> Any:
    if item.kind == "netcdf":
        import netCDF4

        return netCDF4.Dataset(path, "r+" if item.writes else "r")
    import pyodbc

    braced = str(path).replace("}", "}}")
    return pyodbc.connect(f"DRIVER={{{_access_driver()}}};DBQ={{{braced}}}")


def _access_driver() -> str:
    with contextlib.suppress(ImportError, StopIteration):
        import pyodbc

        return str(next(name for name in pyodbc.drivers() if "access" in name.lower()))
    raise InputError(
        "no ODBC driver for Access is installed. Install one, or let the model's script convert "
        "the database to and from text."
    )


def _quoted(item: Conversion) -> list[str]:
    names = [item.table, str(item.position), item.key_column]
    if any("]" in name for name in names):
        raise ValueError("a name in an Access database cannot contain ]")
    return [f"[{name}]" for name in names]


@contextlib.contextmanager
def _failing(item: Conversion) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        action = "written to" if item.writes else "read from"
        raise RunFailed(f"{item.name} could not be {action} {item.file}: {error}.") from None
