"""Write the tree of the last finished target as a certificate (see docs/certificates-flow-shop.md).

A certificate lists one tree depth first, though threads search its parts at once. A thief takes children of
the shallowest node that has any, so its steps belong right after those that its victim has yet to take. What
is stolen therefore goes to a draft of its own, and the drafts are joined at the end.
"""

import weakref
from itertools import pairwise

import numpy as np

from bnb.certificate.stream import Writer

MAX_CERTIFIED_JOBS = 2**15  # the format allows no deeper tree on more
BLOCK_STEPS = 2**16  # at most; longer blocks compress a little better
BLOCK_BYTES = 24 * BLOCK_STEPS  # a step takes 8 bytes, and 16 more while it is written


class Draft:
    """Steps that follow each other in the certificate. Their file goes when nothing refers to them."""

    def __init__(self, certificate: Writer) -> None:
        self.writer, self.length, self.complete = certificate.draft(), 0, False
        weakref.finalize(self, self.writer.discard)

    def write(self, pairs: np.ndarray, steps: np.ndarray) -> None:
        """The steps of a slice, after those that name its `pairs` for the job-based bound."""
        if len(pairs):
            steps = np.vstack([[0, 0], np.column_stack([~pairs[:, 0], pairs[:, 1]]), steps])
        self.writer.write(steps.ravel())
        self.length += len(steps)


class TreeLog:
    """The drafts of one tree, in their order. The caller holds the tree's lock."""

    def __init__(self, certificate: Writer) -> None:
        self._certificate = certificate
        self.drafts = [Draft(certificate)]

    def insert_after(self, victim: Draft) -> Draft:
        draft = Draft(self._certificate)
        self.drafts.insert(self.drafts.index(victim) + 1, draft)
        return draft

    def complete(self, draft: Draft) -> None:
        """Join neighbours to keep few files open, but never copy a long draft for the sake of a short one."""
        draft.complete = True
        for first, second in reversed(list(pairwise(self.drafts))):
            if first.complete and second.complete and second.length <= 2 * first.length:
                first.writer.append(second.writer)
                first.length += second.length
                self.drafts.remove(second)


def write_certificate(certificate: Writer, bound: int, pairs: np.ndarray, tree: TreeLog | None) -> None:
    """Without a `tree`, the bound is that of the root, which the checker finds for itself."""
    certificate.write(np.array([bound, *pairs.ravel()], dtype=np.int64))
    for draft in tree.drafts if tree else ():
        certificate.append(draft.writer)
