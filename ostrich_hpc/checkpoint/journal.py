"""A file that is only ever appended to, and so survives a kill at any moment."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ostrich_hpc.errors import OstrichError

_MARK = b"\xf0OST"
_HEADER = struct.Struct("<4sII")  # the mark, the payload's length and its CRC-32


class DamagedJournal(OstrichError):
    pass


def records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each payload with the offset of its record. A torn end is forgiven, and nothing else."""
    offset, size = 0, os.fstat(file.fileno()).st_size
    while offset < size:
        if (payload := _read(file, offset, size)) is None:
            if _has_record_after(file, offset, size):
                raise DamagedJournal(
                    f"{file.name} is damaged at byte {offset}, with records after it. Restore it "
                    "from a backup, or move it away to go on from what OstCheckpoint.h5 holds."
                )
            return
        yield offset, payload
        offset += record_size(payload)


def record_size(payload: bytes) -> int:
    return _HEADER.size + len(payload)


def _read(file: BinaryIO, offset: int, size: int) -> bytes | None:
    file.seek(offset)
    if len(header := file.read(_HEADER.size)) < _HEADER.size:
        return None
    mark, length, checksum = _HEADER.unpack(header)
    if mark != _MARK or not 0 < length <= size - offset - _HEADER.size:
        return None
    payload = file.read(length)
    return payload if zlib.crc32(payload) == checksum else None


def _has_record_after(file: BinaryIO, offset: int, size: int) -> bool:
    file.seek(offset)
    rest, position = file.read(min(size - offset, 1 << 26)), 0
    while (position := rest.find(_MARK, position + 1)) > 0:
        if _read(file, offset + position, size) is not None:
            return True
    return False


class Journal:
    """Appends at `end`, dropping whatever follows it. The first record names the campaign."""

    def __init__(self, path: Path, campaign: str, end: int = 0) -> None:
        self.path = path
        if not end:
            path.unlink(missing_ok=True)  # rather than cut it short under a reader
        self._file = path.open("a+b", buffering=0)
        self._file.truncate(end)
        self._end = end
        self._unsynced = False
        if not end:
            self.append(campaign.encode())

    def append(self, payload: bytes) -> int:
        """Returns the record's offset. Once it returns, a kill cannot lose the record."""
        record = _HEADER.pack(_MARK, len(payload), zlib.crc32(payload)) + payload
        offset, written = self._end, 0
        try:
            while written < len(record):
                written += self._file.write(record[written:])
        except OSError as error:
            self._file.truncate(offset)
            error.filename = str(self.path)
            raise
        self._end += written
        self._unsynced = True
        return offset

    def read(self, offset: int) -> bytes | None:
        return _read(self._file, offset, self._end)

    def sync(self) -> None:
        """Against a loss of power, or of the node."""
        if self._unsynced:
            os.fsync(self._file.fileno())
            self._unsynced = False

    def close(self) -> None:
        self._file.close()
