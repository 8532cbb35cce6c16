"""Version 0.2 had the machinery's methods on `Service` itself. Programs that call them go on
working, as each is handed to the adapter.
"""

import inspect
from functools import wraps
from typing import Any

from pinch.services.base import Service
from pinch.services.own.adapter import Own

NAMES = (
    "adapted allowed committed first_beamformer following hardware has_rates kernels "
    "moves_between_users rates scales_with_power search snr solving_power_dbm stream_of sum_rate "
    "value_of_score violations with_groups"
)


def _handed_on(name: str) -> Any:
    member = getattr(Own, name)
    if not inspect.isfunction(member):
        return property(lambda self: getattr(Own(self), name))

    @wraps(member)
    def method(self: Service, *arguments: Any, **keywords: Any) -> Any:
        adapter = Own(self)
        found = self if name == "committed" else member(adapter, *arguments, **keywords)
        return self if found is adapter else found

    return method


def restore() -> None:
    for name in NAMES.split():
        setattr(Service, name, _handed_on(name))
