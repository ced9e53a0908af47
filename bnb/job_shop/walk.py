"""The state of a tabu walk.

Operation `i` has the node `2 i` for looking forward in time and `2 i + 1` for looking backward. A last pair
of nodes, of no duration, stands for "none".
"""

from typing import NamedTuple

import numpy as np

from bnb.job_shop.shop import Shop, ranks

# The most operations that one move passes, and the most moves of a step: they keep steps short in huge shops.
MAX_SPAN, MAX_MOVES = 48, 100_000
MAX_TABU_ENTRIES = 2**20

NODE = np.dtype(
    [
        ("reach", np.int64),  # the longest path up to its end, in its direction
        ("duration", np.int64),
        ("job_before", np.uint32),  # nodes of the same direction
        ("machine_before", np.uint32),
        ("position", np.uint32),  # in `Walk.sequence`
        ("column", np.uint32),  # with the other operation's number, this indexes `Walk.tabu`
    ]
)
MOVE = np.dtype(
    [("node", np.uint32), ("target", np.uint32), ("passed", np.uint32)]
)  # `node` goes after `target`
PROGRESS = np.dtype(
    [(name, np.int64) for name in ("step", "makespan", "best", "improved_at", "stride", "work")]
)


class Walk(NamedTuple):
    progress: np.ndarray  # [1] of PROGRESS
    nodes: np.ndarray  # [2 operations + 2] of NODE
    sequence: np.ndarray  # the forward nodes in a feasible order
    best: np.ndarray  # the best sequence since the start, as operations
    last: np.ndarray  # the forward nodes that end a job
    tabu: (
        np.ndarray
    )  # [hash of two operations] the step until which the first may not pass ahead of the second
    path: np.ndarray  # forward nodes: a critical path, from its end
    moves: np.ndarray  # of MOVE
    dragged: np.ndarray  # nodes that a move takes along
    is_dragged: np.ndarray  # [node]
    machine_last: np.ndarray  # [machine] scratch
    random: np.ndarray


def new_walk(shop: Shop, random: np.ndarray) -> Walk:
    count = len(shop.job)
    none = 2 * count
    nodes = np.zeros(none + 2, NODE)
    forward, backward = nodes[:none:2], nodes[1:none:2]
    forward["duration"] = backward["duration"] = shop.duration
    forward["column"] = backward["column"] = ranks(shop, np.arange(count))
    own = 2 * np.arange(count)
    forward["job_before"] = np.where(np.diff(shop.job, prepend=-1), none, own - 2)
    backward["job_before"] = np.where(np.diff(shop.job, append=-1), none + 1, own + 3)
    progress = np.zeros(1, PROGRESS)
    stride = int(forward["column"].max()) + 1
    progress["stride"] = stride
    return Walk(
        progress=progress,
        nodes=nodes,
        sequence=np.zeros(count, np.uint32),
        best=np.zeros(count, np.int64),
        last=own[backward["job_before"] > none].astype(np.uint32),
        tabu=np.zeros(min(MAX_TABU_ENTRIES, 1 << (count * stride).bit_length()), np.int64),
        path=np.zeros(count, np.uint32),
        moves=np.zeros(min(4 * count, MAX_MOVES) + 4 * MAX_SPAN, MOVE),
        dragged=np.zeros(count, np.uint32),
        is_dragged=np.zeros(none + 2, np.bool_),
        machine_last=np.zeros(shop.machines, np.int64),
        random=random,
    )
