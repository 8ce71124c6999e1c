"""Every reason to end before the search does."""

import os
from pathlib import Path
from typing import NamedTuple

from ostrich_hpc.checkpoint.description import State
from ostrich_hpc.checkpoint.log import Log, Run
from ostrich_hpc.model.interrupts import Interrupts

_FAILURES_TO_GIVE_UP = 10
_RESUME = "Run the same command again to resume."


class Ending(NamedTuple):
    state: State
    message: str = ""


class Stopping:
    """A signal is urgent, and ends running models. The other reasons let them finish."""

    def __init__(
        self, log: Log, interrupts: Interrupts, quit_file: Path | None, stop_on_failure: bool
    ) -> None:
        self.interrupts = interrupts
        self._log, self._stop_on_failure = log, stop_on_failure
        self._quit_file = quit_file and os.fspath(quit_file)
        self._reason: Ending | None = None
        self._cut_off = False

    @property
    def is_urgent(self) -> bool:
        return self._cut_off or self.interrupts.received is not None

    def cut_off(self) -> None:
        """A signal has reached a worker, if not this process."""
        self._cut_off = True

    def note(self, run: Run) -> None:
        if not run.ok and self._stop_on_failure and not self._reason:
            advice = f"The configuration says to stop when a run fails. {_RESUME}"
            self._reason = Ending(State.FAILED, f"{self._log.failure(run.number)}\n{advice}")

    def may_start_run(self) -> bool:
        if not self._reason and self._quit_file and os.access(self._quit_file, os.F_OK):
            self._reason = Ending(State.STOPPED, f"It was asked to stop. {_RESUME}")
        # Crashes come back sooner than results, so a run that is under way may still lift this.
        hopeless = not self._log.best and self._log.failed >= _FAILURES_TO_GIVE_UP
        return not (self._reason or hopeless or self.is_urgent)

    def ending(self, finished: bool) -> Ending:
        log = self._log
        if finished and log.best:
            return Ending(State.FINISHED)
        if self.is_urgent and not finished:
            signal = self.interrupts.received
            return Ending(
                State.INTERRUPTED, f"{signal.name if signal else 'A signal'} ended it. {_RESUME}"
            )
        if self._reason:
            return self._reason
        advice = (
            "No run has succeeded. Mend the model, try it with `ostrich-hpc check`, and run again."
        )
        return Ending(State.FAILED, f"{log.failure(1)}\n{advice}")
