"""The searches. Each is a coroutine that awaits model runs and does no I/O."""

from ostrich_hpc.algorithms.auto import AUTO
from ostrich_hpc.algorithms.dds import DDS
from ostrich_hpc.algorithms.evaluate import EVALUATE
from ostrich_hpc.algorithms.levenberg_marquardt import LEVENBERG_MARQUARDT

ALGORITHMS = {algorithm.name: algorithm for algorithm in (AUTO, DDS, LEVENBERG_MARQUARDT, EVALUATE)}
