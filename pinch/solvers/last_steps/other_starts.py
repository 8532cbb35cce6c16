"""Go back to the starts that were passed over because they broke a constraint.

The easiest way to meet a constraint is often a dead end, such as silencing a stream.
"""

from collections.abc import Iterator

from pinch.model.design import Design
from pinch.solvers.beam_space import with_climbed_beam
from pinch.solvers.search import LastStep, Search, notes_of


def _from_other_starts(search: Search) -> Iterator[Design]:
    problem = search.problem
    for start in notes_of(search.run).passed_over:
        before, found = search.value, problem.evaluate(start)
        if not search.may_gain or found.is_met or found.value <= before:
            continue
        if not problem.backend.has_slots:  # SLSQP gives up no more than the constraint asks
            yield (start := with_climbed_beam(problem, start))
        yield search.climb(start)
        if search.has_gained_on(before):
            yield search.descend(search.design)


OTHER_STARTS = LastStep("restart", _from_other_starts)
