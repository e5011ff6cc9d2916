"""The transfer entropy of one cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xrte.core.estimators.ruler import I1, Term
from xrte.core.inference.reliability import reliability
from xrte.core.inference.replicates import Replicates
from xrte.core.inference.significance import significance
from xrte.core.plans.link_plan import DRAWS, Link, LinkPlan
from xrte.core.plans.plan import Job, Label, Results
from xrte.core.sample.embedding import Block
from xrte.core.sample.streams import Purpose
from xrte.core.spec import variables as v
from xrte.core.spec.defaults import TERMS
from xrte.core.spec.variables import Values, Variable
from xrte.core.types import Floats

_BIAS = "bias"


@dataclass(frozen=True)
class TransferPlan(LinkPlan):
    @property
    def variables(self) -> Sequence[Variable]:
        options, traits = self.options, self.options.traits
        wanted = {
            (v.RTE,): True,
            (v.ERTE, v.P_VALUE, v.Z_SCORE): options.surrogates,
            (v.REA,): self._reports_rea,
            (v.TERM_ENTROPY,): traits.entropies,
            (v.RELIABLE, v.VIOLATIONS): traits.reliability,
            (v.N_SURROGATES,): self.stops_early,
        }
        return [variable for group, is_wanted in wanted.items() if is_wanted for variable in group]

    @property
    def sizes(self) -> dict[str, int]:
        return {"term": len(TERMS)}

    @property
    def labels(self) -> dict[Variable, Label]:
        terms: dict[Variable, Label] = {v.TERM: (("term",), np.array(TERMS, object))}
        return super().labels | (terms if self.options.traits.entropies else {})

    @cached_property
    def jobs(self) -> list[Job]:
        jobs = [
            Job(term.name, TransferPlan._term, (term,), self._term_seconds(term))
            for term in self._estimator.terms
        ]
        if self._reports_rea:
            jobs.append(Job(_BIAS, TransferPlan._bias, (), 1.5 * self._term_seconds(I1)))
        return [*jobs, *self._draw_jobs(TransferPlan._surrogates, self.options.surrogates)]

    @property
    def _reports_rea(self) -> bool:
        return self.options.traits.entropies and self.options.surrogates > 0

    def _term(self, link: Link, term: Term) -> Floats:
        return self._observed(link, term).table[0]

    def _bias(self, link: Link) -> Floats:
        """H(future, past shuffled) - H(future): with I2 taken off, the paper's bias of I12."""
        sample, future = link.sample, link.sample.block(Block.FUTURE)[None]
        alone = self._estimator(sample.cloud[:0], sample, self.options).measure(future)
        # Shuffling the future instead comes to the same, and leaves I2 exactly as it is.
        shuffled = future[..., sample.streams(Purpose.BIAS).permutation(len(sample))]
        ruler = link.rulers.get(I1) or self._ruler(sample, I1)
        return (ruler.measure(shuffled).table - alone.table)[0]

    def _surrogates(self, link: Link, which: range) -> Floats:
        """The signed sum of the terms that the surrogates change."""
        assert link.draw is not None
        changed = link.draw(which)
        parts = [term.sign * self._drawn(link, changed, term).table for term in self._changed_terms]
        return np.sum(parts, axis=0)

    def _finish(self, cell: Link, results: Results) -> Values:
        options, traits = self.options, self.options.traits
        terms = {term: results.only(term.name) for term in self._estimator.terms}
        rte = np.sum([term.sign * value for term, value in terms.items()], axis=0)
        values: Values = {v.RTE: rte}
        if traits.entropies:
            i1, i2, i3, i4 = terms.values()
            values[v.TERM_ENTROPY] = np.stack([i1, i2, i3, i4, i1 - i2, i3 - i4])
        if traits.reliability:
            values |= reliability(values[v.TERM_ENTROPY], rte)
        if options.surrogates:
            changed = np.sum([term.sign * terms[term] for term in self._changed_terms], axis=0)
            # Where a term that the surrogates share is undefined, so is the test.
            observed = np.where(np.isnan(rte), np.nan, changed)
            values |= significance(
                Replicates.collect(observed, results.each(DRAWS), options.stop_after)
            )
        if self._reports_rea:
            with np.errstate(divide="ignore", invalid="ignore"):
                values[v.REA] = values[v.ERTE] / (terms[I1] - results.only(_BIAS))
        return values | self._about(cell.sample, values.get(v.ERTE, rte), cell.doubts)
