"""Choose the backend for a service. This is the one place that asks for a service's class."""

from functools import cache

from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.multigroup import Unicast
from pinch.services.noma import Noma
from pinch.services.subclasses import is_redefined
from pinch.services.tdma import Tdma
from pinch.services.uplink import Uplink
from pinch.solvers.backends.base import Backend
from pinch.solvers.backends.broadcast import BroadcastBackend
from pinch.solvers.backends.callback import CallbackBackend
from pinch.solvers.backends.noma import NomaBackend
from pinch.solvers.backends.precoding import PrecodingBackend
from pinch.solvers.backends.tdma import TdmaBackend, TdmaCallbackBackend
from pinch.solvers.backends.uplink import UplinkBackend

# For each class: the backend of its plain objectives, and the kind of callback for all others.
COMPILED: dict[type, tuple[Backend, type[CallbackBackend]]] = {
    Broadcast: (BroadcastBackend(), CallbackBackend),
    Unicast: (PrecodingBackend(), CallbackBackend),
    Noma: (NomaBackend(), CallbackBackend),
    Uplink: (UplinkBackend(), CallbackBackend),
    Tdma: (TdmaBackend(), TdmaCallbackBackend),
}


def backend_of(service: Service, has_plain_ports: bool = True) -> Backend:
    """A compiled objective where there is one for exactly this service, and else the callback."""
    compiled, callback = _backends(type(service))
    if compiled is None or not service._is_plain:
        return callback
    return compiled if has_plain_ports or compiled.knows_ports else callback


@cache
def _backends(kind: type) -> tuple[Backend | None, Backend]:
    parents = (COMPILED[parent] for parent in kind.__mro__ if parent in COMPILED)
    compiled, callback = next(parents, (None, CallbackBackend))
    return None if is_redefined(kind) else compiled, callback(related=compiled)
