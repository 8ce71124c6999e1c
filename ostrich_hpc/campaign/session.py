"""One start of a campaign, from taking the lock to the last fold."""

import contextlib
import math
import time
from collections.abc import Callable

from ostrich_hpc import names
from ostrich_hpc.campaign.fields import ready_weights
from ostrich_hpc.campaign.legs import ActiveLeg, is_finished, leg_settings, take_up
from ostrich_hpc.campaign.opening import new_log, open_log
from ostrich_hpc.campaign.results import write_best
from ostrich_hpc.campaign.stopping import Ending, Stopping
from ostrich_hpc.campaign.supervisor import Supervisor
from ostrich_hpc.checkpoint.description import Session, State
from ostrich_hpc.checkpoint.lock import locked
from ostrich_hpc.checkpoint.log import Log
from ostrich_hpc.checkpoint.store import JOURNAL, Checkpoint, Store, has_checkpoint, read_log
from ostrich_hpc.cluster import chain, run_jobs
from ostrich_hpc.cluster.deadline import Deadline
from ostrich_hpc.cluster.detection import current_job
from ostrich_hpc.config.setup import Setup
from ostrich_hpc.errors import OstrichError, listing
from ostrich_hpc.model import processes
from ostrich_hpc.model.interrupts import Interrupts
from ostrich_hpc.report.classic import ClassicFiles
from ostrich_hpc.report.classic.layout import Layout
from ostrich_hpc.report.console import Console
from ostrich_hpc.report.progress import duration
from ostrich_hpc.report.summary import worries
from ostrich_hpc.report.view import Postbox, View, Views
from ostrich_hpc.version import __version__
from ostrich_hpc.workers.messages import Pool


def conduct(
    setup: Setup, pool: Pool, interrupts: Interrupts, resume: bool | None, talkative: bool
) -> Log:
    """Run the campaign in the configuration's folder until it ends or is stopped."""
    folder, early = setup.folder, Postbox()
    with locked(folder):
        processes.end_processes(processes.owner_tag(folder))
        run_jobs.clear_all(folder, carry_on=lambda: not interrupts.received)
        log = _open(setup, setup.resume if resume is None else resume, early)
        setup = setup.with_box_cox(log.description.box_cox)
        view = Views([Console(log)] if talkative else [])
        if _is_complete(setup, log):
            view.say("This campaign has finished. Raise its budget to go on, or use --fresh.")
            return log
        store = Checkpoint(folder, log, setup.problem.observations)
        leg = _begin(setup, store, pool, interrupts, early)
        try:
            if setup.config.output.classic_files:
                view.views.append(_classic_files(setup, store))
            early.forward(view)
            stop_on_failure = setup.config.model.on_failure == "stop"
            deadline = Deadline.of_this_job()
            if deadline.end < math.inf:
                view.say(f"This job has {duration(deadline.seconds_left)} for runs.")
            stopping = Stopping(log, interrupts, folder / names.QUIT, stop_on_failure, deadline)
            _end(log, Supervisor(setup, store, leg, pool, stopping, view).run)
            for worry in worries(log):
                view.warn(worry)
        finally:
            # The checkpoint comes last, so that it says `finished` only when all else is written.
            with contextlib.closing(store):
                view.close()
                write_best(setup, log)
    return log


def conduct_in_memory(setup: Setup, pool: Pool, interrupts: Interrupts) -> Log:
    """The same, for a campaign that is to leave no trace."""
    store = Store(new_log(setup))
    leg = _begin(setup, store, pool, interrupts, View())
    stopping = Stopping(store.log, interrupts)
    _end(store.log, Supervisor(setup, store, leg, pool, stopping, View()).run)
    return store.log


def _open(setup: Setup, resume: bool | None, view: View) -> Log:
    """A job that was requeued, or that follows another, resumes whatever it was told."""
    folder, requeued = setup.folder, False
    if (current_job() or chain.obeys_earlier_stop()) and has_checkpoint(folder):
        with contextlib.suppress(OstrichError):  # which --fresh is allowed to get past
            requeued = chain.was_requeued(read_log(folder))
    if not (requeued or chain.obeys_earlier_stop()):
        (folder / names.QUIT).unlink(missing_ok=True)
    return open_log(setup, True if requeued or chain.place_in_chain() > 1 else resume, view)


def _is_complete(setup: Setup, log: Log) -> bool:
    if setup.config.output.classic_files and not (setup.folder / "OstOutput0.txt").exists():
        return False
    return is_finished(setup, log) and not (setup.folder / JOURNAL).exists()


def _begin(setup: Setup, store: Store, pool: Pool, interrupts: Interrupts, view: View) -> ActiveLeg:
    log, description, workers = store.log, store.log.description, len(pool.hosts)
    with interrupts.raising():
        ready_weights(setup)
        leg, reason = take_up(setup, store, workers)
    hosts = {str(rank): host for rank, host in pool.hosts.items()}
    in_job = (job[0].name, job[1]) if (job := current_job()) else ("", "")
    description.sessions.append(Session(time.time(), len(log), hosts, __version__, *in_job))
    description.state, description.message = State.RUNNING, ""
    description.configuration = setup.config.as_data("json")
    description.warnings = setup.warnings
    store.fold()

    for warning in setup.warnings:
        view.warn(warning)
    aim = "Maximising" if description.maximised else "Minimising"
    aim = aim if setup.config.algorithm.declaration.has_optimum else "Evaluating"
    aim = f"{aim} {description.objective}"
    if description.legs[-1].kind == "front" and description.aims:
        aim = f"Trading off {listing([description.terms[i] for i in description.aims])}"
    stages = _count(len(setup.stages), "stage")
    method = f"in {stages}" if setup.stages else f"with {setup.config.algorithm.name}"
    view.say(
        f"{aim} over {_count(description.free_count, 'parameter')} "
        f"{method}, on {_count(workers, 'worker')}, seed {description.seed}."
    )
    if reason:
        view.say(f"Beginning a new leg after {_count(len(log), 'run')}, since {reason}.")
    elif len(log):
        view.say(f"Resuming after {_count(len(log), 'run')}.")
    return leg


def _classic_files(setup: Setup, store: Store) -> View:
    config, search = setup.config, setup.config.algorithm
    classic, model = search.declaration.classic, config.model
    layout = Layout(
        folder=setup.folder,
        work_folder=setup.folder_of,
        model=f"{model.command} > {model.console} 2>&1" if model.command else str(model.function),
        digits=config.output.digits,
        series_of=store.simulated,
        printed=config.wanted_statistics.printed if config.wanted_statistics else (),
        residual_files=config.output.residual_files,
        differences=setup.differences,
        title="Stages" if setup.stages else classic.title,
        record_header=classic.record_header,
        notes_iterations=classic.notes_iterations,
        iteration_limit=classic.iteration_limit,
        kind=search.declaration.kind,
        metrics=classic.metrics,
        tables=classic.tables,
        branch_tag=classic.branch_tag,
        statistics_first=classic.statistics_first,
        settings=dict(search) | dict(search.options) | {"budget": leg_settings(setup)["budget"]},
    )
    return ClassicFiles(store.log, setup.problem, layout)


def _end(log: Log, supervise: Callable[[], Ending]) -> None:
    description, session = log.description, log.description.sessions[-1]
    try:
        description.state, description.message, session.cut_short_by = supervise()
    except Exception as error:
        known = isinstance(error, OstrichError | OSError)
        description.state, description.message = State.FAILED, str(error) if known else repr(error)
        raise
    finally:
        session.seconds = time.time() - session.started


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
