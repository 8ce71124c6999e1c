"""A worker: one folder, and one order at a time. It is the same in every pool."""

import os
import traceback

from ostrich_hpc.errors import OstrichError
from ostrich_hpc.model import processes
from ostrich_hpc.model.allotment import Seat
from ostrich_hpc.model.failure import Interrupted, RunFailed
from ostrich_hpc.model.interrupts import Interrupts
from ostrich_hpc.model.runner import Runner
from ostrich_hpc.model.spec import ModelSpec
from ostrich_hpc.model.staging import archive
from ostrich_hpc.workers.launcher import host_name
from ostrich_hpc.workers.messages import Archive, CarryOn, Crash, Cut, Free, Hook, Job, Order, Reply
from ostrich_hpc.workers.nesting import model_environment


class Worker:
    def __init__(self, rank: int, interrupts: Interrupts, carry_on: CarryOn) -> None:
        self.rank = rank
        self._interrupts, self._carry_on = interrupts, carry_on
        self._tag: str | None = None

    def handle(self, order: Order) -> Reply:
        try:
            if isinstance(order, Job):
                return self._runner.run(order.texts)
            if isinstance(order, Hook | Archive):
                return do_chore(self._runner, order)
            return self._move_in(*order)
        except Interrupted:
            return Cut()

    def handle_remotely(self, order: Order) -> Reply:
        """As `handle`, for a worker whose exceptions have to travel to the supervisor."""
        try:
            return self.handle(order)
        except OstrichError as error:
            return Crash(error)
        except Exception as error:
            where = f"Rank {self.rank} on {host_name()}"
            if isinstance(error, OSError) and error.strerror:
                return Crash(OstrichError(f"{where}: {error.filename}: {error.strerror}."))
            return Crash(OstrichError(f"{where} failed:\n{traceback.format_exc()}"))

    def close(self) -> None:
        if self._tag:
            processes.end_processes(self._tag)
            self._tag = None

    def _move_in(self, spec: ModelSpec, seat: Seat) -> Free:
        environment = model_environment(os.environ, spec.allotment)
        warning = spec.allotment.claim(seat, environment) if spec.allotment else ""
        if spec.allotment and spec.function:  # which finds its GPUs in this process's environment
            os.environ.update(environment)
        if not callable(spec.function):
            # A model may have outlived the worker that was killed in this folder.
            processes.end_processes(processes.owner_tag(spec.folder, str(self.rank)))
            self._tag = processes.owner_tag(spec.folder, f"{self.rank}/{os.getpid()}")
            environment[processes.OWNER] = self._tag
        folder = spec.scratch_folder(self.rank) if spec.scratch else spec.work_folder(self.rank)
        self._runner = Runner(spec, folder, environment, self._interrupts, self._carry_on)
        self._runner.prepare()
        return Free(warning)


def do_chore(runner: Runner, chore: Hook | Archive) -> Free:
    """A chore that fails is worth a warning, but the run that it follows stands."""
    try:
        if isinstance(chore, Archive):
            archive(runner.folder, chore.destination, chore.leave_out)
        elif status := runner.run_hook(chore.argv, console := runner.folder / chore.console):
            return Free(processes.describe_exit(f"The hook {chore.text}", status, console))
    except (RunFailed, OSError) as error:
        return Free(f"A run's files may not have been kept: {str(error)[:300]}")
    return Free()
