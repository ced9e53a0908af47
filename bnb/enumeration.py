"""Exhaustive search over all orders: slow, plain, and the yardstick for every pruning rule.

It prunes nothing. Two beginnings that leave the same work and the same free times have the same
continuations, so each level keeps only the cheapest way to each such state.
"""

from collections.abc import Iterator

from bnb.errors import Unsupported
from bnb.instances import FlowShop, Instance, JobShop, Parallel, Tardiness
from bnb.orders import from_order
from bnb.result import Result
from bnb.search import Search

MAX_JOBS = 10
MAX_JOB_SHOP_OPERATIONS = 20
BYTES_PER_STATE = 600

# How many steps of each job are placed, and the times at which the machines (and a job shop's jobs) are free.
State = tuple[tuple[int, ...], tuple[int, ...]]
# The states after a number of steps, each with its least cost and an order that has it.
Level = dict[State, tuple[int, tuple[int, ...]]]


def solve(instance: Instance, *, search: Search) -> Result:
    """Try every order (up to 10 jobs, or 20 operations in a job shop)."""
    steps, first = _root(instance)
    plain_order = [job for job, count in enumerate(steps) for _ in range(count)]
    search.offer(from_order(instance, plain_order).objective or 0, plain_order)
    level: Level = {first: (0, ())}
    for _ in plain_order:
        deeper: Level = {}
        for state, (cost, order) in level.items():
            if search.stopped():
                return search.result()
            if (len(level) + len(deeper)) * BYTES_PER_STATE > search.memory:
                return search.result("stopped at the memory limit")
            search.nodes += 1
            for job, after, added in _moves(instance, steps, state):
                if after not in deeper or cost + added < deeper[after][0]:
                    deeper[after] = (cost + added, (*order, job))
        level = deeper
    for (_, free), (cost, order) in level.items():
        search.offer(cost if isinstance(instance, Tardiness | Parallel) else max(free), order)
    search.raise_bound(search.objective)
    return search.result()


def _root(instance: Instance) -> tuple[tuple[int, ...], State]:
    jobs = instance.num_jobs
    if isinstance(instance, JobShop):
        if instance.num_operations > MAX_JOB_SHOP_OPERATIONS:
            raise Unsupported(f"enumeration takes at most {MAX_JOB_SHOP_OPERATIONS} operations")
        return tuple(map(len, instance.jobs)), ((0,) * jobs, (0,) * (jobs + instance.num_machines))
    if jobs > MAX_JOBS:
        raise Unsupported(f"enumeration takes at most {MAX_JOBS} jobs")
    machines = min(jobs, instance.machines) if isinstance(instance, Parallel) else instance.num_machines
    return (1,) * jobs, ((0,) * jobs, (0,) * machines)


def _moves(instance: Instance, steps: tuple[int, ...], state: State) -> Iterator[tuple[int, State, int]]:
    """Each job that can go next, with the state and the added cost that follow."""
    placed, free = state
    for job, step in enumerate(placed):
        if step < steps[job]:
            after = list(free)
            cost = _place(instance, job, step, after)
            yield job, ((*placed[:job], step + 1, *placed[job + 1 :]), tuple(after)), cost


def _place(instance: Instance, job: int, step: int, free: list[int]) -> int:
    cost = 0
    if isinstance(instance, Tardiness):
        free[0] = max(free[0], instance.release[job]) + instance.processing[job]
        cost = max(0, free[0] - instance.due[job])
    elif isinstance(instance, Parallel):
        cost = instance.weight[job] * free[0]
        free[0] += instance.processing[job]
        free.sort()
    elif isinstance(instance, FlowShop):
        end = 0
        for machine, duration in enumerate(instance.processing[job]):
            end = free[machine] = max(end, free[machine]) + duration
    elif isinstance(instance, JobShop):
        machine, duration = instance.jobs[job][step]
        machine += instance.num_jobs
        free[job] = free[machine] = max(free[job], free[machine]) + duration
        if step + 1 == len(instance.jobs[job]):
            free[job] = 0  # nothing waits for a finished job
    return cost
