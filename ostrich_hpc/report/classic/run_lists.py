"""OstModel<rank>.txt, OstGcopOut.txt and OstGrid0.csv: a row for each run."""

import math
from collections import Counter
from pathlib import Path

from ostrich_hpc.checkpoint.log import Log, Run
from ostrich_hpc.problem.trial import Purpose
from ostrich_hpc.report.classic.columns import Columns
from ostrich_hpc.report.classic.growing_files import GrowingFiles
from ostrich_hpc.report.classic.layout import Layout
from ostrich_hpc.report.files import csv_line


class RunLists(GrowingFiles):
    def __init__(self, log: Log, columns: Columns, layout: Layout) -> None:
        super().__init__()
        self._columns, self._layout = columns, layout
        self._has_costs = columns.objective_kind == "GCOP"
        self._counts: Counter[int] = Counter()
        self._models: dict[int, Path] = {}
        self._costs: dict[int, Path] = {}
        self._costs_begun: set[Path] = set()
        self._grid = layout.folder / "OstGrid0.csv" if layout.kind == "grid" else None
        self._grid_rows = 0
        if self._grid:
            self.begin(self._grid, csv_line(["Run", "obj. function", *columns.parameter_names]))
        # People's scripts look for rank 0's file, and stop at the first rank that has none.
        for rank in (0, *map(int, log.description.sessions[-1].hosts)):
            self._model_file(rank)

    def add(self, run: Run) -> None:
        self._counts[run.rank] += 1
        row = f"{self._counts[run.rank]:<4}  {run.cost:.{self._layout.digits}E}  "
        self.append(self._model_file(run.rank), f"{row}{self._columns.row(run)}\n")
        if self._has_costs and run.purpose is not Purpose.IMPORTED:
            cost = (
                self._columns.problem.objective.unpenalised(run.terms.tolist())
                if run.ok
                else math.inf
            )
            self.append(self._cost_file(run.rank), f"{cost:E}\t{run.penalty:E}\t{run.cost:E}\n")

        if self._grid and run.purpose.in_budget:
            texts = self._columns.problem.parameters.setting(run.point).texts
            cells = [text.strip() for text in texts[: len(run.point)]]
            self.append(self._grid, csv_line([str(self._grid_rows), f"{run.cost:E}", *cells]))
            self._grid_rows += 1

    def _model_file(self, rank: int) -> Path:
        if rank not in self._models:
            self._models[rank] = self._layout.folder / f"OstModel{rank}.txt"
            self.begin(self._models[rank], f"Run   obj.function   {self._columns.header}\n")
        return self._models[rank]

    def _cost_file(self, rank: int) -> Path:
        if rank not in self._costs:
            path = self._costs[rank] = self._layout.work_folder(rank) / "OstGcopOut.txt"
            if path not in self._costs_begun:  # ranks may share a folder
                self._costs_begun.add(path)
                self.begin(path, "True Cost \tPenalty \tAdjusted Cost\n")
        return self._costs[rank]
