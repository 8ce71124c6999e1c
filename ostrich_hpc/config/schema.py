"""Every setting, as config.toml spells it. docs/configuration.md is generated from here."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ostrich_hpc.algorithms import ALGORITHMS
from ostrich_hpc.algorithms.declaration import Algorithm, Options
from ostrich_hpc.config.cluster import Cluster
from ostrich_hpc.config.fields import (
    AnyCase,
    CommandText,
    Duration,
    FilePath,
    FormatText,
    Limit,
    NumberOrText,
    OneOrMore,
    Pattern,
    Position,
    Section,
    Separator,
)
from ostrich_hpc.config.parameter import Parameter

Paths = Annotated[tuple[FilePath, ...], OneOrMore]
Templates = dict[FilePath, Annotated[Paths, Field(min_length=1)]]


class Model(Section):
    """How to run the model once."""

    command: CommandText | None = None
    """What to run in the worker's folder. Files that it names are copied there."""
    function: str | None = None
    """In place of a command: `module:name`, a Python function that takes a dict of parameters."""
    templates: Templates = {}
    """Each template, with the input file or files that are made from it."""
    placeholders: Annotated[Literal["braces", "bare"] | None, AnyCase] = None
    """Whether templates say `{{name}}`, or the bare name as in OSTRICH. By default braces, if any
    template has them."""
    number_format: FormatText = "free"
    """For real parameters that have no `format` of their own."""
    extra_files: Paths = ()
    """Other files that each worker needs a copy of."""
    extra_dirs: Paths = ()
    """Folders that each worker needs a copy of."""
    subdir: FilePath | None = None
    """Workers run in `<subdir><rank>`, or with `"."` in the configuration's own folder. By default
    `"worker_"`, or `"."` for a function that has no files."""
    timeout: Duration | None = Field(default=None, gt=0)
    """End a run after this long, such as `"20m"`. By default there is no limit."""
    console: FilePath = "OstExeOut.txt"
    """The file that takes what the model prints."""
    warn_on: Pattern | None = None
    """Show a warning when the model prints something that matches this regular expression."""
    exit_status: Annotated[Literal["zero", "learn", "ignore"], AnyCase] = "zero"
    """`"zero"`: any other status is a failure. `"learn"`: so it is, once a run has succeeded with
    status zero. `"ignore"`: only a crash is."""
    on_failure: Annotated[Literal["continue", "stop"], AnyCase] = "continue"
    """Whether a failed run stops the campaign, which can then be resumed."""
    missing_observation: float | None = None
    """Stands in for an observation that cannot be found in a freshly written file."""
    cache: bool = False
    """Do not run the model again on input that it has already had."""

    @model_validator(mode="after")
    def _one_way_to_run(self) -> Self:
        if len(self.given("command", "function")) != 1:
            raise ValueError("give either a command or a function.")
        if self.function and not re.fullmatch(r"[\w.]+:\w+", self.function):
            raise ValueError('write the function as "module:name", such as "my_model:simulate".')
        if self.subdir and "/" in self.subdir:
            raise ValueError("subdir is the start of a folder's name, and cannot hold a slash.")
        return self


class Reading(Section):
    """Where one number stands in the model's output."""

    file: FilePath | None = None
    """The output file. Without one, a function model returns the number under this name."""
    keyword: str | None = Field(default=None, min_length=1)
    """Start at the first occurrence of this text, rather than at the top."""
    line: Position = 0
    """How many lines to go down from there, or the parameter that says so."""
    column: Position = 1
    """Counted from 1; on the keyword's own line, from the keyword. Or a parameter's name."""
    separator: Separator | None = None
    """What separates the columns. By default, blanks."""
    pattern: Pattern | None = None
    """In place of keyword, line and column: a regular expression. Its first group is read."""
    last: bool = False
    """Use the last occurrence of the keyword or pattern, not the first."""

    @model_validator(mode="after")
    def _one_way_to_find(self) -> Self:
        if self.pattern and (extra := self.given("keyword", "line", "column", "separator")):
            raise ValueError(f"a pattern finds the number by itself, so leave out {extra[0]}.")
        if self.column == 0:
            raise ValueError("columns are counted from 1.")
        if not self.file and (extra := self.given("keyword", "line", "column", "pattern")):
            raise ValueError(f"{extra[0]} needs a file to look in.")
        return self


class ValueEntry(Reading):
    """A number that the model reports, or a formula of such numbers. Each is recorded."""

    formula: str | None = None
    """In place of a file: a formula of other values and parameters."""
    show: bool = False
    """Give it a column in the classic files."""

    @model_validator(mode="after")
    def _read_or_derived(self) -> Self:
        if self.formula and self.file:
            raise ValueError("give either a file or a formula.")
        return self


class Weighted(Section):
    weight: float = Field(default=1.0, ge=0)
    """Multiplies a residual in `sse` and `sae`. With 0 it counts in no metric."""
    sd: float | None = Field(default=None, ge=1e-300)
    """In place of a weight: the standard deviation of the error, whose inverse is the weight."""

    @property
    def factor(self) -> float:
        return 1 / self.sd if self.sd else self.weight

    @model_validator(mode="after")
    def _one_way_to_weight(self) -> Self:
        if len(self.given("weight", "sd")) > 1:
            raise ValueError("give either a weight or an sd.")
        return self


class Observation(Weighted, Reading):
    """One measurement, and where the model writes its counterpart."""

    observed: float
    """What was measured."""
    group: str | None = None
    """A name by which the objective can pick several observations."""
    show: bool = False
    """Record the simulated value for every run, and give it a column in the classic files."""


class TableColumn(Section):
    """A column of a delimited table."""

    file: FilePath
    """The table."""
    column: Position
    """The heading of the column of values, or its number from 1."""
    index: Position = None
    """The column of dates or keys. Without one, rows are matched by their order."""
    separator: Separator | None = None
    """By default it is recognised: tab, semicolon, bar, comma or blanks."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers themselves leave it open."""
    date_format: str | None = None
    """As in Python's `strptime`, where the dates themselves leave it open."""
    missing: Annotated[tuple[float, ...], OneOrMore] = ()
    """Numbers that mark a gap, such as -9999. Empty cells, NaN and NA always do."""

    @model_validator(mode="after")
    def _counted_from_one(self) -> Self:
        if 0 in (self.column, self.index):
            raise ValueError("columns are counted from 1.")
        return self


class SeriesEntry(Weighted):
    """A measured series, matched to a simulated one by date or key."""

    observed: TableColumn
    """The measurements. Gaps are left out."""
    simulated: TableColumn | None = None
    """What the model writes. A function may instead return one number for each observed row."""
    first: Limit = Field(default=None, alias="from")
    """The first date or key that counts, so as to leave out a warm-up."""
    last: Limit = Field(default=None, alias="to")
    """The last date or key that counts."""

    @model_validator(mode="after")
    def _matched_alike(self) -> Self:
        if self.simulated and (self.simulated.index is None) != (self.observed.index is None):
            raise ValueError("give both tables an index, or neither.")
        return self


class Term(Section):
    """A measure of fit, or a value to minimise or maximise."""

    metric: Annotated[
        Literal["sse", "sae", "nse", "kge", "rmse", "mae", "bias"] | None, AnyCase
    ] = None
    """Weighted squared or absolute errors, Nash-Sutcliffe or Kling-Gupta efficiency, root mean
    square or mean absolute error, or percent bias."""
    of: str | None = None
    """The series or group that the metric measures. By default, all observations."""
    transform: Annotated[Literal["none", "log", "sqrt"], AnyCase] = "none"
    """Applied to both sides first, to give low values more say."""
    offset: float = 0.0
    """Added to both sides before the transform, so that zeros have a logarithm."""
    minimize: str | None = None
    """In place of a metric: a value, or a formula of values and parameters."""
    maximize: str | None = None
    """The same, where more is better."""
    weight: float = Field(default=1.0, ge=0)
    """Its weight in the sum. With 0 it is only recorded."""

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        aims = self.given("metric", "minimize", "maximize", *self._other_aims())
        if len(aims) > 1:
            raise ValueError(f"give either {aims[0]} or {aims[1]}.")
        if not aims and not self._other_aims():
            raise ValueError("give a metric, or a value to minimize or maximize.")
        if aims not in ([], ["metric"]) and (extra := self.given("of", "transform", "offset")):
            raise ValueError(f"{extra[0]} belongs with a metric.")
        if self.offset and self.transform == "none":
            raise ValueError("an offset belongs with a transform.")
        return self

    def _other_aims(self) -> list[str]:
        return []


class ObjectiveSection(Term):
    """What counts as good: one term, written directly, or several. By default it is `sse`."""

    terms: tuple[Term, ...] = ()
    """Several terms, as `[[objective.terms]]`, whose weighted sum is optimised."""
    box_cox: Annotated[float | Literal["extract"], AnyCase] = 1.0
    """The exponent of a Box-Cox transform in `sse`, or `"extract"` for the one that an earlier
    OstOutput0.txt estimated."""
    regularisation: float = Field(default=0.0, ge=0)
    """How strongly `sse` draws parameters towards their priors. At 1, as in iPEST, the priors
    together count as much as the observations."""
    penalty: Annotated[Literal["additive", "multiplicative", "exponential"], AnyCase] = "additive"
    """How the penalty P of broken constraints joins the cost C: C + P, max(C, P) (1 + P), or
    max(C, P) exp(P)."""

    def _other_aims(self) -> list[str]:
        return ["terms"]


class ConstraintEntry(Section):
    """A limit on a value. The penalty is the weight times the distance beyond it."""

    value: str
    """A value, or a formula of values and parameters."""
    min: float | None = None
    """Its lower limit."""
    max: float | None = None
    """Its upper limit."""
    weight: float = Field(default=1.0, ge=0)
    """The cost of one unit beyond a limit."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give a min, a max or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"the lower limit {self.min:g} is above the upper, {self.max:g}.")
        return self


class AlgorithmSection(Section):
    """The search. An algorithm's own options stand in this table too."""

    name: Annotated[str, AnyCase] = "auto"
    """`ostrich-hpc algorithms` lists them."""
    budget: int | None = Field(default=None, ge=1, lt=2**31)
    """The most model runs to make. Raise it and run again to go on searching."""
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    """By default one is drawn, and recorded."""
    target: float | None = None
    """Stop once the objective is this good."""
    use_start: bool | None = None
    """Whether a global search tries the start values first. By default it does if any is given."""
    points: tuple[tuple[NumberOrText, ...], ...] = ()
    """Points to try first, each a list of the searched parameters' values in their order."""
    telescoping: Annotated[
        Literal["none", "convex-power", "convex", "linear", "concave", "delayed-concave"], AnyCase
    ] = "none"
    """Close the bounds in on the best point as the budget is spent."""
    check_sensitivities: bool = False
    """First run each parameter at both bounds, and hold those that have no effect."""
    repeatable: bool = False
    """Use results in the order of their proposal, so that a parallel search with the same seed
    and workers visits the same points. Workers wait more."""
    rerun_best: bool = False
    """End with one more run of the best point, so that its output is the last to be written."""
    options: Options = Field(default=Options(), exclude=True)

    @property
    def declaration(self) -> Algorithm:
        return ALGORITHMS[self.name]

    def total_budget(self, size: int) -> int | None:
        """The most runs to make with `size` parameters, unless the algorithm is to decide."""
        limited = self.options.planned_runs(size) is not None
        return self.budget or (None if limited else self.declaration.default_budget)

    def planned_runs(self, size: int) -> int | None:
        listed = len(self.points) or 1 if self.declaration.kind == "points" else None
        limits = (self.total_budget(size), self.options.planned_runs(size), listed)
        return min(filter(None, limits), default=None)


class Derivatives(Section):
    """Finite differences, for the methods that need them."""

    scheme: Annotated[Literal["forward", "outside", "parabolic", "best-fit"], AnyCase] = "forward"
    """All but `"forward"` are central, and take two runs for each parameter."""
    step_kind: Annotated[
        Literal["range-relative", "value-relative", "absolute", "optimal"], AnyCase
    ] = "range-relative"
    """What `step` is a share of. `"optimal"` finds a step from the curvature, at a cost in runs."""
    step: Annotated[tuple[Annotated[float, Field(gt=0)], ...], OneOrMore] = ()
    """One for all searched parameters, or one each. By default 0.001, or 1e-7 for a function."""
    min_step: float = Field(default=1e-10, gt=0)
    """The smallest value-relative step."""


class Hooks(Section):
    """Programs that run in a worker's folder before it is given its next run."""

    after_run: CommandText | None = None
    """After every run, with the arguments rank, trial, counter, and `best` or `other`."""
    on_best: CommandText | None = None
    """After every run that is the best so far."""
    archive: bool = False
    """Copy every run's files to `archive/<worker's folder>/run_<counter>`."""


class Correction(Section):
    """A program, run in the configuration's folder, that may move a point before it is tried."""

    command: CommandText
    """The program."""
    templates: Templates = {}
    """Its input files, made as the model's are."""
    read: dict[str, Reading] = {}
    """Where it writes the corrected value of each parameter that it may change."""


class ConversionEntry(Section):
    """A number in a NetCDF file or an Access database."""

    format: Annotated[Literal["netcdf", "access"], AnyCase]
    """The kind of file."""
    file: FilePath
    """The file."""
    write: str | None = None
    """The parameter to put there before each run."""
    read: str | None = None
    """Or the name under which to copy the number, after each run, to a `.txt` file beside it."""
    table: str
    """The NetCDF variable, or the table."""
    position: Position
    """The index, from 0, in the flattened variable; or the table's column."""
    key_column: str = ""
    """For Access: the column that identifies the row."""
    key: str = ""
    """For Access: what that column holds in the row."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.given("read", "write")) != 1:
            raise ValueError("give either read or write.")
        if self.format == "netcdf" and not isinstance(self.position, int):
            raise ValueError("a position in a NetCDF variable is a whole number.")
        if self.format == "access" and not (self.key_column and self.key):
            raise ValueError("an Access table needs a key_column and a key.")
        if self.file.lower().endswith(".txt"):
            raise ValueError("the file's name cannot end in .txt, which its export would replace.")
        return self


class Output(Section):
    """What is written besides the checkpoint."""

    keep_series: bool = False
    """Keep the simulated series of every run, not only of those that were best or are needed."""
    classic_files: bool = False
    """Write OSTRICH's OstOutput0.txt, OstModel0.txt and the like."""
    digits: int = Field(default=6, ge=1, le=32)
    """Decimals of the objective in OstModel files."""


class Config(Section):
    model: Model
    parameters: dict[str, Parameter]
    values: dict[str, ValueEntry] = {}
    observations: dict[str, Observation] = {}
    series: dict[str, SeriesEntry] = {}
    objective: ObjectiveSection = ObjectiveSection()
    constraints: dict[str, ConstraintEntry] = {}
    algorithm: AlgorithmSection = AlgorithmSection()
    derivatives: Derivatives = Derivatives()
    hooks: Hooks = Hooks()
    correction: Correction | None = None
    conversions: tuple[ConversionEntry, ...] = ()
    output: Output = Output()
    cluster: Cluster = Cluster()

    @property
    def free_parameters(self) -> dict[str, Parameter]:
        return {name: p for name, p in self.parameters.items() if p.is_free}

    @property
    def is_bare_function(self) -> bool:
        """Whether the function's result is itself the cost, or the residuals."""
        declared = self.values or self.observations or self.series or self.given("objective")
        return bool(self.model.function) and not declared

    @property
    def terms(self) -> tuple[Term, ...]:
        objective = self.objective
        if objective.terms:
            return objective.terms
        aimless = not objective.given("metric", "minimize", "maximize")
        return (objective.model_copy(update={"metric": "sse"}) if aimless else objective,)

    def as_data(self, mode: Literal["python", "json"] = "python") -> dict[str, Any]:
        """What a file would have to say to give this configuration."""
        how: dict[str, Any] = {"mode": mode, "exclude_defaults": True, "by_alias": True}
        data = self.model_dump(**how)
        search = {"name": self.algorithm.name, **data.get("algorithm", {})}
        data["algorithm"] = search | self.algorithm.options.model_dump(**how)
        return {name: data[name] for name in Config.model_fields if data.get(name)}
