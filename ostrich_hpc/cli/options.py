"""Flags that several commands share, or that are too many to stand with theirs."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

SCHEDULER = click.Choice(["slurm", "pbs", "torque"], case_sensitive=False)


def _together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def resuming(resume: bool, fresh: bool) -> bool | None:
    if resume and fresh:
        raise click.UsageError("Give --resume or --fresh, not both.")
    return resume if resume or fresh else None


def _settings(context: click.Context, _: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    settings = {}
    for key, _equals, text in (pair.partition("=") for pair in pairs):
        try:
            settings[key] = json.loads(text)
        except ValueError:
            settings[key] = text
    return settings


resume_or_fresh = _together(
    click.option("--resume", is_flag=True, help="Go on from an earlier campaign in this folder."),
    click.option("--fresh", is_flag=True, help="Move earlier results aside, and start again."),
)
cluster_settings = click.option(
    "--cluster",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_settings,
    help="A setting of [cluster], such as ranks_per_run=4.",
)
cluster_flags = _together(
    click.option("--scheduler", type=SCHEDULER, help="By default it is detected."),
    click.option("--workers", type=int, help="How many runs go on at once."),
    click.option("--nodes", type=int),
    click.option("--walltime", metavar="HH:MM:SS", help="Of each job."),
    click.option("--max-jobs", type=int, help="The most jobs in the chain. [default: 20]"),
    click.option("--queue"),
    click.option("--account"),
    click.option("--mail", metavar="ADDRESS"),
    click.option("--setup", multiple=True, metavar="LINE", help="Such as 'module load openmpi'."),
    click.option("--directive", "directives", multiple=True, help="Such as '--qos=long'."),
    click.option("--cores-per-run", type=int),
    click.option("--ranks-per-run", type=int, help="Start the model as an MPI program."),
    click.option("--gpus-per-run", type=int),
    click.option("--memory-per-run", metavar="4G"),
    click.option(
        "--job-per-run", flag_value=True, default=None, help="Each run is a job of its own."
    ),
    click.option("--run-walltime", metavar="HH:MM:SS", help="Of such a job."),
    click.option("--scratch", metavar="FOLDER", help="Node-local, for workers' folders."),
)
