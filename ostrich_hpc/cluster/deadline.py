"""When the job that we are in will be ended."""

import contextlib
import math
import os
import time

from ostrich_hpc.cluster.detection import current_job

_MARGIN_SHARE, _LEAST_MARGIN, _MOST_MARGIN = 0.02, 15.0, 300.0


class Deadline:
    """The moment by which running models must have ended, to leave time for saving."""

    def __init__(self, end: float = math.inf) -> None:
        self.end = end  # of the job, in Unix time
        share = _MARGIN_SHARE * (end - time.time())
        self._margin = min(max(share, _LEAST_MARGIN), _MOST_MARGIN, max(0, end - time.time()) / 4)

    @classmethod
    def of_this_job(cls) -> "Deadline":
        return cls(_end_of_job() or math.inf)

    @property
    def seconds_left(self) -> float:
        return self.end - self._margin - time.time()

    def was_put_off(self) -> bool:
        """Ask again, since administrators do extend jobs."""
        if (end := _end_of_job() or 0) > self.end + 30:
            self.end = end
            return True
        return False


def _end_of_job() -> float | None:
    if (job := current_job()) and (left := job[0].seconds_left(job[1])) is not None:
        return time.time() + left
    for variable in ("SLURM_JOB_END_TIME", "OSTRICH_HPC_END_TIME"):
        with contextlib.suppress(KeyError, ValueError):
            return float(os.environ[variable])
    return None
