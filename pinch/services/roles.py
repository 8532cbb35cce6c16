"""Which receiver has which role."""

from collections.abc import Sequence

from pinch.services.base import Service
from pinch.validation import InputError, whole_number

USER = "user"


def roles_of(service: Service, receivers: int, given: Sequence[str] | None) -> tuple[str, ...]:
    """Each receiver's; empty if the service has none."""
    name, counts = type(service).__name__, dict(service.roles)
    if given is not None and len(given) != receivers:
        raise InputError(f"roles lists {len(given)} for {receivers} receivers; give one for each")
    if unknown := set(map(str, () if given is None else given)) - {USER, *counts}:
        raise InputError(
            f"a receiver has the role {min(unknown)!r}, but {name} knows only "
            f"{', '.join([USER, *counts])}; change the role, or the service"
        )
    if not counts or given is not None:
        return tuple(map(str, given)) if counts else ()  # type: ignore[arg-type]
    last = [role for role, count in counts.items() for _ in range(whole_number(role, count, 0))]
    if len(last) > receivers:
        raise InputError(
            f"users={receivers} counts every receiver, and {name} has {len(last)} with a role; "
            "raise it"
        )
    return (*[USER] * (receivers - len(last)), *last)
