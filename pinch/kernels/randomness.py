"""The kernels' source of random numbers: the stream of a NumPy generator, read by its address.

numba could take the generator itself. But it unpacks one by calling Python and does not check the
result, so a Ctrl-C or a timeout at that moment would be a segmentation fault.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload_method


class Random(NamedTuple):
    """The addresses of a bit generator's `next_double` function and of its state."""

    next_double: int
    state: int

    def random(self) -> float:
        """The next number in [0, 1), as Generator.random gives it."""
        return float(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(self[0])(self[1]))


def random_of(rng: np.random.Generator) -> Random:
    """A view of `rng` for a kernel. It is valid for as long as `rng` lives."""
    interface: Any = rng.bit_generator.ctypes
    function = ctypes.c_void_p.from_buffer(interface.next_double).value
    return Random(function or 0, interface.state_address)


@intrinsic  # type: ignore[untyped-decorator]
def _next_double(context: Any, function: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.DoubleType(), [pointer]).as_pointer()
        function, state = arguments
        return builder.call(builder.inttoptr(function, kind), [builder.inttoptr(state, pointer)])

    return types.float64(types.int64, types.int64), generate


# Not inline="always", with which numba 0.68 compiles the searches wrongly. LLVM inlines it anyway.
@overload_method(types.NamedUniTuple, "random")  # type: ignore[untyped-decorator]
def _compiled_random(rng: Any) -> Any:
    def random(rng: Any) -> Any:
        return _next_double(rng.next_double, rng.state)

    return random
