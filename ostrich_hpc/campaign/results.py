"""The files that hand the best run on: its parameters, and its model input."""

import json
from pathlib import Path

from ostrich_hpc import names
from ostrich_hpc.checkpoint.log import Log
from ostrich_hpc.config.setup import Setup
from ostrich_hpc.model.arrays import write_array
from ostrich_hpc.model.commands import is_inside
from ostrich_hpc.model.fields import FieldMaker
from ostrich_hpc.report.files import replace_text
from ostrich_hpc.report.summary import best_as_data


def write_best(setup: Setup, log: Log) -> None:
    if not log.best:
        return
    text = json.dumps(best_as_data(log), indent=2, ensure_ascii=False)
    replace_text(setup.folder / names.BEST_PARAMETERS, text + "\n")
    texts = setup.model.template_texts(setup.problem.parameters.setting(log.best.point).texts)
    for template in setup.model.templates:
        _place(setup, template.target).write_bytes(template.fill(texts))
    for field in setup.model.fields:
        path = _place(setup, field.target or f"{field.name}.txt")
        write_array(path, FieldMaker(field).values(texts))


def _place(setup: Setup, target: str) -> Path:
    path = setup.folder / names.BEST_INPUTS / (target if is_inside(target) else Path(target).name)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
