"""Give a worker's folder its own copy of the model's files."""

import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from ostrich_hpc.errors import OstrichError


def stage(names: Iterable[str], source: Path, folder: Path) -> None:
    """Copy files and folders to the same relative paths. Nothing is ever removed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            _copy(source / name, folder / name, ancestors=(folder.resolve(),))
    except OSError as error:
        raise OstrichError(
            f"{folder.name} could not be given its files: {error.filename}: {error.strerror}."
        ) from None


def _copy(source: Path, target: Path, ancestors: tuple[Path, ...]) -> None:
    """Links are followed, since workers would otherwise share the file behind them."""
    if source.is_dir():
        if (real := source.resolve()) not in ancestors:
            target.mkdir(parents=True, exist_ok=True)
            for child in source.iterdir():
                _copy(child, target / child.name, (*ancestors, real))
    elif source.is_file() and not _is_current(source, target):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        shutil.copy2(source, target)
        target.chmod(source.stat().st_mode | stat.S_IWUSR)


def _is_current(source: Path, target: Path) -> bool:
    """So that resuming does not copy gigabytes of forcing data again."""
    if not target.is_file():
        return False
    ours, theirs = target.stat(), source.stat()
    return (
        ours.st_size == theirs.st_size
        and ours.st_mtime_ns == theirs.st_mtime_ns
        and (ours.st_mode == theirs.st_mode | stat.S_IWUSR)
    )


def archive(folder: Path, destination: Path, leave_out: Iterable[str]) -> None:
    """Keep a copy of what a run left in its folder."""
    unwanted = {folder / name for name in leave_out}

    def ignored(directory: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(directory, name) in unwanted]

    shutil.copytree(folder, destination, symlinks=True, ignore=ignored, dirs_exist_ok=True)
