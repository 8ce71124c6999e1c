"""Reads OSTRICH's ostIn.txt into the tables that config.toml would give.

Whatever has a plain meaning is accepted, with a warning where it is odd. What is unfinished or
ambiguous is refused.
"""

from ostrich_hpc.algorithms.auto import AUTO
from ostrich_hpc.config.classic.basic import read_basic_keys
from ostrich_hpc.config.classic.document import Document
from ostrich_hpc.config.classic.draft import Draft
from ostrich_hpc.config.classic.groundwater import read_shapes
from ostrich_hpc.config.classic.model_files import read_model_files
from ostrich_hpc.config.classic.objective import read_objective
from ostrich_hpc.config.classic.parameters import read_parameters
from ostrich_hpc.config.classic.search import read_search
from ostrich_hpc.config.classic.statistics import read_statistics
from ostrich_hpc.config.complaints import Complaints
from ostrich_hpc.config.schema import Config
from ostrich_hpc.config.validation import check_count, validate


def parse_ostin(text: str, complaints: Complaints) -> tuple[Config, bool]:
    """The configuration, and whether it asks for a warm start."""
    draft = Draft(Document(text, complaints))
    complaints.raise_if_any()  # with the groups in doubt, more would only mislead
    for table, group in (("parameters", "Params"), ("observations", "Observations")):
        check_count(
            table, len(draft.document.group(group)), draft.document.line_of(group), complaints
        )
    warm_start = read_basic_keys(draft)
    read_model_files(draft)
    columns = read_parameters(draft)
    read_shapes(draft)
    algorithm = read_search(draft, columns)
    # Groups of observations are often mere labels, but several cost functions are meant.
    may_be_front = algorithm is AUTO and not draft.document.group("Observations")
    read_objective(draft, is_front=may_be_front or bool(algorithm and algorithm.kind == "front"))
    read_statistics(draft, columns, algorithm)
    config = validate(draft.tables, complaints, draft.broken)
    return config, warm_start or getattr(config.algorithm.options, "revise", False)
