"""What the classic files say that neither the log nor the problem holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Layout:
    folder: Path
    work_folder: Callable[[int], Path]  # of a rank
    model: str
    digits: int
    # From the algorithm's declaration
    title: str
    record_header: tuple[str, str]
    notes_iterations: bool
    iteration_limit: str | None
    kind: str
    metrics: str
    settings: Mapping[str, Any]  # the algorithm's, with defaults filled in
