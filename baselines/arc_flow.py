"""Parallel machines as a flow over time (Kramer, Dell'Amico and Iori 2019), for either engine.

Each machine is a path from time 0, along an arc per job that it runs. The reduction has left times and
weights above zero. Without due dates, a machine takes its jobs in ratio order, in which they are numbered;
with them it takes them in any order, and this is the time-indexed model.
"""

from collections import Counter, defaultdict

from baselines.linear import Decoder, Linear, Values, Variable
from baselines.problems import parallel
from baselines.task import Task
from bnb.errors import Unsupported
from bnb.parallel.problem import Parallel
from bnb.problem.limits import MAX_COST

# A time, a weight and a slack. Jobs of one kind share their arcs, which removes their symmetry.
Kind = tuple[int, int, int]
# By kind, then by start: how many such jobs start then.
Arcs = dict[Kind, dict[int, Variable]]


def arc_flow(model: Linear, task: Task[Parallel]) -> Decoder:
    """If the model is too large, `Unsupported` is raised before anything is added to it."""
    kinds = list(
        zip(task.instance.processing, task.instance.weight, parallel.slacks_of(task.instance), strict=True)
    )
    starts = _reachable_starts(model, task, kinds)
    task.search.details["model"] = "arc-flow"
    used = Counter((kind, first.start) for kind, first in zip(kinds, task.schedule, strict=True))
    arcs: Arcs = {}
    for kind, count in Counter(kinds).items():
        most = min(count, task.instance.machines)
        arcs[kind] = {at: model.variable(0, most, used[kind, at], whole=True) for at in sorted(starts[kind])}
        model.exactly(((arc, 1) for arc in arcs[kind].values()), count)
    _conserve_flow(model, task, arcs)
    model.minimise(
        (arc, weight * (start - slack))
        for (_, weight, slack), row in arcs.items()
        for start, arc in row.items()
        if start > slack
    )

    def order(value: Values) -> list[int]:
        chosen = {
            kind: iter([start for start, arc in row.items() for _ in range(round(value(arc)))])
            for kind, row in arcs.items()
        }
        times = [next(chosen[kind], 0) for kind in kinds]
        return sorted(range(len(kinds)), key=times.__getitem__)

    return order


def _reachable_starts(model: Linear, task: Task[Parallel], kinds: list[Kind]) -> dict[Kind, set[int]]:
    """The times in a job's window at which some of the jobs that may go before it can end."""
    starts: dict[Kind, set[int]] = defaultdict(set)
    windows = parallel.windows(task.instance, task.upper)
    last_start, arcs = max(window.latest for window in windows), 0
    reached = {0} if task.instance.due is None else _all_loads(model, task, last_start)
    for kind, (earliest, latest), first in zip(kinds, windows, task.schedule, strict=True):
        task.raise_if_stopped()
        own = {time for time in reached if earliest <= time <= latest}
        reached |= {time + kind[0] for time in own}
        own.add(first.start)  # so that the first schedule is a solution, whatever its order
        arcs += len(own - starts[kind])
        starts[kind] |= own
        model.reserve("arc-flow", arcs, len(reached), 3 * arcs)
    if arcs * task.instance.machines * task.upper >= MAX_COST:
        raise Unsupported("the costs of all arcs of the arc-flow model would overflow")
    return starts


def _all_loads(model: Linear, task: Task[Parallel], most: int) -> set[int]:
    """The sums of the times of any jobs, up to `most`."""
    loads = {0}
    for time in task.instance.processing:
        task.raise_if_stopped()
        loads |= {load + time for load in loads if load + time <= most}
        model.reserve("arc-flow", len(loads), len(loads), 3 * len(loads))
    return loads


def _conserve_flow(model: Linear, task: Task[Parallel], arcs: Arcs) -> None:
    processing, machines = task.instance.processing, task.instance.machines
    balance = defaultdict(list)
    for (duration, *_), row in arcs.items():
        task.raise_if_stopped()
        for start, arc in row.items():
            balance[start].append((arc, -1))
            balance[start + duration].append((arc, 1))
    model.exactly(balance.pop(0), -machines)
    # When the first machine ends, each other one has at most one job to finish.
    least_work = sum(processing) - sum(sorted(processing, reverse=True)[: machines - 1])
    for time, terms in sorted(balance.items()):
        add_row = model.at_least if time * machines >= least_work else model.exactly
        add_row(terms, 0)
