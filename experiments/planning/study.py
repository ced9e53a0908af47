"""A study: which methods run on which instances, under which limits."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from math import inf, isinf
from numbers import Integral, Real
from random import Random
from typing import Any, NamedTuple, Self

from bnb import InputError, Instance
from bnb.problem.decimals import Number, to_json
from bnb.search import Limits
from bnb.search.answers import CHECK_STOPPED, default_check_limit
from experiments.methods.loading import Identity
from experiments.methods.spec import MethodSpec

DEFAULT_METHODS = ("bnb", "cpsat", "mip")
MAX_SEEDS = 10_000
# What a group is run under. The two of a pair exclude each other.
CONDITIONS = (
    "time_limit",
    "time_per_operation",
    "memory_limit",
    "node_limit",
    "threads",
    "seed",
    "seeds",
    "certify",
    "check_limit",
)
_RIVALS = (("time_limit", "time_per_operation"), ("seed", "seeds"))


class KnownBounds(NamedTuple):
    """What a table says of an instance's optimum."""

    lower: Number | None
    upper: Number | None
    source: str


class Shard(NamedTuple):
    """One of several shares of a study's runs."""

    number: int  # from 0
    shares: int

    def __str__(self) -> str:
        return f"{self.number}/{self.shares}"

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"--shard takes I/N with I from 0 to N - 1, such as 0/4, not {text!r:.40}")
        return cls(int(match[1]), int(match[2]))


@dataclass
class Group:
    """Every method runs on every instance, once per seed. Groups of one name are reported together."""

    instances: list[Instance]
    methods: list[MethodSpec]
    limits: Limits
    seeds: list[int]
    name: str = ""
    time_per_operation: float | None = None  # milliseconds; takes the place of the time limit
    certify: bool = False
    check_limit: float | None = None  # seconds for checking each certificate

    @classmethod
    def under(cls, conditions: Mapping[str, Any], methods: list[MethodSpec], name: str = "") -> Self:
        """A group without instances so far, from any of the `CONDITIONS`."""
        for one, other in _RIVALS:
            if one in conditions and other in conditions:
                raise InputError(f"give {one} or {other}, not both")
        limits = Limits(
            **{each.name: conditions[each.name] for each in fields(Limits) if each.name in conditions}
        )
        seeds = _seeds(conditions.get("seeds", [limits.seed]))
        if not isinstance(certify := conditions.get("certify", False), bool):
            raise InputError(f"certify must be true or false, not {certify!r:.40}")
        per_operation = _milliseconds(conditions.get("time_per_operation"))
        check_limit = _check_limit(conditions.get("check_limit"))
        return cls([], methods, limits, seeds, name, per_operation, certify, check_limit)

    @property
    def conditions(self) -> dict[str, Any]:
        """What `under` takes to give this group."""
        conditions = self.limits.to_dict() | {"certify": self.certify, "check_limit": self.check_limit}
        later = {"seeds": self.seeds, "time_per_operation": self.time_per_operation}
        return overridden(conditions, {key: value for key, value in later.items() if value})

    def limits_on(self, instance: Instance) -> Limits:
        if self.time_per_operation is None:
            return self.limits
        seconds = round(self.time_per_operation * instance.num_operations / 1000, 9)
        return replace(self.limits, time_limit=seconds)


def overridden(conditions: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """`conditions` with `later` on top: a time per operation also replaces a time limit, and so on."""
    replaced = {key for pair in _RIVALS if later.keys() & pair for key in pair}
    return {key: value for key, value in conditions.items() if key not in replaced} | dict(later)


def _seeds(given: object) -> list[int]:
    """A number stands for so many seeds, from 0."""
    if isinstance(given, Integral) and not isinstance(given, bool) and 1 <= int(given) <= MAX_SEEDS:
        return list(range(int(given)))
    if not isinstance(given, Iterable):
        raise InputError(f"seeds must be a whole number from 1 to {MAX_SEEDS}, not {given!r}")
    if seeds := list(dict.fromkeys(Limits(seed=seed).seed for seed in given)):
        return seeds
    raise InputError("seeds is empty")


def _milliseconds(given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < inf:
        raise InputError(f"time_per_operation must be a number of milliseconds above 0, not {given!r}")
    return float(given)


def _check_limit(given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not float(given) > 0:
        raise InputError(f"check_limit must be a number of seconds above 0, not {given!r}")
    return float(given)


class PlannedRun(NamedTuple):
    key: str  # changes with the instance, the method's source and options, and the limits
    group: str
    instance: Instance
    method: MethodSpec
    identity: Identity
    limits: Limits
    time_per_operation: float | None = None  # what the time limit was worked out from
    certify: bool = False
    check_limit: float | None = None  # no part of the key: a finished check holds under any limit

    def allows_longer_check(self, record: Mapping[str, Any]) -> bool:
        """Whether the recorded check ran out of time, and would now get more."""
        stopped_after = record.get("details", {}).get(CHECK_STOPPED)
        if not isinstance(stopped_after, int | float):
            return False
        return stopped_after < (
            self.check_limit or default_check_limit(record["seconds"], self.limits.threads)
        )


@dataclass
class Study:
    groups: list[Group]
    name: str = ""
    description: str = ""
    built_in: bool = False
    # By the name of an instance: the arguments that generated it, and the bounds that tables give for it.
    parameters: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    known: dict[str, list[KnownBounds]] = field(default_factory=dict)
    # By (label, problem); filled in when the methods are loaded.
    identities: dict[tuple[str, str], Identity] = field(default_factory=dict)
    # Those of the built-in methods in the folder that the study repeats.
    earlier: dict[tuple[str, str], Identity] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)  # the files of its instances and known bounds
    shard: Shard | None = None  # if only a share is to run here

    @property
    def instances(self) -> list[Instance]:
        return list({each.name: each for group in self.groups for each in group.instances}.values())

    @property
    def methods(self) -> list[MethodSpec]:
        return list({each.label: each for group in self.groups for each in group.methods}.values())

    def validate(self) -> None:
        if not self.instances or not all(group.methods for group in self.groups):
            raise InputError("nothing to run: a study needs an instance and a method")
        by_label = {method.label: method for method in self.methods}
        for group in self.groups:
            if isinf(group.limits.time_limit):
                raise InputError("a comparison needs a finite time limit, at which unproven runs are counted")
            for method in group.methods:
                if method != by_label[method.label]:
                    raise InputError(f"two methods are labelled {method.label!r}; tell them apart with name=")
        problems = list(dict.fromkeys(instance.problem for instance in self.instances))
        for method in self.methods:
            if not any(map(method.solves, problems)):
                raise InputError(method.refusal(" or ".join(problems)))

    def dealt(self) -> list[PlannedRun]:
        """Each run once, in the order in which the shares take them in turn.

        Shuffled, so that no method gets a host to itself; then by time limit, so that the shares are even.
        """
        runs = list({run.key: run for run in self.runs()}.values())
        Random(0).shuffle(runs)
        return sorted(runs, key=lambda run: -run.limits.time_limit)

    def share(self) -> list[PlannedRun]:
        """The runs that are to be made here."""
        number, shares = self.shard or (0, 1)
        return self.dealt()[number::shares]

    def runs(self) -> Iterator[PlannedRun]:
        """A run that two groups ask for comes twice, with one key."""
        for group in self.groups:
            for instance in group.instances:
                conditions = [replace(group.limits_on(instance), seed=seed) for seed in group.seeds]
                spelt = [to_json(limits.to_dict()) for limits in conditions]
                for method in group.methods:
                    identity = self.identities[method.label, instance.problem]
                    for limits, text in zip(conditions, spelt, strict=True):
                        # Part of the folder's format: journals are matched to their study by this key.
                        parts = [
                            instance.name,
                            instance.fingerprint,
                            method.label,
                            identity.fingerprint,
                            text,
                            *["certify"] * group.certify,
                        ]
                        key = hashlib.sha256(to_json(parts).encode()).hexdigest()[:20]
                        yield PlannedRun(
                            key,
                            group.name,
                            instance,
                            method,
                            identity,
                            limits,
                            group.time_per_operation,
                            group.certify,
                            group.check_limit,
                        )
