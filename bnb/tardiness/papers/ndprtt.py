"""NDPRTT as a method of its own."""

from bnb.problem import Instance
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample
from bnb.tardiness.arrays import as_given, timed
from bnb.tardiness.heuristics.construction import ndprtt
from bnb.tardiness.problem import Tardiness


def solve(instance: Tardiness, *, search: Search) -> Result:
    """Chu and Portmann's rule: never wait, and take the job with the least max(end, due date)."""
    instance.require_plain()
    jobs, origin = as_given(instance)
    order = ndprtt(jobs)
    search.offer(timed(jobs, order)[0], origin[order])
    return search.heuristic_result()


def samples(instance: Instance) -> list[Sample]:
    return [Sample(Tardiness([1], [0], [0]))]
