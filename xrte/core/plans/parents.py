"""Selecting a target's parents: add what passes its test, drop what then fails, and repeat."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class Candidate(NamedTuple):
    """A node's value, `lag` steps before the target's."""

    node: int
    lag: int


Parents = frozenset[Candidate]


def select_parents(
    candidates: Sequence[Candidate],
    promise: Callable[[Candidate, Parents], float],
    passes: Callable[[Candidate, Parents], bool],
) -> Parents:
    """A set in which each member `passes` given the others, and to which no other could be added.

    `promise` decides only what is tried first. A search that comes back to a set ends with it.
    """
    parents: Parents = frozenset()
    seen = set()
    while parents not in seen:
        seen.add(parents)
        parents = _pruned(_grown(parents, candidates, promise, passes), promise, passes)
    return parents


def _grown(
    parents: Parents,
    candidates: Sequence[Candidate],
    promise: Callable[[Candidate, Parents], float],
    passes: Callable[[Candidate, Parents], bool],
) -> Parents:
    while True:
        rest = sorted((-promise(each, parents), each) for each in candidates if each not in parents)
        found = next((each for _, each in rest if passes(each, parents)), None)
        if found is None:
            return parents
        parents |= {found}


def _pruned(
    parents: Parents,
    promise: Callable[[Candidate, Parents], float],
    passes: Callable[[Candidate, Parents], bool],
) -> Parents:
    """Drop one at a time, the weakest first, since of two near copies each hides the other."""
    while True:
        kept = sorted((promise(each, parents - {each}), each) for each in parents)
        needless = next((each for _, each in kept if not passes(each, parents - {each})), None)
        if needless is None:
            return parents
        parents -= {needless}
