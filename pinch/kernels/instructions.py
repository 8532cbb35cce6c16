"""What the compiler offers and Python cannot say. Each has a plain twin, for NUMBA_DISABLE_JIT."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

CHUNK = 128  # the samples that a scan takes at a time: two words of bits


@intrinsic  # type: ignore[untyped-decorator]
def _call(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], kind), [])

    return types.int64(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _local_chunk(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = cgutils.alloca_once(builder, ir.FloatType(), CHUNK)
        numbers.align = 64
        return numbers

    return types.CPointer(types.float32)(), generate


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_bit(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


def _plain_call(address: int) -> int:
    return int(ctypes.CFUNCTYPE(ctypes.c_int64)(int(address))())


# Calls the function at an address. It takes nothing, and returns an int64.
call: Any = _plain_call if config.DISABLE_JIT else _call
# CHUNK float32s on the stack. They overlap no array, so a loop over them need not test for that.
local_chunk: Any = (lambda: np.empty(CHUNK, np.float32)) if config.DISABLE_JIT else _local_chunk
# The place of the lowest bit that is set.
lowest_bit: Any = (
    (lambda bits: (int(bits) & -int(bits)).bit_length() - 1) if config.DISABLE_JIT else _lowest_bit
)
