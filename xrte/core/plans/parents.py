"""Selecting a target's parents: add what passes its test, drop what then fails, and repeat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Candidate(NamedTuple):
    """A node's value, `lag` steps before the target's."""

    node: int
    lag: int


Parents = frozenset[Candidate]


@dataclass(frozen=True)
class Search:
    """Each of its functions judges a candidate, given some parents."""

    candidates: Sequence[Candidate]
    passes: Callable[[Candidate, Parents], bool]
    promise: Callable[[Candidate, Parents], float]
    """Decides only what is tried first."""
    is_plain: Callable[[Candidate, Parents], bool]
    """Lets a candidate in at the start, with its test put off until the others are known."""

    def parents(self) -> Parents:
        """A set in which each passes given the others, and to which no other could be added.

        A search that comes back to a set ends with it.
        """
        parents: Parents = frozenset()
        while (rest := self._best_first(parents)) and self.is_plain(rest[0], parents):
            parents |= {rest[0]}
        seen = set()
        while parents not in seen:
            seen.add(parents)
            parents = self._pruned(self._grown(parents))
        return parents

    def _best_first(self, parents: Parents) -> list[Candidate]:
        rest = (each for each in self.candidates if each not in parents)
        return sorted(rest, key=lambda each: -self.promise(each, parents))

    def _grown(self, parents: Parents) -> Parents:
        for each in self._best_first(parents):
            if self.passes(each, parents):
                return self._grown(parents | {each})
        return parents

    def _pruned(self, parents: Parents) -> Parents:
        """Drop one at a time, the weakest first, since of two near copies each hides the other."""
        for each in sorted(sorted(parents), key=lambda each: self.promise(each, parents - {each})):
            if not self.passes(each, parents - {each}):
                return self._pruned(parents - {each})
        return parents
