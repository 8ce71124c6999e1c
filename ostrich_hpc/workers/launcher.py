"""What `mpiexec` and `srun` leave in the environment."""

import os
import socket
from collections.abc import Mapping

# The nearest launcher first: mpiexec may itself have been started by srun.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")


def launched_ranks(environment: Mapping[str, str] = os.environ) -> int | None:
    """How many ranks a launcher started: 1 if there is no launcher, None if it does not say."""
    if "SLURM_PTY_PORT" in environment and not _first(environment, _SIZES[:2]):
        return 1  # a shell from `srun --pty`, whose other tasks are not ours
    if (size := _first(environment, _SIZES)) is not None:
        return size
    return None if "PMIX_RANK" in environment or "PALS_RANKID" in environment else 1


def launched_rank(environment: Mapping[str, str] = os.environ) -> int:
    return _first(environment, _RANKS) or 0


def is_launched(environment: Mapping[str, str]) -> bool:
    """Even as a single rank."""
    return bool(_first(environment, _SIZES)) or launched_ranks(environment) is None


def host_name() -> str:
    """As the scheduler knows it."""
    return os.environ.get("SLURMD_NODENAME") or socket.gethostname()


def _first(environment: Mapping[str, str], names: tuple[str, ...]) -> int | None:
    return next((int(environment[n]) for n in names if environment.get(n, "").isdecimal()), None)
