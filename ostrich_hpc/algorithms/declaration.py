"""What an algorithm declares. Validation, help, docs and the contract tests all read it."""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from ostrich_hpc.algorithms.search import Search

# A search and a front build on earlier legs. A grid, a sample (of what fits the observations) and
# a design (which covers the space) begin anew. The last three run at or around the listed points.
Kind = Literal["search", "front", "grid", "sample", "design", "points", "derivatives", "statistics"]


class Options(BaseModel):
    """An algorithm's own settings, each with a default and a docstring as its help."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def planned_runs(self, size: int) -> int | None:
        """About how many runs these options lead to with `size` parameters, if they limit that."""
        return None

    @property
    def takes_any_objective(self) -> bool:
        """Whether these options do without the residuals that their algorithm declares."""
        return False

    def variant(self, algorithm: "Algorithm") -> "Algorithm":
        """The declaration that holds with these options."""
        return algorithm

    def check(self, size: int) -> None:
        """Raise ValueError if the options do not suit a problem with `size` parameters."""


@dataclass(frozen=True)
class Classic:
    """The names by which OSTRICH knows an algorithm."""

    title: str
    # Each ProgramType, with the groups that it reads in order of preference.
    program_types: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Keys with a value, and bare flags, each with the `[algorithm]` setting that it becomes. A
    # setting that is a tuple takes a value for each parameter.
    keys: Mapping[str, str] = field(default_factory=dict)
    flags: Mapping[str, tuple[str, bool]] = field(default_factory=dict)
    # Further groups, such as 1dSearch, each with its keys.
    more_groups: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # Values, in lower case, that we spell otherwise.
    words: Mapping[str, object] = field(default_factory=dict)
    # Keys that do nothing here, each with the one value that therefore needs no warning.
    idle_keys: Mapping[str, str | None] = field(default_factory=dict)
    # Where OSTRICH's defaults are not ours.
    defaults: Mapping[str, object] = field(default_factory=dict)
    # The ends of the run record's header. Its rows are the iterations that the algorithm notes,
    # or else every improvement.
    record_header: tuple[str, str] = ("trial    best fitness   ", " trials remaining")
    notes_iterations: bool = False
    iteration_limit: str | None = None  # the option that says how many there may be
    # The lists of a sampler: "best-samples", "accepted-samples" or "searches".
    tables: str = ""
    # What each branch adds to the names of the files of residuals.
    branch_tag: Callable[[int], str] = lambda branch: ""
    statistics_first: bool = False  # before the metrics, and not after them
    # The first lines under "Algorithm Metrics". They may name any setting, `spent`, `iterations`,
    # `size`, `aims`, `on_front`, `dominated`, and whatever is in `remarks.figures`.
    metrics: str = "Algorithm               : {name}"


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str  # what it is, and when to choose it
    run: Callable[[Search, Any], Coroutine[Any, Any, None]]
    options: type[Options]
    classic: Classic
    parallel: str  # what it gives the workers to do side by side
    citation: str = ""
    kind: Kind = "search"
    default_budget: int | None = None  # for options that set no limit; None if it ends by itself
    # "series" is for a method that takes any built-in metric, as well as least squares.
    residuals: Literal["unused", "optional", "series", "needed"] = "unused"
    needs_series: bool = False  # every run's simulated series, whatever the objective
    order_matters: bool = False  # whether it depends on the order in which runs finish
    most_parameters: int | None = None

    @property
    def has_optimum(self) -> bool:
        return self.kind in ("search", "grid", "sample")

    @property
    def is_survey(self) -> bool:
        """A new leg of one begins anew with the first seed, and recorded runs answer for it. That
        is how a sample is extended or revised without running the model again."""
        return self.kind in ("sample", "design")

    @property
    def takes_statistics(self) -> bool:
        return self.kind in ("search", "grid", "statistics")
