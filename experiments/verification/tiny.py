"""Seeded tiny instances of the kinds on which solvers go wrong: ties, zeros, idle time and huge values."""

from collections.abc import Callable
from random import Random

from bnb.problem import PROBLEMS, Instance

# Ways to draw a time, which the cases take in turn.
_FLAVOURS: dict[str, Callable[[Random], int]] = {
    "plain": lambda random: random.randint(1, 10),
    "ties": lambda random: random.randint(1, 3),
    "zeros": lambda random: random.choice([0, 0, 1, 2, random.randint(0, 9)]),
    "wide": lambda random: random.randint(1, 100),
    "usual": lambda random: random.randint(2, 12),
    "mixed": lambda random: random.choice([random.randint(0, 9), random.randint(0, 9) + 10**7]),
    "huge": lambda random: random.randint(1, 10**9),
}


def tiny_instance(problem: str, case: int, seed: int = 0, *, wide: bool = False) -> Instance:
    """Case number `case`, small enough for `enumeration`. If `wide`, it has the optional columns."""
    random = Random(f"{problem} {seed} {case}")
    flavour = list(_FLAVOURS)[case % len(_FLAVOURS)]
    instance = PROBLEMS[problem].tiny(random, lambda: _FLAVOURS[flavour](random))
    return instance.widened(random) if wide else instance
