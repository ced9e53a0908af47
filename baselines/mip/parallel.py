"""Parallel machines: arc-flow (Kramer, Dell'Amico and Iori 2019), or for long horizons a compact model.

Both stand on the reduction, which leaves the jobs in ratio order, with times and weights above zero.
"""

from collections import Counter, defaultdict
from typing import Literal

import numpy as np
import pulp

from baselines.bounds import parallel_windows, prefix_loads
from baselines.mip.driver import check_options, run
from baselines.mip.program import Decoder, Program, Values, estimated_bytes
from baselines.task import Task
from bnb.errors import Unsupported
from bnb.instances import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

# A time and a weight. Jobs of one kind share their arcs, which removes their symmetry.
Kind = tuple[int, int]


def solve(
    instance: Parallel,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "arc-flow", "compact"] = "auto",
) -> Result:
    """An integer program: arc-flow, or compact where the horizon is long."""
    builders = {"auto": _fitting, "arc-flow": arc_flow, "compact": compact}
    return run(instance, search, builders[model], solver)


def arc_flow(program: Program, task: Task[Parallel]) -> Decoder:
    """Each machine is a path from time 0, along an arc per job that it runs."""
    starts = _reachable_starts(task)
    task.search.details["model"] = "arc-flow"
    kinds = _kinds(task.instance)
    demand = Counter(kinds)
    used = Counter((kind, first.start) for kind, first in zip(kinds, task.schedule, strict=True))
    arcs: dict[Kind, dict[int, pulp.LpVariable]] = {}
    for kind, count in demand.items():
        most = min(count, task.instance.machines)
        arcs[kind] = {
            start: program.variable(0, most, used[kind, start], whole=True)
            for start in _members(starts[kind])
        }
        program.exactly(((arc, 1) for arc in arcs[kind].values()), count)
    _conserve_flow(program, task, arcs)
    program.minimise((arc, weight * start) for (_, weight), row in arcs.items() for start, arc in row.items())

    def order(value: Values) -> list[int]:
        chosen = {
            kind: iter([start for start, arc in row.items() for _ in range(round(value(arc)))])
            for kind, row in arcs.items()
        }
        times = [next(chosen[kind], 0) for kind in kinds]
        return sorted(range(len(kinds)), key=times.__getitem__)

    return order


def compact(program: Program, task: Task[Parallel]) -> Decoder:
    """Assign jobs to machines. A job starts after those of its machine that come before it in ratio order."""
    instance, jobs, machines = task.instance, task.instance.num_jobs, task.instance.machines
    task.require_memory(
        "compact", estimated_bytes(jobs * machines, jobs * machines, jobs * jobs * (machines + 1) // 2)
    )
    task.search.details["model"] = "compact"
    first_machine, first_start = _in_ratio_order(task)
    # Machines are numbered by their first jobs, so job j is on one of the first j + 1.
    assigned = [
        [program.binary(machine == first_machine[job]) for machine in range(min(job + 1, machines))]
        for job in range(jobs)
    ]
    starts = []
    for job, (earliest, latest) in enumerate(parallel_windows(instance, task.upper)):
        first = max(earliest, first_start[job])
        starts.append(program.variable(earliest, max(latest, first), first))
        program.exactly(((variable, 1) for variable in assigned[job]), 1)
        for machine, is_here in enumerate(assigned[job]):
            load = [(assigned[other][machine], -instance.processing[other]) for other in range(machine, job)]
            big = max(0, sum(instance.processing[machine:job]) - earliest)
            program.at_least([(starts[job], 1), *load, (is_here, -big)], -big)
    for count, least in prefix_loads(instance):
        times = instance.processing[:count]
        longest = max(times)  # divides the row, to keep it in units of time
        program.at_least(((starts[job], time / longest) for job, time in enumerate(times)), least // longest)
    program.minimise(zip(starts, instance.weight, strict=True))

    def order(value: Values) -> list[int]:
        chosen = [max(range(len(row)), key=lambda machine: value(row[machine])) for row in assigned]
        return sorted(range(jobs), key=_starts_on(instance, chosen).__getitem__)

    return order


def _fitting(program: Program, task: Task[Parallel]) -> Decoder:
    try:
        return arc_flow(program, task)
    except Unsupported:  # raised before the first variable
        return compact(program, task)


def _kinds(instance: Parallel) -> list[Kind]:
    return list(zip(instance.processing, instance.weight, strict=True))


def _reachable_starts(task: Task[Parallel]) -> dict[Kind, int]:
    """As sets of bits, the times in a job's window at which some of the jobs before it can end."""
    starts: dict[Kind, int] = defaultdict(int)
    reached, arcs = 1, 0
    windows = parallel_windows(task.instance, task.upper)
    for kind, (earliest, latest), first in zip(_kinds(task.instance), windows, task.schedule, strict=True):
        task.watch_clock()
        own = reached & ((2 << latest) - (1 << earliest))
        reached |= own << kind[0]
        own |= 1 << first.start  # so that the first schedule is a solution, whatever its order
        arcs += (own & ~starts[kind]).bit_count()
        starts[kind] |= own
        task.require_memory("arc-flow", estimated_bytes(arcs, reached.bit_count(), 3 * arcs))
    return starts


def _members(bits: int) -> list[int]:
    octets = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(octets, bitorder="little")).tolist()


def _conserve_flow(
    program: Program, task: Task[Parallel], arcs: dict[Kind, dict[int, pulp.LpVariable]]
) -> None:
    processing, machines = task.instance.processing, task.instance.machines
    balance = defaultdict(list)
    for (duration, _), row in arcs.items():
        task.watch_clock()
        for start, arc in row.items():
            balance[start].append((arc, -1))
            balance[start + duration].append((arc, 1))
    program.exactly(balance.pop(0), -machines)
    # When the first machine ends, each other one has at most one job to finish.
    least_work = sum(processing) - sum(sorted(processing, reverse=True)[: machines - 1])
    for time, terms in sorted(balance.items()):
        add_row = program.at_least if time * machines >= least_work else program.exactly
        add_row(terms, 0)


def _in_ratio_order(task: Task[Parallel]) -> tuple[list[int], list[int]]:
    """Each job's machine and start in the first schedule, brought into the compact model's form."""
    number: dict[int, int] = {}
    chosen = [number.setdefault(first.machine, len(number)) for first in task.schedule]
    return chosen, _starts_on(task.instance, chosen)


def _starts_on(instance: Parallel, chosen: list[int]) -> list[int]:
    free, starts = [0] * instance.machines, []
    for time, machine in zip(instance.processing, chosen, strict=True):
        starts.append(free[machine])
        free[machine] += time
    return starts
