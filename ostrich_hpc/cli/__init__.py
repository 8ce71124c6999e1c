"""The command line. Each command imports what it needs, so that MPI workers start quickly."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from ostrich_hpc.errors import OstrichError
from ostrich_hpc.version import __version__

_EXIT_STATUS = {"finished": 0, "stopped": 0, "failed": 1, "interrupted": 75}
_PATH = click.Path(path_type=Path)
_config = click.argument("config", required=False, type=_PATH)
_directory = click.argument("directory", default=".", type=_PATH, metavar="[DIR]")


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        from ostrich_hpc.model.failure import Interrupted

        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # batch jobs often have an ASCII locale
        try:
            return super().invoke(ctx)
        except OstrichError as error:
            message, status = str(error), error.exit_status
        except Interrupted:
            message, status = "Interrupted.", _EXIT_STATUS["interrupted"]
        except OSError as error:
            if not error.filename:
                raise
            message, status = f"{error.filename}: {error.strerror}. Mend that, and run again.", 1
        click.echo(message, err=True)
        sys.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Calibrate or optimise a simulator, on a laptop or a cluster."""


@main.command()
@_config
@click.option("--workers", type=click.IntRange(min=1), help="Local workers. [default: 1]")
@click.option("--resume", is_flag=True, help="Go on from an earlier campaign in this folder.")
@click.option("--fresh", is_flag=True, help="Move earlier results aside, and start again.")
def run(config: Path | None, workers: int | None, resume: bool, fresh: bool) -> None:
    """Run a campaign, or resume it.

    CONFIG defaults to config.toml, then ostIn.txt. Under mpiexec or srun, rank 0 supervises and
    the other ranks run the model.
    """
    from ostrich_hpc.campaign.launch import launch
    from ostrich_hpc.model.interrupts import Interrupts

    if resume and fresh:
        raise click.UsageError("Give --resume or --fresh, not both.")
    # The handlers stay, since schedulers repeat their signal, and it must not change our status.
    interrupts = Interrupts().catch_for_good()
    log = launch(config, workers, resume if resume or fresh else None, interrupts, talkative=True)
    if log is None:
        return
    from ostrich_hpc.report.summary import closing_text

    click.echo(f"\n{closing_text(log)}", err=log.description.state == "failed")
    sys.exit(_EXIT_STATUS[log.description.state])


@main.command()
@_config
def check(config: Path | None) -> None:
    """Validate a set-up, and run its model once."""
    from ostrich_hpc.campaign.check import check as lines_of_check
    from ostrich_hpc.config.setup import load_setup
    from ostrich_hpc.model.interrupts import Interrupts

    with Interrupts().catching() as interrupts:
        for line in lines_of_check(load_setup(config), interrupts):
            click.echo(line)


@main.command()
@click.argument("ostin", type=_PATH)
def convert(ostin: Path) -> None:
    """Print an ostIn.txt as config.toml. The model's files are not needed."""
    from ostrich_hpc.config.files import find_config, read_config
    from ostrich_hpc.config.toml_writer import to_toml

    source = read_config(find_config(ostin))
    source.complaints.raise_if_any()
    for warning in source.complaints.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(to_toml(source.config).encode(), nl=False)


@main.command()
@_directory
@click.option("--json", "as_json", is_flag=True, help="For programs.")
def status(directory: Path, as_json: bool) -> None:
    """Show a campaign's progress and its best run."""
    from ostrich_hpc.campaign.status import campaign_folder, observe
    from ostrich_hpc.report import summary

    log = observe(campaign_folder(directory))
    click.echo(json.dumps(summary.as_data(log), indent=2) if as_json else summary.as_text(log))


@main.command()
@_directory
def stop(directory: Path) -> None:
    """Stop a campaign once its running models have finished."""
    from ostrich_hpc.campaign.status import campaign_folder, request_stop

    click.echo(request_stop(campaign_folder(directory)))


@main.command()
@_directory
def init(directory: Path) -> None:
    """Write a small project that runs as it stands."""
    from ostrich_hpc.cli.starter_project import write_starter

    click.echo(write_starter(directory))


@main.command()
def algorithms() -> None:
    """List the algorithms and their options."""
    from ostrich_hpc.config.reference import algorithms_text

    click.echo(algorithms_text())
