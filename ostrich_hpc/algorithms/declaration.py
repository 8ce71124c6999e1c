"""What an algorithm declares. Validation, help, docs and the contract tests all read it."""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ConfigDict

from ostrich_hpc.algorithms.search import Search


class Options(BaseModel):
    """An algorithm's own settings, each with a default and a docstring as its help."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


@dataclass(frozen=True)
class Classic:
    """The names by which OSTRICH knows an algorithm."""

    title: str
    # Each ProgramType, with the groups that it reads in order of preference.
    program_types: Mapping[str, tuple[str, ...]]
    # Keys with a value, and bare flags, each with the `[algorithm]` setting that it becomes.
    keys: Mapping[str, str] = field(default_factory=dict)
    flags: Mapping[str, tuple[str, bool]] = field(default_factory=dict)
    # Keys that do nothing here, each with the one value that therefore needs no warning.
    idle_keys: Mapping[str, str | None] = field(default_factory=dict)
    # Where OSTRICH's defaults are not ours.
    defaults: Mapping[str, object] = field(default_factory=dict)
    # The ends of the run record's header. Its rows are the iterations that the algorithm notes,
    # or else every improvement.
    record_header: tuple[str, str] = ("trial    best fitness   ", " trials remaining")
    notes_iterations: bool = False
    has_optimum: bool = True
    # The first lines under "Algorithm Metrics". They may name any setting, and `spent` and
    # `iterations`.
    metrics: str = ""


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str
    run: Callable[[Search, Any], Coroutine[Any, Any, None]]
    options: type[Options]
    classic: Classic
    parallel: str  # what it gives the workers to do side by side
    default_budget: int | None = None  # None if it ends by itself
    needs_residuals: bool = False
    runs_listed_points: bool = False  # so it neither moves them nor builds on earlier runs
    order_matters: bool = False  # whether it depends on the order in which runs finish
