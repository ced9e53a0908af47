"""How many nodes a tree has left, from a random sample of each of its layers.

A sampled node has a weight: the number of nodes that it stands for. Children with much room below the cutoff
have the largest subtrees, so they are the likeliest to be sampled. Knuth's (1975) single probes do badly
here, as nearly all die above the layers that hold the work. A tree that the two-machine bound, the set
bound or the memory prunes is overrated.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.exact.bounds import bound_children
from bnb.flow_shop.exact.job_bound import NEVER, JobBound
from bnb.flow_shop.exact.nodes import Shop, has_job, place
from bnb.flow_shop.exact.paths import Path, follow
from bnb.flow_shop.exact.tree import Tree, choose_side, new_tree
from bnb.flow_shop.exact.two_machines import Pairs
from bnb.kernels import inlined, kernel
from bnb.kernels.bits import lowest_bit
from bnb.kernels.lanes import LANES, load, store
from bnb.kernels.random import random_fraction

COUNTLESS = 1e100  # nodes; it keeps the sums finite


class Sample(NamedTuple):
    """Two layers take turns, in nodes of the tree that come after those of its path."""

    layers: np.ndarray  # (2, width + 2): their nodes
    weight: np.ndarray  # (nodes,)
    origin: np.ndarray  # (nodes, 2): the depth and the job of the waiting child that each descends from
    sizes: np.ndarray  # (depths, jobs): the weights met below each of those
    random: np.ndarray


def estimate(
    shop: Shop, no_pairs: Pairs, by_jobs: JobBound, path: Path, cutoff: int, width: int, random: np.ndarray
) -> np.ndarray:
    """The nodes from each waiting child down, by depth and job, from about `width` of each layer."""
    jobs = len(shop.times)
    count = jobs + 2 * (width + 1)
    tree = new_tree(shop, path.sides, cutoff, nodes=count)
    follow(shop, tree, no_pairs, path)
    sample = Sample(
        layers=np.zeros((2, width + 2), dtype=np.int64),
        weight=np.ones(count),
        origin=np.zeros((count, 2), dtype=np.int64),
        sizes=np.zeros((len(path.side), jobs)),
        random=random,
    )
    _sample_layers(shop, tree, by_jobs._replace(period=NEVER), sample)
    return sample.sizes


@kernel
def _sample_layers(shop: Shop, tree: Tree, by_jobs: JobBound, sample: Sample) -> None:
    jobs, width, count = len(shop.times), sample.layers.shape[1] - 2, 0
    for depth in range(jobs - 1):
        layer, below, made = sample.layers[depth % 2], sample.layers[1 - depth % 2], 0
        if depth <= tree.depth[0]:
            layer[count], count = depth, count + 1
        # The children lie end to end, each as long as its mass. Those under evenly spaced marks are taken.
        spacing = _total_mass(shop, tree, sample, layer[:count]) / width
        mark = spacing * random_fraction(sample.random)
        for node in layer[:count]:
            job = _next_child(shop, tree, node, 0)
            while job >= 0 and made <= width:
                mass = _mass(tree, sample, node, job)
                mark -= mass
                if mark < 0:
                    mark %= spacing
                    below[made] = child = jobs + depth % 2 * (width + 1) + made
                    _count(sample, node, child, job, max(1.0, spacing / mass))
                    made += _expand(shop, tree, by_jobs, node, child, job)
                job = _next_child(shop, tree, node, job + 1)
        count = made


@inlined
def _total_mass(shop: Shop, tree: Tree, sample: Sample, layer: np.ndarray) -> float:
    total = 0.0
    for node in layer:
        job = _next_child(shop, tree, node, 0)
        while job >= 0:
            total += _mass(tree, sample, node, job)
            job = _next_child(shop, tree, node, job + 1)
    return total


@inlined
def _mass(tree: Tree, sample: Sample, node: int, job: int) -> float:
    return sample.weight[node] * (tree.cutoff[0] - tree.bounds[node, job // LANES, job % LANES])


@inlined
def _next_child(shop: Shop, tree: Tree, node: int, job: int) -> int:
    """The first that the search would visit, from `job` on. -1 if there is none."""
    while job < len(shop.times):
        later = tree.nodes.candidates[node, tree.side[node], job // LANES] >> job % LANES
        if later & 1 and not (shop.twin[job] >= 0 and has_job(tree.nodes.unplaced[node], shop.twin[job])):
            return job
        job += min(lowest_bit(later & ~1), LANES - job % LANES)
    return -1


@inlined
def _count(sample: Sample, node: int, child: int, job: int, rarity: float) -> None:
    on_path = node < sample.sizes.shape[1]
    depth, job = (node, job) if on_path else (sample.origin[node, 0], sample.origin[node, 1])
    sample.origin[child, 0], sample.origin[child, 1] = depth, job
    sample.weight[child] = min(sample.weight[node] * rarity, COUNTLESS)
    sample.sizes[depth, job] += sample.weight[child]


@inlined
def _expand(shop: Shop, tree: Tree, by_jobs: JobBound, node: int, child: int, job: int) -> bool:
    """Make the child, and say whether it has children."""
    place(shop, tree.nodes, node, child, tree.side[node], job)
    if not bound_children(shop, tree.nodes, child, tree.side[node], tree.cutoff[0], tree.children, by_jobs):
        return False
    side = choose_side(tree, child)
    tree.side[child] = side
    for block in range(len(shop.blocks)):
        store(tree.bounds[child, block], load(tree.children.bounds[side, block]))
    return True
