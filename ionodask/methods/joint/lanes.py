"""For kernels: a few neighbouring values of a flat float32 array, in one instruction.

numba vectorises loops only, and these runs are too short for one. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

#: Callers leave out the first argument, which the type checker cannot know.
intrinsic: Any = extending.intrinsic
_FAST = ("contract",)


@intrinsic
def plus_run(_: Any, sums: Any, weight: Any, flat: Any, at: Any) -> Any:
    """The tuple `sums`, plus `weight` times as many values from `flat[at]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, weights, address = _unpack(context, builder, signature, arguments)
        product = builder.fmul(weights, builder.load(address, align=4), flags=_FAST)
        total, result = builder.fadd(vector, product, flags=_FAST), arguments[0]
        for lane in range(len(sums)):
            result = builder.insert_value(result, builder.extract_element(total, _lane(lane)), lane)
        return result

    return sums(sums, weight, flat, at), generate


@intrinsic
def add_to_run(_: Any, values: Any, weight: Any, flat: Any, at: Any) -> Any:
    """Add `weight` times the tuple `values` to as many from `flat[at]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, weights, address = _unpack(context, builder, signature, arguments)
        product = builder.fmul(weights, vector, flags=_FAST)
        total = builder.fadd(builder.load(address, align=4), product, flags=_FAST)
        builder.store(total, address, align=4)
        return arguments[0]

    return values(values, weight, flat, at), generate


def _unpack(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """The tuple and the weight as vectors, and the address of the run."""
    values, weight, flat, at = arguments
    if (signature.args[2].dtype, signature.args[2].layout) != (types.float32, "C"):
        raise TypeError(f"a run needs a flat array of float32, not {signature.args[2]}")
    kind = ir.VectorType(ir.FloatType(), len(signature.args[0]))
    vector = weights = ir.Constant(kind, ir.Undefined)
    for lane in range(kind.count):
        vector = builder.insert_element(vector, builder.extract_value(values, lane), _lane(lane))
        weights = builder.insert_element(weights, weight, _lane(lane))
    data = context.make_array(signature.args[2])(context, builder, flat).data
    return vector, weights, builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


def _lane(number: int) -> Any:
    return ir.Constant(ir.IntType(32), number)
