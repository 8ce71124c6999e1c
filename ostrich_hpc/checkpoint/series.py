"""Simulated series. They can run to gigabytes, so they stay on disk and out of routine folds."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ostrich_hpc.checkpoint.journal import Journal, record_size, records
from ostrich_hpc.problem.space import Vector


class SeriesFile:
    """While it exists it holds every kept series of the campaign, in the order of their runs."""

    def __init__(self, path: Path, campaign: str, runs: int) -> None:
        self._path, self._campaign = path, campaign
        self._offsets: dict[int, int] = {}
        end = 0
        for offset, payload in _records(path, campaign):
            if offset:
                # A series is written before its run, so the last may belong to none.
                if (number := _number(payload)) > runs:
                    break
                self._offsets[number] = offset
            end = offset + record_size(payload)
        self._journal = Journal(path, campaign, end) if end else None

    @property
    def exists(self) -> bool:
        return self._journal is not None

    @property
    def numbers(self) -> list[int]:
        return list(self._offsets)

    def unpack(self, series: Iterable[tuple[int, Vector]]) -> None:
        """Begin with the series of a folded checkpoint: with all of them, or not at all."""
        self._journal = Journal(self._path.with_suffix(".unpacking"), self._campaign)
        for number, simulated in series:
            self.add(number, simulated)
        self._journal.sync()
        self._journal.path = self._journal.path.replace(self._path)

    def add(self, number: int, simulated: Vector) -> None:
        assert self._journal
        payload = number.to_bytes(8, "little") + simulated.astype("<f8", copy=False).tobytes()
        self._offsets[number] = self._journal.append(payload)

    def get(self, number: int) -> Vector | None:
        offset = self._offsets.get(number)
        payload = self._journal.read(offset) if self._journal and offset else None
        return _series(payload) if payload else None

    def __iter__(self) -> Iterator[Vector]:
        return (_series(payload) for at, payload in _records(self._path, self._campaign) if at)

    def sync(self) -> None:
        if self._journal:
            self._journal.sync()

    def close(self) -> None:
        if self._journal:
            self._journal.close()


def find_series(path: Path, campaign: str, number: int) -> Vector | None:
    """For a reader, who must leave the file as it is."""
    found = (
        payload for at, payload in _records(path, campaign) if at and _number(payload) == number
    )
    return next(map(_series, found), None)


def _records(path: Path, campaign: str) -> Iterator[tuple[int, bytes]]:
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        for offset, payload in records(file):
            if not offset and payload != campaign.encode():
                return
            yield offset, payload


def _number(payload: bytes) -> int:
    return int.from_bytes(payload[:8], "little")


def _series(payload: bytes) -> Vector:
    return np.frombuffer(payload, "<f8", offset=8)
