"""Go back to the starts that were passed over because they broke a constraint.

The easiest way to meet a constraint is often a dead end, such as silencing a stream.
"""

from collections.abc import Iterator

from pinch.model.design import Design
from pinch.solvers.search import LastStep, Search, notes_of


def _from_other_starts(search: Search) -> Iterator[Design]:
    for start in notes_of(search.run).passed_over:
        before, found = search.value, search.problem.evaluate(start)
        if search.may_gain and not found.is_met and found.value > before:
            yield search.climb(start)
            if search.has_gained_on(before):
                yield search.descend(search.design)


OTHER_STARTS = LastStep("restart", _from_other_starts)
