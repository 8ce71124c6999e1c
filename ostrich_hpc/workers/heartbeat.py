"""Notice a dead rank. Some launchers do not, and the job would idle until its time ran out.

The ranks form a ring in which each watches the one before it, so the supervisor has no more to do
than any other, and is watched too.
"""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import NoReturn, Protocol

_MISSED_BEATS = 12
_BEATS_TO_JOIN = 120  # thousands of ranks can take minutes to load from a shared disk
_KILLED = 137  # the status of a job whose rank was killed


class Ring(Protocol):
    rank: int
    size: int

    def exchange_beats(self) -> bool: ...

    def abort(self, status: int) -> NoReturn: ...


def _interval() -> float:
    return float(os.environ.get("OSTRICH_HPC_POLL_SECONDS") or 30) / 6


@contextlib.contextmanager
def joining_in_time() -> Iterator[None]:
    """MPI waits for ever for a rank that never arrives, and there is no ring yet to notice.

    It holds the interpreter meanwhile, so only the kernel can end this process: by SIGALRM.
    """
    signal.setitimer(signal.ITIMER_REAL, _BEATS_TO_JOIN * _interval())
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


class Heartbeat:
    def __init__(self, world: Ring) -> None:
        self._world = world
        self._interval = _interval()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        # Set on every rank before any model runs. A Python function may hold the interpreter for
        # any length of time, and its silence then means nothing.
        self.may_be_silent = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.ident:
            self._thread.join()

    def _watch(self) -> None:
        world, missed = self._world, 0
        # Counting our own beats, not seconds, forgives a job that is suspended as a whole.
        while not self._stopped.wait(self._interval):
            missed = 0 if world.exchange_beats() or self.may_be_silent else missed + 1
            if missed > _MISSED_BEATS:
                silent = (world.rank - 1) % world.size
                print(
                    f"Rank {silent} has died or hangs, so the job is aborted. No finished run is "
                    "lost; run it again with --resume.",
                    file=sys.stderr,
                )
                world.abort(_KILLED)
