"""A study: which methods run on which instances, under which limits."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from math import isinf
from typing import Any, NamedTuple

from bnb import InputError, Instance
from bnb.problem.decimals import Number, to_json
from bnb.search import Limits
from experiments.methods.loading import Identity
from experiments.methods.spec import MethodSpec

DEFAULT_METHODS = ("bnb", "cpsat", "mip")


class KnownBounds(NamedTuple):
    """What a table says of an instance's optimum."""

    lower: Number | None
    upper: Number | None
    source: str


@dataclass
class Group:
    """Every method runs on every instance, once per seed. Groups of one name are reported together."""

    instances: list[Instance]
    methods: list[MethodSpec]
    limits: Limits
    seeds: list[int]
    name: str = ""


class PlannedRun(NamedTuple):
    key: str  # changes with the instance, the method's source and options, and the limits
    group: str
    instance: Instance
    method: MethodSpec
    identity: Identity
    limits: Limits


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

    def runs(self) -> Iterator[PlannedRun]:
        """A run that two groups ask for comes twice, with one key."""
        for group in self.groups:
            conditions = [replace(group.limits, seed=seed) for seed in group.seeds]
            spelt = [to_json(asdict(limits)) for limits in conditions]
            for instance in group.instances:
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
                        ]
                        key = hashlib.sha256(to_json(parts).encode()).hexdigest()[:20]
                        yield PlannedRun(key, group.name, instance, method, identity, limits)
