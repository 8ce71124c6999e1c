"""What the classic files say that neither the log nor the problem holds."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ostrich_hpc.problem.space import Differences, Vector


@dataclass(frozen=True)
class Layout:
    folder: Path
    work_folder: Callable[[int], Path]  # of a rank
    model: str
    digits: int
    series_of: Callable[[int], Vector | None]  # by a run's number
    printed: Collection[str]  # the parts of the statistics
    residual_files: bool
    differences: Differences
    # From the algorithm's declaration
    title: str
    record_header: tuple[str, str]
    notes_iterations: bool
    iteration_limit: str | None
    kind: str
    metrics: str
    tables: str
    branch_tag: Callable[[int], str]
    statistics_first: bool
    settings: Mapping[str, Any]  # the algorithm's, with defaults filled in
