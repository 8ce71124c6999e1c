"""All that a worker needs to know about the model. It is sent to each worker once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ostrich_hpc.model.commands import Command
from ostrich_hpc.model.conversions import Conversion
from ostrich_hpc.model.functions import Function, Returned
from ostrich_hpc.model.outputs import OutputFiles
from ostrich_hpc.model.templates import Placeholders, Template, with_nested_names
from ostrich_hpc.problem.parameters import Value


@dataclass(frozen=True, eq=False)
class ModelSpec:
    folder: Path  # the configuration's
    names: Sequence[str]  # of the parameters, in the order of a job's texts
    types: Sequence[type[Value]]
    command: Command | None = None
    function: str | Function | None = None
    timeout: float | None = None
    subdir: str | None = None  # None to run in `folder` itself
    staged: Sequence[str] = ()
    console: str = "OstExeOut.txt"
    warning_pattern: re.Pattern[str] | None = None

    templates: Sequence[Template] = ()
    placeholders: Placeholders | None = None  # only if text values hold other parameters
    conversions: Sequence[Conversion] = ()

    output_files: OutputFiles = field(default_factory=lambda: OutputFiles([], []))
    returned: Sequence[Returned] = ()
    output_size: int = 0  # zero if the function's result is the cost or the residuals

    @property
    def files(self) -> list[str]:
        """What each run writes, as far as we know of it."""
        files = [*(t.target for t in self.templates), *(c.file for c in self.conversions)]
        return [*files, *self.output_files.files, *([self.console] if self.command else [])]

    def work_folder(self, rank: int) -> Path:
        return self.folder / f"{self.subdir}{rank}" if self.subdir else self.folder

    def template_texts(self, texts: list[str]) -> list[str]:
        if not self.placeholders:
            return texts
        textual = [i for i, kind in enumerate(self.types) if kind is str]
        return with_nested_names(texts, textual, self.placeholders)

    def arguments(self, texts: Sequence[str]) -> dict[str, Value]:
        return {
            name: text if kind is str else kind(float(text))
            for name, kind, text in zip(self.names, self.types, texts, strict=True)
        }
