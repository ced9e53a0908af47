"""Long proofs: one search in pieces, kept in a journal and spread over processes or a cluster."""

from contextlib import ExitStack, closing

from bnb import InputError, Instance, Result, Unsupported
from bnb.problem import PROBLEMS
from bnb.search import Search, running
from experiments.execution.workers import Spread, Workers
from experiments.methods.loading import Task
from experiments.proofs.coordinator import DEFAULTS, Coordinator, Parameters, Pool
from experiments.proofs.journal import Journal
from experiments.proofs.proof import Proof
from experiments.proofs.turns import Setup


def prove(task: Task, spread: Spread, parameters: Parameters = DEFAULTS) -> Result:
    """Go on with the proof until it is complete, the time is up or the user presses Ctrl-C."""
    workers, whole = check_task(task, spread), task.instance.whole()
    try:
        Search(whole, task.limits).require_memory(0)
    except Unsupported as limit:
        return task.failed(str(limit), status="unsupported")
    with ExitStack() as stack:
        proof, journal, pool = Proof(), None, None
        if spread.checkpoint is not None:
            journal = stack.enter_context(Journal(spread.checkpoint, task.instance))
            proof = journal.proof
        if not proof.complete:
            setup = Setup.new(whole, task.limits, task.method.options, proof.turns)
            pool = stack.enter_context(closing(_pool(workers, setup)))
            pool.prepare()

        def coordinate(instance: Instance, *, search: Search) -> Result:
            return Coordinator(proof, search, journal, parameters).run(pool)

        result = running.run(coordinate, task.instance, task.limits, start=task.start, progress=task.progress)
    return task.labelled(result)


def check_task(task: Task, spread: Spread) -> Workers:
    """Refuse what can't be proven in pieces."""
    flags = "--checkpoint, --workers and --scheduler"
    if task.instance.piece_solver is None:
        those = " and ".join(name for name, each in PROBLEMS.items() if each.piece_solver)
        raise InputError(f"{flags} are for {those}, not for {task.instance.problem}")
    if task.method.name != "bnb":
        raise InputError(f"{flags} are for the method bnb, not for {task.method.label}")
    if task.certificate:
        raise InputError(f"--certificate can't go with {flags}; use --threads")
    if task.limits.threads > 1 and (spread.workers is not None or spread.scheduler is not None):
        raise InputError("each worker of a proof has one thread; leave --threads out, and use more workers")
    return Workers(task.limits.threads if spread.workers is None else spread.workers, spread.scheduler)


def _pool(workers: Workers, setup: Setup) -> Pool:
    if workers.scheduler is None:
        from experiments.proofs.local import LocalPool

        return LocalPool(setup, workers.count)
    from experiments.proofs.cluster import ClusterPool

    return ClusterPool(setup, workers.scheduler)
