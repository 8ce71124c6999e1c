"""Everything that is read after a run, and the guard against reading an earlier run's files."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ostrich_hpc import limits
from ostrich_hpc.model.arrays import read_array
from ostrich_hpc.model.failure import RunFailed
from ostrich_hpc.model.keys import Key, key_text
from ostrich_hpc.model.lookups import Lookup, LookupPlan, Page
from ostrich_hpc.model.tables import Table, TableError, keys_of, numbers_of, read_rows
from ostrich_hpc.model.text import decode
from ostrich_hpc.problem.space import Indices, Vector

# Deleting old output is unsafe, since it may also be an input, and comparing clocks fails on
# shared file systems. So old output gets a date that no write can give it.
_STALE = 978_307_200  # 2001-01-01, which every file system can hold


@dataclass(eq=False)
class Series:
    """A simulated column, and the keys at which it was observed."""

    name: str
    table: Table
    keys: list[Key]
    slots: slice
    observed_rows: int  # in its whole table, gaps included

    def __post_init__(self) -> None:
        self._index_cells: list[str] = []
        self._rows: Indices = np.empty(0, dtype=np.intp)

    def read(self, text: str) -> Vector:
        if not self.table.column:
            return read_array(self.table.file, text, self.observed_rows)
        try:
            rows = read_rows(self.table, text)
            cells = rows.index_cells if self.table.index else [""] * len(rows.lines)
            if cells != self._index_cells:  # dates are slow to parse, and seldom change
                self._rows = self._match(keys_of(self.table, rows))
                self._index_cells = cells
            numbers = numbers_of(self.table, rows)[self._rows]
        except TableError as error:
            raise RunFailed(str(error)) from None
        if not (finite := np.isfinite(numbers)).all():
            row = self._rows[np.argmin(finite)]
            raise RunFailed(
                f"series {self.name} is {rows.value_cells[row] or 'empty'} "
                f"in {self.table.file}:{rows.lines[row]}."
            )
        return numbers

    def _match(self, simulated: list[Key]) -> Indices:
        if not self.table.index and len(simulated) != self.observed_rows:
            raise RunFailed(
                f"{self.table.file} has {len(simulated)} rows, where {self.observed_rows} are "
                "expected. Give both tables an index to match them by, or mend the length."
            )
        rows = {key: row for row, key in enumerate(simulated)}
        if absent := [key for key in self.keys if key not in rows]:
            overlap = len(absent) < len(self.keys)
            remedy = (
                f"If that is meant, set from and to in [series.{self.name}]."
                if overlap
                else "The two must agree exactly, in any time of day too."
            )
            raise RunFailed(
                f"{self.table.file} has no row for {key_text(absent[0])}; it runs from "
                f"{key_text(simulated[0])} to {key_text(simulated[-1])} and lacks {len(absent)} of "
                f"the {len(self.keys)} observed. {remedy}"
            )
        return np.array([rows[key] for key in self.keys], dtype=np.intp)


class OutputFiles:
    """Reads each file once into one vector: the values, then the simulated observations."""

    def __init__(self, lookups: Sequence[tuple[int, Lookup]], series: Sequence[Series]) -> None:
        by_file: dict[str, list[tuple[int, Lookup]]] = defaultdict(list)
        for slot, lookup in lookups:
            by_file[lookup.file].append((slot, lookup))
        self._plans = {file: LookupPlan(items) for file, items in by_file.items()}
        self._series = series
        self.files = list(dict.fromkeys([*by_file, *(s.table.file for s in series)]))

    def read(self, folder: Path, parameters: Mapping[str, str], outputs: Vector) -> None:
        for file in self.files:
            text = self._text(folder, file)
            if plan := self._plans.get(file):
                plan.read(Page(text, parameters), outputs)
            for series in self._series:
                if series.table.file == file:
                    outputs[series.slots] = series.read(text)

    def places(self, folder: Path, parameters: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """Where each value and series stands in the files of a run that succeeded."""
        for file, plan in self._plans.items():
            page = Page(self._text(folder, file), parameters)
            yield from ((lookup.name, page.place(lookup)) for _, lookup in plan.lookups)
        yield from (
            (s.name, f"{s.table.file}, column {s.table.column or 'all'}") for s in self._series
        )

    def reader_of(self, file: str) -> str:
        if plan := self._plans.get(file):
            return f"{plan.lookups[0][1].name} ({plan.lookups[0][1].origin})"
        return next((f"series {s.name}" for s in self._series if s.table.file == file), "a value")

    def _text(self, folder: Path, file: str) -> str:
        try:
            with open(os.path.join(folder, file), "rb", buffering=0) as output:
                if os.fstat(output.fileno()).st_size > limits.OUTPUT_BYTES:
                    raise RunFailed(
                        f"{folder / file} is larger than {limits.OUTPUT_BYTES >> 20} MB. Let the "
                        "model's script cut out the part that is needed."
                    )
                return decode(output.readall())
        except OSError as error:
            cause = "was not written" if isinstance(error, FileNotFoundError) else error.strerror
            raise RunFailed(f"{folder / file} {cause}; {self.reader_of(file)} needs it.") from None


def mark_stale(paths: Collection[str]) -> None:
    for path in paths:
        try:
            os.utime(path, (_STALE, _STALE))
        except (FileNotFoundError, NotADirectoryError):
            pass
        except PermissionError:
            raise RunFailed(
                f"{path} belongs to someone else, so old output cannot be told from new. "
                "Move it away."
            ) from None


def is_stale(path: str) -> bool:
    try:
        return os.stat(path).st_mtime == _STALE
    except OSError:
        return False
