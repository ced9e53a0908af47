"""What is left of a depth-first search, as the decisions of a piece (see docs/flow-shop.md).

That is the path from the root, with the children that wait at each of its nodes. So a search that is put away
and taken up again, by any worker, repeats nothing but the path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnb.errors import InputError
from bnb.flow_shop.exact.dominance import new_memory, new_table
from bnb.flow_shop.exact.job_bound import no_job_bound
from bnb.flow_shop.exact.nodes import BACK, EITHER, FRONT, Shop
from bnb.flow_shop.exact.tree import Tree, explore
from bnb.flow_shop.exact.two_machines import Pairs

WORD = 32  # jobs in each number of a set
NO_JOB = -1


class Fork(NamedTuple):
    """A node on the path."""

    side: int
    waiting: frozenset[int]
    job: int  # with which the path goes on; NO_JOB at its end


class Path(NamedTuple):
    sides: int  # where the nodes below it may branch
    forks: list[Fork]

    @property
    def is_one_sided(self) -> bool:
        return all(fork.side == self.sides for fork in self.forks)

    def only(self, children: Sequence[tuple[int, int]]) -> "Path":
        """The part that leads to these waiting children, each a depth and a job."""
        waiting: list[set[int]] = [set() for _ in range(1 + max(children)[0])]
        for depth, job in children:
            waiting[depth].add(job)
        forks = [
            Fork(fork.side, frozenset(jobs), fork.job)
            for fork, jobs in zip(self.forks, waiting, strict=False)
        ]
        return Path(self.sides, [*forks[:-1], forks[-1]._replace(job=NO_JOB)])


def encode(path: Path, jobs: int) -> tuple[int, ...]:
    numbers = [path.sides]
    for fork in path.forks:
        numbers += [fork.side, fork.job, *_words(fork.waiting, jobs)]
    return tuple(numbers)


def decode(decisions: Sequence[int], jobs: int) -> Path:
    length = 2 + -(-jobs // WORD)
    sides, *numbers = decisions
    if sides not in (FRONT, BACK, EITHER) or not numbers or len(numbers) % length:
        raise InputError(f"a piece of a flow shop of {jobs} jobs can't be {tuple(decisions)!s:.60}")
    forks: list[Fork] = []
    unplaced = set(range(jobs))
    for at in range(0, len(numbers), length):
        side, job, *words = numbers[at : at + length]
        fork = Fork(side, _jobs(words), job)
        goes_on = job in unplaced - fork.waiting if at + length < len(numbers) else job == NO_JOB
        in_words = all(0 <= word < 2**WORD for word in words)
        if not (side in (FRONT, BACK) and goes_on and in_words and unplaced and fork.waiting <= unplaced):
            raise InputError(
                f"a piece's node at depth {len(forks)} doesn't fit the jobs that are unplaced there"
            )
        forks.append(fork)
        unplaced.discard(job)
    return Path(sides, forks)


def path_of(tree: Tree) -> Path:
    """Where a tree stands that has begun."""
    last = int(tree.depth[0])
    forks = []
    for depth, side in enumerate(tree.side[: last + 1].tolist()):
        waiting = _jobs(tree.nodes.candidates[depth, side].tolist())
        forks.append(Fork(side, waiting, int(tree.job[depth]) if depth < last else NO_JOB))
    return Path(tree.sides, forks)


def follow(shop: Shop, tree: Tree, no_pairs: Pairs, path: Path) -> None:
    """Lead a new tree down the path. Under a lower cutoff it may end sooner, and fewer children may wait."""
    if tree.by_sets.machines and not path.is_one_sided:
        raise ValueError("the set bound doesn't hold below a path that fixes jobs at the other side")
    memory, jobs = new_memory(new_table(shop, buckets=1, ways=1)), len(shop.times)
    waiting = []
    for depth, fork in enumerate(path.forks):
        explore(shop, tree._replace(sides=fork.side), no_job_bound(shop), no_pairs, memory, budget=1)
        if tree.depth[0] != depth:
            break
        candidates = tree.nodes.candidates[depth, fork.side]
        waiting.append(candidates & _words(fork.waiting, jobs))
        candidates &= _words({fork.job} - {NO_JOB}, jobs)  # the only child that the next call can take
    for depth, (children, fork) in enumerate(zip(waiting, path.forks, strict=False)):
        tree.nodes.candidates[depth, fork.side], tree.job[depth] = children, fork.job
    tree.depth[0] = len(waiting) - 1


def _words(chosen: frozenset[int] | set[int], jobs: int) -> list[int]:
    flags = np.zeros(jobs + -jobs % WORD, dtype=np.uint8)
    flags[list(chosen)] = 1
    return np.packbits(flags, bitorder="little").view("<u4").tolist()


def _jobs(words: Sequence[int]) -> frozenset[int]:
    return frozenset(
        WORD * at + bit for at, word in enumerate(words) if word for bit in range(WORD) if word >> bit & 1
    )
