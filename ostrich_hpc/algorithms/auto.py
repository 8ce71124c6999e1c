"""The default: a search that takes only a budget."""

from ostrich_hpc.algorithms.declaration import Algorithm, Classic, Options
from ostrich_hpc.algorithms.search import Search
from ostrich_hpc.algorithms.stochastic.dds import DdsOptions, dds


async def auto(search: Search, options: Options) -> None:
    search.say("auto chose DDS.")
    await dds(search, DdsOptions())


AUTO = Algorithm(
    name="auto",
    summary="Chooses a method for the problem and the budget. At present that is always DDS.",
    run=auto,
    options=Options,
    parallel="a new point whenever a worker is free",
    default_budget=1000,
    order_matters=True,
    classic=Classic(title="Auto", program_types={"Auto": ()}),
)
