"""What Numba lacks: arrays at an address, and counters that threads share."""

import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from benchmark_accel.kernels.jit import inlined

SPINS = 2000  # about a microsecond of waiting, before the core is offered to others
UNBOUNDED = 2**48  # the length of an array whose indices are known to be valid


def _view(dtype: Any, n_arguments: int) -> Any:
    """The intrinsic (address, first[, size]) -> the array that starts at entry `first`."""
    kind = types.Array(dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, first = values[:2]
        size = values[2] if n_arguments == 3 else address.type(UNBOUNDED)
        array, width = context.make_array(kind)(context, builder), size.type(dtype.bitwidth // 8)
        data = builder.gep(builder.inttoptr(address, array.data.type), [first])
        populate_array(array, data, [size], [width], width, meminfo=None)
        return array._getvalue()

    return kind(*[types.int64] * n_arguments), generate


def _floats_at(typing_context: Any, address: Any, first: Any, size: Any) -> Any:
    return _view(types.float64, 3)


def _floats_from(typing_context: Any, address: Any, first: Any) -> Any:
    return _view(types.float64, 2)


def _indices_from(typing_context: Any, address: Any, first: Any) -> Any:
    """Unsigned, which spares Numba its check for negative ones."""
    return _view(types.uint32, 2)


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to load this entry into the cache. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, flag = context.make_array(array)(context, builder, values[0]).data, ir.IntType(32)
        place = builder.bitcast(builder.gep(data, [values[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [place.type, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind)
        builder.call(prefetch, [place, flag(0), flag(3), flag(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


def _counter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, values[0]).data


def _read(typing_context: Any, counter: Any) -> Any:
    """The first entry of an array of int64, and all that was written before it was counted."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, values), "acquire", 8)

    return types.int64(counter), generate


def _count(typing_context: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _counter(context, builder, signature, values)
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "acq_rel")

    return types.int64(counter), generate


def _publish(typing_context: Any, counter: Any, number: Any) -> Any:
    """Set a counter that no other thread writes, which is quicker than counting."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store_atomic(values[1], _counter(context, builder, signature, values), "release", 8)
        return context.get_dummy_value()

    return types.void(counter, types.int64), generate


def _claim(typing_context: Any, counter: Any, number: Any) -> Any:
    """Whether the counter stood at this number. If so, it now stands at the next."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, number = _counter(context, builder, signature, values), values[1]
        outcome = builder.cmpxchg(address, number, builder.add(number, number.type(1)), "monotonic")
        return builder.extract_value(outcome, 1)

    return types.boolean(counter, types.int64), generate


def _give_way(typing_context: Any) -> Any:
    """Offer the core to another thread, where the system has a call for that."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if hasattr(os, "sched_yield"):
            kind = ir.FunctionType(ir.IntType(32), [])
            builder.call(get_or_insert_function(builder.module, kind, "sched_yield"), [])
        return context.get_dummy_value()

    return types.void(), generate


floats_at: Any = intrinsic(_floats_at)
floats_from: Any = intrinsic(_floats_from)
indices_from: Any = intrinsic(_indices_from)
prefetch: Any = intrinsic(_prefetch)
read: Any = intrinsic(_read)
count: Any = intrinsic(_count)
publish: Any = intrinsic(_publish)
claim: Any = intrinsic(_claim)
give_way: Any = intrinsic(_give_way)


@inlined
def wait_for(counter: Any, number: int) -> None:
    spins = 0
    while read(counter) < number:
        spins += 1
        if spins > SPINS:
            give_way()
