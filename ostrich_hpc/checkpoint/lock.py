"""Keeps a second supervisor out of a campaign's folder.

The kernel's lock ends with its process, so a kill cannot leave it stale. Some cluster file systems
lock within a node only, or not at all, so the holder also beats on the file for others to see.
"""

import contextlib
import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from ostrich_hpc.errors import InputError

LOCK = "OstCheckpoint.lock"
_BEAT_SECONDS = 2.0
_SILENT_SECONDS = 10.0  # a holder that misses this many seconds of beats is gone
_CLOCK_SLACK_SECONDS = 120.0


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    path = folder / LOCK
    descriptor = _acquire(path)
    released = threading.Event()
    heart = threading.Thread(target=_beat, args=(descriptor, released), daemon=True)
    try:
        os.ftruncate(descriptor, 0)
        _sign(descriptor, beat=0)
        heart.start()
        yield
    finally:
        released.set()
        if heart.ident:
            heart.join()
        path.unlink(missing_ok=True)
        os.close(descriptor)


def is_locked(folder: Path) -> bool:
    """Whether a supervisor is at work. It takes no time and writes nothing."""
    path = folder / LOCK
    try:
        with path.open("rb") as file:
            got = _try_lock(file.fileno(), fcntl.LOCK_SH)
            age = time.time() - os.fstat(file.fileno()).st_mtime
    except FileNotFoundError:
        return False
    return got is False or (_may_be_unseen(path, got) and age < 3 * _SILENT_SECONDS)


def _acquire(path: Path) -> int:
    for _ in range(10):  # `status` holds the lock for an instant
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        got = _try_lock(descriptor, fcntl.LOCK_EX)
        if got is not False and _is_same_file(descriptor, path):
            if not (_may_be_unseen(path, got) and _is_beating(path)):
                return descriptor
            os.close(descriptor)
            break
        os.close(descriptor)
        time.sleep(0.05)
    host, process, *_ = (*_signature(path).split(), "?", "?")
    raise InputError(
        f"A campaign is already running in {path.parent} (process {process} on {host}). "
        "Watch it with `ostrich-hpc status`, or end it with `ostrich-hpc stop`."
    )


def _try_lock(descriptor: int, mode: int) -> bool | None:
    """None if the file system has no locks."""
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _is_same_file(descriptor: int, path: Path) -> bool:
    """The last holder may have removed the file after we opened it."""
    with contextlib.suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False


def _may_be_unseen(path: Path, got: bool | None) -> bool:
    """Whether the file names a holder whose kernel lock would not reach us."""
    holder = _signature(path).split()
    return bool(holder) and (got is None or holder[0] != socket.gethostname())


def _is_beating(path: Path) -> bool:
    if time.time() - path.stat().st_mtime > _CLOCK_SLACK_SECONDS:
        return False
    before, deadline = _signature(path), time.monotonic() + _SILENT_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.2)
        if _signature(path) != before:
            return True
    return False


def _signature(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _sign(descriptor: int, beat: int) -> None:
    os.pwrite(descriptor, f"{socket.gethostname()} {os.getpid()} {beat}\n".encode(), 0)
    os.fsync(descriptor)


def _beat(descriptor: int, released: threading.Event) -> None:
    beat = 0
    while not released.wait(_BEAT_SECONDS):
        beat += 1
        with contextlib.suppress(OSError):
            _sign(descriptor, beat)
