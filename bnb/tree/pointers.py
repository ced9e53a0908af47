"""Rules as the compiled search calls them: through pointers to functions of fixed signatures."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from bnb.kernels import allocating
from bnb.tree.compiling import COMPILER_ERRORS, compiled_for, refusal
from bnb.tree.node import Node, Path, node_of
from bnb.tree.rules import made_from, whole
from bnb.tree.search import Tree


class Pointers:
    """The arguments `bound`, `dominance` and `branch` of `explore`."""

    def __init__(
        self, tree: Tree, bound: Callable | None, dominance: Callable | None, branch: Callable | None
    ) -> None:
        self.failure: BaseException | None = None  # of a rule in Python, which can't pass through the search
        self._tree, here, rival = tree, tree.here.path, tree.rival.path
        a, children = numba.typeof(here.full), numba.typeof(tree.children)
        self.signatures = [types.int64(a), types.int64(a, a), types.int64(a, children)]
        best = tree.status["best"]

        def node(path: Path) -> Node:
            return node_of(path, best[0])

        of_bound, of_dominance, of_branch = self.signatures
        self.rules = [
            self._pointer("bound", bound or _no_bound, of_bound, lambda rule: rule(node(here))),
            self._pointer("dominance", dominance, of_dominance, lambda rule: rule(node(rival), node(here))),
            self._pointer("branch", branch, of_branch, lambda rule: rule(node(here), tree.children)),
        ]

    def _pointer(self, kind: str, rule: Any, signature: Any, call: Callable) -> Any:
        """The rule as a function of this signature. `call` calls that from Python."""
        fitting = {"bound": _bounding, "dominance": _comparing, "branch": listing}[kind]
        if not is_jitted(rule):
            return _Callback(partial(self._guarded, call, fitting(rule)), signature)
        try:
            if kind == "bound" and rule.py_func.__code__.co_argcount == 1:
                compiled_for(rule, signature.args)
                if signature in rule.nopython_signatures:  # it fits as it is, which saves compiling
                    return rule
            compiled_for(fitted := made_from(fitting, rule), signature)
        except COMPILER_ERRORS as error:
            raise refusal(kind, error) from error
        return fitted

    def _guarded(self, call: Callable, rule: Callable) -> int:
        try:
            return 0 if self.failure else call(rule)
        except BaseException as failure:
            self.note_node(failure)
            self.failure, self._tree.status["steps"] = failure, 0
            return 0

    def note_node(self, failure: BaseException) -> None:
        path = self._tree.here.path
        failure.add_note(f"at the node {path.order[: path.sizes[0]].tolist()}")


class _Callback(types.WrapperAddressProtocol):
    """A function in Python. It leaves its arguments unread, and finds the nodes on the search's paths."""

    def __init__(self, function: Callable[[], int], signature: Any) -> None:
        self._function, self._signature = ctypes.CFUNCTYPE(ctypes.c_int64)(function), signature

    def __wrapper_address__(self) -> int | None:
        return ctypes.cast(self._function, ctypes.c_void_p).value

    def signature(self) -> Any:
        return self._signature


def _bounding(bound: Callable) -> Callable:
    return lambda node: whole(bound(node))


def _comparing(dominance: Callable) -> Callable:
    return lambda a, b: 1 if dominance(a, b) else 0


def listing(branch: Callable) -> Callable:
    """A function that writes the rule's jobs to an array, and returns their number."""

    def list_children(node: Node, children: np.ndarray) -> int:
        count = 0
        for job in branch(node):
            if job != int(job) or not 0 <= job < len(children):
                raise ValueError("branch returned something that is no job")
            if node.placed[int(job)] == node.operations[int(job)]:
                raise ValueError("branch returned a job that is finished")
            if count == len(node.remaining):
                raise ValueError("branch returned a job twice")
            children[count] = job
            count += 1
        return count

    return list_children


@allocating
def _no_bound(node: Node) -> int:
    return 0
