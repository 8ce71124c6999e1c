"""What `mpiexec` and `srun` leave in the environment."""

import os
from collections.abc import Mapping

# The nearest launcher first: mpiexec may itself have been started by srun.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")

# With these, a model that uses MPI would try to join our job instead of starting its own.
_MPI_PREFIXES = (
    *("PMI_", "PMIX_", "OMPI_", "OPAL_", "ORTE_", "PRTE_", "HYDRA_", "HYDI_"),
    *("MPIR_CVAR_", "MPI_LOCAL", "MV2_COMM_WORLD_", "I_MPI_HYDRA_UUID"),
)
_STEP_PREFIXES = ("SLURM_", "SLURMD_")
# Settings that come from the user or the site, and facts that scripts use.
_KEPT_PREFIXES = (
    *("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_MCA_btl", "OMPI_MCA_pml", "OMPI_MCA_mtl", "OMPI_MCA_oob_tcp"),
    *("OMPI_MCA_rmaps_base_oversubscribe", "OPAL_PREFIX", "HYDRA_IFACE"),
    *("SLURM_CONF", "SLURM_JOB_ID", "SLURM_JOB_NAME", "SLURM_JOB_ACCOUNT", "SLURM_SUBMIT_"),
    *("SLURM_TMPDIR", "SLURM_ARRAY_", "SLURM_CLUSTER_NAME", "SLURM_CPUS_PER_TASK"),
    *("SLURM_MPI_TYPE", "SLURM_EXPORT_ENV"),
)


def launched_ranks(environment: Mapping[str, str] = os.environ) -> int | None:
    """How many ranks a launcher started: 1 if there is no launcher, None if it does not say."""
    if "SLURM_PTY_PORT" in environment and not _first(environment, _SIZES[:2]):
        return 1  # a shell from `srun --pty`, whose other tasks are not ours
    if (size := _first(environment, _SIZES)) is not None:
        return size
    return None if "PMIX_RANK" in environment or "PALS_RANKID" in environment else 1


def launched_rank(environment: Mapping[str, str] = os.environ) -> int:
    return _first(environment, _RANKS) or 0


def model_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """The user's environment, less what our own launcher added."""
    if not _first(environment, _SIZES) and launched_ranks(environment) == 1:
        return dict(environment)
    dropped = _MPI_PREFIXES + (_STEP_PREFIXES if "SLURM_STEP_ID" in environment else ())
    return {
        name: value
        for name, value in environment.items()
        if name.startswith(_KEPT_PREFIXES) or not name.startswith(dropped)
    }


def _first(environment: Mapping[str, str], names: tuple[str, ...]) -> int | None:
    return next((int(environment[n]) for n in names if environment.get(n, "").isdecimal()), None)
