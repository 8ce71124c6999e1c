"""A whole configuration, as config.toml spells it."""

from typing import Any, Literal

from pydantic import Field

from ostrich_hpc.config.sections.cluster import Cluster
from ostrich_hpc.config.sections.fields import Section
from ostrich_hpc.config.sections.groundwater import PlumeEntry, PumpAndTreat, ShapeEntry, WellEntry
from ostrich_hpc.config.sections.model import ConversionEntry, Correction, Hooks, Model
from ostrich_hpc.config.sections.objective import ConstraintEntry, ObjectiveSection, Term
from ostrich_hpc.config.sections.outputs import (
    Observation,
    SeriesEntry,
    ValueEntry,
)
from ostrich_hpc.config.sections.parameter import Parameter
from ostrich_hpc.config.sections.pilot_points import FieldEntry
from ostrich_hpc.config.sections.search import AlgorithmSection, Derivatives
from ostrich_hpc.config.sections.stage import Stage
from ostrich_hpc.config.sections.statistics import Statistics
from ostrich_hpc.problem.well_field import TOTAL, cost_names


class Output(Section):
    """What is written besides the checkpoint."""

    keep_series: bool = False
    """Keep the simulated series of every run, not only of those that were best or are needed."""
    classic_files: bool = False
    """Write OSTRICH's OstOutput0.txt, OstModel0.txt and the like."""
    residual_files: bool = False
    """With those, write the residuals of the best run at each iteration to a file of its own."""
    digits: int = Field(default=6, ge=1, le=32)
    """Decimals of the objective in OstModel files."""


class Config(Section):
    model: Model
    parameters: dict[str, Parameter]
    fields: dict[str, FieldEntry] = {}
    shapes: dict[str, ShapeEntry] = {}
    values: dict[str, ValueEntry] = {}
    observations: dict[str, Observation] = {}
    series: dict[str, SeriesEntry] = {}
    pump_and_treat: PumpAndTreat | None = None
    wells: dict[str, WellEntry] = {}
    plumes: dict[str, PlumeEntry] = {}
    objective: ObjectiveSection = ObjectiveSection()
    constraints: dict[str, ConstraintEntry] = {}
    algorithm: AlgorithmSection = AlgorithmSection()
    stages: tuple[Stage, ...] = ()
    derivatives: Derivatives = Derivatives()
    statistics: Statistics | None = None
    hooks: Hooks = Hooks()
    correction: Correction | None = None
    conversions: tuple[ConversionEntry, ...] = ()
    output: Output = Output()
    cluster: Cluster = Cluster()

    @property
    def free_parameters(self) -> dict[str, Parameter]:
        return {name: p for name, p in self.parameters.items() if p.is_free}

    @property
    def cost_names(self) -> list[str]:
        return cost_names(self.pump_and_treat.cost) if self.pump_and_treat else []

    @property
    def known_names(self) -> set[str]:
        """All that a formula may refer to."""
        return {*self.parameters, *self.values, *self.cost_names}

    @property
    def is_bare_function(self) -> bool:
        """Whether the function's result is itself the cost, or the residuals."""
        aims = self.given("objective") or any(stage.objective for stage in self.stages)
        declared = self.values or self.observations or self.series or self.wells or aims
        return bool(self.model.function) and not declared

    @property
    def wanted_statistics(self) -> Statistics | None:
        if self.algorithm.declaration.kind == "statistics":
            return self.statistics or Statistics()
        return self.statistics

    @property
    def terms(self) -> tuple[Term, ...]:
        objective = self.objective
        if objective.terms:
            return objective.terms
        aimless = not objective.given("metric", "minimize", "maximize")
        if aimless and self.stages and self.stages[-1].objective:
            return self.stages[-1].terms
        usual = {"minimize": TOTAL} if self.pump_and_treat else {"metric": "sse"}
        return (objective.model_copy(update=usual) if aimless else objective,)

    def as_data(self, mode: Literal["python", "json"] = "python") -> dict[str, Any]:
        """What a file would have to say to give this configuration."""
        how: dict[str, Any] = {"mode": mode, "exclude_defaults": True, "by_alias": True}
        data = self.model_dump(**how)
        owners = [(data, self.algorithm)] * (not self.stages)
        owners += zip(data.get("stages", ()), (s.algorithm for s in self.stages), strict=True)
        for table, search in owners:
            options = search.options.model_dump(**how)
            table["algorithm"] = {"name": search.name, **table.get("algorithm", {}), **options}
        switches = "statistics", "pump_and_treat"  # which mean something even when empty
        said = (name for name in Config.model_fields if name in data)
        return {name: data[name] for name in said if data[name] or name in switches}
