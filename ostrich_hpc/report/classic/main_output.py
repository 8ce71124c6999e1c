"""OstOutput0.txt, and dds_status.out, which follows its run record."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ostrich_hpc.checkpoint.description import State
from ostrich_hpc.checkpoint.log import Log, Run
from ostrich_hpc.problem.trial import Iteration
from ostrich_hpc.report.classic.columns import Columns
from ostrich_hpc.report.classic.growing_files import GrowingFiles
from ostrich_hpc.report.classic.layout import Layout
from ostrich_hpc.report.progress import Progress
from ostrich_hpc.report.summary import best_with_values
from ostrich_hpc.version import __version__

_RULE = "-" * 74
_PENALTY_METHODS = {
    "additive": "Additive Penalty Method (APM)",
    "multiplicative": "Multiplicative Penalty Method (MPM)",
    "exponential": "Exponential Penalty Method (EPM)",
}


class _Unknown:
    """A figure of an algorithm that was stopped before it began."""

    def __format__(self, specification: str) -> str:
        return "N/A"


class MainOutput(GrowingFiles):
    def __init__(
        self,
        log: Log,
        columns: Columns,
        layout: Layout,
        iterations: Sequence[Iteration],
        figures: Mapping[str, object],
    ) -> None:
        super().__init__()
        self._figures = figures
        self._log, self._columns, self._layout = log, columns, layout
        self._iterations, self._iterations_written = iterations, 0
        self._lowest, self._trials, self._leg, self._spent = math.inf, 0, -1, 0
        self._path, self._dds_path = (
            layout.folder / "OstOutput0.txt",
            layout.folder / "dds_status.out",
        )
        self.begin(self._path, _text(self._opening()))
        if not layout.notes_iterations:
            self.begin(
                self._dds_path,
                "\t".join(["STEP", "OBJ._FUNCTION", *columns.parameter_names]) + "\n",
            )

    def add(self, run: Run) -> None:
        if run.leg != self._leg:
            self._leg, self._spent = run.leg, self._log.description.legs[run.leg].spent_before
        self._spent += run.purpose.in_budget
        if run.cost < self._lowest and not self._layout.notes_iterations:
            self._lowest = run.cost
            self._add_trial(run.number, run)
        self._trials = run.number if run.purpose.in_budget else self._trials

    def add_iterations(self) -> None:
        while self._layout.notes_iterations and self._iterations_written < len(self._iterations):
            number, run, figure = self._iterations[self._iterations_written]
            self._iterations_written += 1
            self._add_row(number, self._log.run(run), figure)
            self.flush()

    def close(self) -> None:
        self.add_iterations()
        # A campaign that was cut off has no optimum yet, and must not look as if it had.
        ended = self._log.description.state in (State.FINISHED, State.STOPPED)
        has_optimum = self._layout.kind in ("search", "grid", "sample")
        if ended and has_optimum and (best := best_with_values(self._log)):
            if not self._layout.notes_iterations:
                self._add_trial(self._trials, best)
            self.append(self._path, _text(self._closing(best)))
        super().close()

    def _add_trial(self, number: int, run: Run) -> None:
        planned = self._log.description.legs[self._leg].planned_runs or 0
        self._add_row(number, run, max(0, planned - self._spent))
        cells = [str(number), f"{run.cost:E}", *self._columns.parameters(run)]
        self.append(self._dds_path, "\t".join(cells) + "\n")

    def _add_row(self, number: int, run: Run, figure: float) -> None:
        self.append(self._path, f"{number:<4}  {run.cost:E}  {self._columns.row(run)}{figure:E}\n")

    def _opening(self) -> Iterator[str]:
        layout, problem = self._layout, self._columns.problem
        yield _RULE
        yield f" OSTRICH version {__version__} (ostrich-hpc)"
        yield " A successor to L. Shawn Matott's OSTRICH. Free software, under the MIT licence."
        yield from (_RULE, "", "Ostrich Setup")
        setup = {
            "Model": layout.model,
            "Algorithm": layout.title,
            "Objective Function": self._columns.objective_kind,
            "Number of Parameters": len(problem.parameters.free),
            "Number of Tied Params": len(problem.parameters.tied),
            "Number of Observations": len(problem.observations.names),
            "Seed for Random Nums.": self._log.description.seed,
        }
        yield from (f"{label:<23}: {value}" for label, value in setup.items())
        if self._columns.objective_kind == "GCOP":
            setup = {
                "Number of Resp. Vars": len(problem.read_values),
                "Number of Tied Resp. Vars": len(problem.derived_values),
                "Number of Constraints": len(problem.objective.constraints),
                "Penalty Method": _PENALTY_METHODS[problem.objective.penalty_method],
            }
            yield from (f"{label:<28}: {value}" for label, value in setup.items())
        left, right = layout.record_header
        yield from ("", "Ostrich Run Record", f"{left}{self._columns.header}{right}")

    def _closing(self, best: Run) -> Iterator[str]:
        parameters, log = self._columns.problem.parameters, self._log
        yield from ("", "Optimal Parameter Set", f"Objective Function : {best.cost:E}")
        tied = (f"{number:E}" for number in best.parameters[len(parameters.free) :])
        texts = [*self._columns.parameters(best), *tied]
        yield from (f"{n:<18} : {t}" for n, t in zip(parameters.varying_names, texts, strict=True))
        if self._columns.objective_kind == "GCOP":
            yield from ("", "Summary of Constraints", *self._constraints(best))
        figures = {
            "spent": Progress.of(log).done,
            "iterations": self._iterations[-1].number if self._iterations else 0,
        }
        yield from ("", "Algorithm Metrics")
        yield self._layout.metrics.format_map(
            defaultdict(_Unknown, {**self._layout.settings, **figures, **self._figures})
        )
        yield f"Total Evals             : {len(log)}"
        yield f"Telescoping Strategy    : {self._layout.settings['telescoping']}"
        finished = log.description.state is State.FINISHED
        yield "The search ran to its end" if finished else "The search was stopped on request"

    def _constraints(self, best: Run) -> Iterator[str]:
        problem = self._columns.problem
        if problem.objective.constraints:
            yield "Name           Violation      Penalty        "
        scope = problem.scope(best.parameters, best.values)
        for constraint in problem.objective.constraints:
            violation = math.nan if math.isnan(best.penalty) else constraint.violation(scope)
            yield f"{constraint.name:<12}  {violation:E}  {constraint.weight * violation:E}  "


def _text(lines: Iterator[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
