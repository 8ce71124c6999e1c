"""A campaign as seen from outside, while it runs or afterwards."""

from pathlib import Path

from ostrich_hpc import names
from ostrich_hpc.checkpoint.description import State
from ostrich_hpc.checkpoint.lock import is_locked
from ostrich_hpc.checkpoint.log import Log
from ostrich_hpc.checkpoint.store import has_checkpoint, read_log
from ostrich_hpc.errors import InputError


def campaign_folder(path: Path) -> Path:
    """People name the configuration or the checkpoint as readily as their folder."""
    return path.absolute().parent if path.is_file() else path.absolute()


def observe(folder: Path) -> Log:
    """The log, with the state that a killed supervisor could not write."""
    was_locked = is_locked(folder)  # first, in case the campaign finishes while we read
    log = read_log(folder)
    if log.description.state is State.RUNNING and not (was_locked or is_locked(folder)):
        log.description.state = State.INTERRUPTED
        log.description.message = "It was killed. Run it again to resume."
    return log


def request_stop(folder: Path) -> str:
    running = is_locked(folder)
    if not running and not has_checkpoint(folder):
        raise InputError(f"There is no campaign in {folder} to stop.")
    (folder / names.QUIT).touch()
    if running:
        return "The campaign will stop when the runs that are under way have finished."
    return f"No campaign is running in {folder} at present."
