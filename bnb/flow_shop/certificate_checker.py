"""The checker of flow-shop certificates. It shares no code with a solver.

A certificate names a target, and lists a tree whose nodes fix jobs at the front and the back of the order.
Call a schedule *short* if it ends before the target. For each node the checker keeps two kinds of facts about
the short schedules that have the node's fixed jobs:

- the candidates: no other job comes next at that side;
- the heads: no unplaced job comes nearer than this to that end of the schedule, on that machine.

A node with no candidate at one side has no short schedule. If that holds at the root, the target is a bound.
The rules are numbered as in docs/certificates-flow-shop.md.

No sum overflows: a head is at most the true start of a candidate, so no bound counts an operation twice, and
the times of an instance add up to less than 2^62.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb.certificate.watch import Watch, new_watch, stop_if_asked
from bnb.errors import CertificateError
from bnb.flow_shop.problem import FlowShop
from bnb.kernels import inlined, kernel, subroutine

FRONT, BACK = 0, 1
MAX_PAIRS = 64
MAX_CELLS = 2**30  # a step's depth times the jobs; it limits the memory

FINE, BAD_DEPTH, BAD_JOB, BAD_PAIR, PLACED, OPEN = range(6)


class Claim(NamedTuple):
    target: int
    times: np.ndarray  # (jobs, machines)
    before: np.ndarray  # (jobs, machines): a job's time on the earlier machines
    kind: np.ndarray  # (jobs,): the same number for jobs with the same times
    pairs: np.ndarray  # (pairs, 2): machines, the earlier one first
    lags: np.ndarray  # (pairs, jobs): a job's time on the machines between the two
    johnson: np.ndarray  # (pairs, jobs): the best order for the pair


class Path(NamedTuple):
    """The open nodes, one for each depth."""

    depth: np.ndarray  # (1,): of the deepest
    skipping: np.ndarray  # (1,): whether the steps below the deepest node are needless
    move: np.ndarray  # (depths, 2): the side and the job that made each
    heads: np.ndarray  # (depths, side, machines)
    work: np.ndarray  # (depths, machines): the time of the unplaced jobs
    candidates: np.ndarray  # (depths, side, jobs): flags
    unplaced: np.ndarray  # (jobs,): flags, of the deepest node
    named: np.ndarray  # (MAX_PAIRS, 2): the pairs of machines for rule 5
    in_use: np.ndarray  # (1,): how many those are
    sums: np.ndarray  # (MAX_PAIRS, 3): scratch
    starts: np.ndarray  # (machines,): scratch
    earliest: np.ndarray  # (machines,): scratch
    watch: Watch


def check(instance: FlowShop, blocks: Iterator[np.ndarray], watch: Watch | None = None) -> int:
    """The bound that the blocks prove."""
    first = next(blocks, None)
    if first is None:
        return 0
    watch = watch or new_watch()
    claim = _claim(np.array(instance.processing, dtype=np.int64), first, watch)
    path, done = _root(claim, watch), 0
    _tighten(claim, path, 0, FRONT)
    for block in blocks:
        if len(block) % 2:
            raise CertificateError(f"step {done + len(block) // 2 + 1}: its block ends in the middle of it")
        taken, fault = _replay(claim, path, block)
        done += taken
        if fault != FINE:
            depth, move = block[2 * taken : 2 * taken + 2]
            raise CertificateError(f"step {done + 1} ({depth}, {move}): {_cause(fault, claim, path)}")
    if not _finish(claim, path):
        raise CertificateError(f"after step {done}, the last: {_cause(OPEN, claim, path)}")
    return claim.target


def _claim(times: np.ndarray, block: np.ndarray, watch: Watch) -> Claim:
    if len(block) % 2 == 0 or len(block) > 1 + 2 * MAX_PAIRS:
        raise CertificateError(f"step 0: expected a target and up to {MAX_PAIRS} pairs of machines")
    pairs = block[1:].reshape(-1, 2)
    lags, johnson = np.zeros((2, len(pairs), len(times)), dtype=np.int64)
    for pair, (first, second) in enumerate(pairs.tolist()):
        stop_if_asked(watch)
        if not 0 <= first < second < times.shape[1]:
            raise CertificateError(f"step 0: ({first}, {second}) is no pair of this shop's machines")
        lags[pair] = times[:, first + 1 : second].sum(axis=1)
        early, late = times[:, first] + lags[pair], times[:, second] + lags[pair]
        # Jobs that are shorter on the first machine by rising time, then the others by falling second time.
        johnson[pair] = np.lexsort((np.where(early < late, early, -late), early >= late))
    kinds: dict[bytes, int] = {}
    kind = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in times])
    return Claim(int(block[0]), times, times.cumsum(axis=1) - times, kind, pairs, lags, johnson)


def _root(claim: Claim, watch: Watch) -> Path:
    jobs, machines = claim.times.shape
    depths = min(jobs, 1 + MAX_CELLS // jobs) + 1  # the last is scratch
    path = Path(
        depth=np.zeros(1, dtype=np.int64),
        skipping=np.zeros(1, dtype=np.bool_),
        move=np.zeros((depths, 2), dtype=np.int64),
        heads=np.zeros((depths, 2, machines), dtype=np.int64),
        work=np.zeros((depths, machines), dtype=np.int64),
        candidates=np.zeros((depths, 2, jobs), dtype=np.bool_),
        unplaced=np.ones(jobs, dtype=np.bool_),
        named=np.zeros((MAX_PAIRS, 2), dtype=np.int64),
        in_use=np.zeros(1, dtype=np.int64),
        sums=np.zeros((MAX_PAIRS, 3), dtype=np.int64),
        starts=np.zeros(machines, dtype=np.int64),
        earliest=np.zeros(machines, dtype=np.int64),
        watch=watch,
    )
    path.work[0], path.candidates[0] = claim.times.sum(axis=0), True
    return path


def _cause(fault: int, claim: Claim, path: Path) -> str:
    depth = int(path.depth[0])
    if fault == OPEN:
        front, back = (np.flatnonzero(flags)[0] for flags in path.candidates[depth])
        return (
            f"the node at depth {depth} is left open; a schedule that ends before {claim.target} may go on "
            f"with job {front} at the front and job {back} at the back"
        )
    if fault == BAD_PAIR:
        return f"expected 0 0, or one of up to {MAX_PAIRS} pairs of this shop's machines"
    if fault == BAD_DEPTH:
        return f"the depth must be from 1 to {min(depth + 1, len(path.move) - 2)}"
    return "that job is placed already" if fault == PLACED else f"the shop has {len(claim.times)} jobs"


@kernel
def _replay(claim: Claim, path: Path, block: np.ndarray) -> tuple[int, int]:
    """Take the steps of a block. Return how many were fine, and the fault of the next."""
    for step in range(len(block) // 2):
        stop_if_asked(path.watch)
        path.watch.position[0] = 2 * step
        depth, move = block[2 * step], block[2 * step + 1]
        fault = _step(claim, path, depth, move) if depth > 0 else _name_pair(claim, path, -1 - depth, move)
        if fault != FINE:
            return step, fault
    return len(block) // 2, FINE


@kernel
def _finish(claim: Claim, path: Path) -> bool:
    return _return_to(claim, path, 0) and _is_refuted(claim, path, 0)


@inlined
def _name_pair(claim: Claim, path: Path, first: int, second: int) -> int:
    """Rule 5 holds for any pair; naming a few only saves time."""
    if first == -1 and second == 0:
        path.in_use[0] = 0
    elif 0 <= first < second < claim.times.shape[1] and path.in_use[0] < MAX_PAIRS:
        path.named[path.in_use[0], 0], path.named[path.in_use[0], 1] = first, second
        path.in_use[0] += 1
    else:
        return BAD_PAIR
    return FINE


@inlined
def _step(claim: Claim, path: Path, depth: int, move: int) -> int:
    """Close the open nodes from `depth` down, and open one there."""
    side, job = (FRONT, move) if move >= 0 else (BACK, -1 - move)
    if job >= len(claim.times):
        return BAD_JOB
    if path.skipping[0] and depth > path.depth[0] + 1:
        return FINE
    if depth > min(path.depth[0] + 1, len(path.move) - 2):
        return BAD_DEPTH
    if not _return_to(claim, path, depth - 1):
        return OPEN
    if not path.unplaced[job]:
        return PLACED
    # A writer may know less than the checker, and search below a job that is struck already.
    path.skipping[0] = not path.candidates[depth - 1, side, job]
    if not path.skipping[0]:
        _fix(claim, path, depth, side, job)
        path.depth[0], path.move[depth, 0], path.move[depth, 1] = depth, side, job
        path.unplaced[job] = False
        # Any job may follow the new one. At the other side, what held for the parent's schedules holds here.
        for other in range(len(claim.times)):
            path.candidates[depth, side, other] = path.unplaced[other]
            path.candidates[depth, 1 - side, other] = path.candidates[depth - 1, 1 - side, other]
        path.candidates[depth, 1 - side, job] = False
        _tighten(claim, path, depth, side)
    return FINE


@inlined
def _fix(claim: Claim, path: Path, depth: int, side: int, job: int) -> None:
    """Write the heads and the work at `depth`, for the node above it with `job` next at `side`."""
    _find_starts(claim, path, depth - 1, side, job)
    for machine in range(claim.times.shape[1]):
        path.heads[depth, side, machine] = path.starts[machine] + claim.times[job, machine]
        path.heads[depth, 1 - side, machine] = path.heads[depth - 1, 1 - side, machine]
        path.work[depth, machine] = path.work[depth - 1, machine] - claim.times[job, machine]


@inlined
def _find_starts(claim: Claim, path: Path, depth: int, side: int, job: int) -> int:
    """Write how near to its end of the schedule `job` comes on each machine, if it is next at `side`.

    Return a bound for that case: from there a machine has all its unplaced work, and then the other head.
    """
    machines, ready, bound = claim.times.shape[1], 0, 0
    for k in range(machines):
        machine = np.uintp(k if side == FRONT else machines - 1 - k)
        start = path.starts[machine] = max(ready, path.heads[depth, side, machine])
        bound = max(bound, start + path.work[depth, machine] + path.heads[depth, 1 - side, machine])
        ready = start + claim.times[job, machine]
    return bound


@kernel
def _tighten(claim: Claim, path: Path, depth: int, side: int) -> None:
    """Apply rules 1, 5 and 2 at each side in turn, until they change nothing."""
    machines, turns, changed = claim.times.shape[1], 0, True
    _sum_for_pairs(claim, path)
    while changed or turns < 2:
        stop_if_asked(path.watch)
        left = changed = False
        for job in range(len(claim.times)):
            if not path.candidates[depth, side, job]:
                continue
            # Rule 1: a job whose bound reaches the target is next in no short schedule.
            late = _find_starts(claim, path, depth, side, job) >= claim.target
            if late or _a_pivot_is_late(claim, path, depth, side, job):
                path.candidates[depth, side, job] = False
                continue
            for k in range(machines):
                path.earliest[k] = min(path.earliest[k], path.starts[k]) if left else path.starts[k]
            left = True
        if not left:
            for job in range(len(claim.times)):
                path.candidates[depth, 1 - side, job] = False
            return
        # Rule 2: some candidate comes next, and every other unplaced job comes after it on every machine.
        for k in range(machines):
            changed |= path.earliest[k] > path.heads[depth, side, k]
            path.heads[depth, side, k] = path.earliest[k]
        side, turns = 1 - side, turns + 1


@inlined
def _on_pair(claim: Claim, path: Path, pair: int, job: int) -> tuple[int, int]:
    """The shorter of the job's times on the pair, and the rest of its time from the one through the other."""
    first, second = np.uintp(path.named[pair, 0]), np.uintp(path.named[pair, 1])
    shorter = min(claim.times[job, first], claim.times[job, second])
    return shorter, claim.before[job, second] + claim.times[job, second] - claim.before[job, first] - shorter


@inlined
def _sum_for_pairs(claim: Claim, path: Path) -> None:
    """Over the unplaced jobs: the total of the shorter times, and the two largest rests."""
    for pair in range(path.in_use[0]):
        total = largest = next_largest = 0
        for job in range(len(claim.times)):
            if path.unplaced[job]:
                shorter, rest = _on_pair(claim, path, pair, job)
                total += shorter
                largest, next_largest = max(largest, rest), max(next_largest, min(largest, rest))
        path.sums[pair, 0], path.sums[pair, 1], path.sums[pair, 2] = total, largest, next_largest


@inlined
def _a_pivot_is_late(claim: Claim, path: Path, depth: int, side: int, job: int) -> bool:
    """Rule 5: after `job`, whose starts are at hand, any one job must pass from one machine to the other.

    Each of the remaining jobs comes before that one on the near machine, or after it on the far one.
    """
    for pair in range(path.in_use[0]):
        near, far = path.named[pair, side], path.named[pair, 1 - side]
        shorter, rest = _on_pair(claim, path, pair, job)
        others = path.sums[pair, 0] - shorter + path.sums[pair, 2 if rest == path.sums[pair, 1] else 1]
        if (
            path.starts[near] + claim.times[job, near] + others + path.heads[depth, 1 - side, far]
            >= claim.target
        ):
            return True
    return False


@subroutine
def _return_to(claim: Claim, path: Path, depth: int) -> bool:
    """Close the nodes below `depth`. False if one may have a short schedule; it is then the deepest."""
    while path.depth[0] > depth:
        stop_if_asked(path.watch)
        child = path.depth[0]
        if not _is_refuted(claim, path, child):
            return False
        side, job = path.move[child, 0], path.move[child, 1]
        # Rule 3: the job is next in no short schedule. Nor is one with the same times, or the two could swap.
        for other in range(len(claim.times)):
            path.candidates[child - 1, side, other] &= claim.kind[other] != claim.kind[job]
        path.unplaced[job], path.depth[0] = True, child - 1
    return True


@subroutine
def _is_refuted(claim: Claim, path: Path, depth: int) -> bool:
    """Whether the deepest node has no short schedule: at one side, no job can come next."""
    if not (_any(path.candidates[depth, FRONT]) and _any(path.candidates[depth, BACK])):
        return True
    if _a_pair_is_late(claim, path, depth):
        return True
    for side in range(2):
        late = True
        for job in range(len(claim.times)):
            if late and path.candidates[depth, side, job]:
                stop_if_asked(path.watch)
                _fix(claim, path, depth + 1, side, job)
                path.unplaced[job] = False
                late = _a_pair_is_late(claim, path, depth + 1)
                path.unplaced[job] = True
        if late:
            return True
    return False


@subroutine
def _a_pair_is_late(claim: Claim, path: Path, depth: int) -> bool:
    """Rule 4: let the machines between a pair take any number of jobs at once, which delays no job.

    Then no order of the unplaced jobs ends sooner than Johnson's, on the times plus the lag (Mitten 1959).
    """
    for pair in range(len(claim.pairs)):
        first, second = claim.pairs[pair, 0], claim.pairs[pair, 1]
        first_free, second_free = path.heads[depth, FRONT, first], path.heads[depth, FRONT, second]
        for job in claim.johnson[pair]:
            if path.unplaced[job]:
                first_free += claim.times[job, first]
                second_free = max(second_free, first_free + claim.lags[pair, job]) + claim.times[job, second]
        if second_free + path.heads[depth, BACK, second] >= claim.target:
            return True
    return False


@inlined
def _any(flags: np.ndarray) -> bool:
    found = False
    for job in range(len(flags)):
        found |= flags[job]
    return found
