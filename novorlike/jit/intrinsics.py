"""What kernels need of the processor and numba does not offer, written for LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8  # values that `lanes_within` compares at once
STACK_ROOM = 512  # integers


def _emit_lanes_within(_: Any, values: Any, first: Any, low: Any, high: Any) -> Any:
    """A bit for each of LANES float32 values, from `first` on, that lies from `low` to `high`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        loaded, zeros = builder.load(place, align=4), ir.VectorType(ir.IntType(32), LANES)(None)

        def beyond(sign: str, bound: Any) -> Any:
            one = builder.insert_element(vector(None), bound, ir.IntType(32)(0))
            return builder.fcmp_ordered(sign, loaded, builder.shuffle_vector(one, one, zeros))

        inside = builder.and_(beyond(">=", arguments[2]), beyond("<=", arguments[3]))
        return builder.zext(builder.bitcast(inside, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(values, types.int64, types.float32, types.float32), generate


def _emit_stack_room(_: Any) -> Any:
    """A pointer to STACK_ROOM integers, which last until the calling function returns."""

    def generate(_: Any, builder: Any, *__: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(32), STACK_ROOM)

    return types.CPointer(types.int32)(), generate


def _emit_prefetch(_: Any, values: Any, at: Any) -> Any:
    """Start to bring an item into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place, word = builder.gep(data, [arguments[1]]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(place, cgutils.voidptr_t), *map(word, (0, 3, 1))])

    return types.void(values, types.int64), generate


prefetch: Any = intrinsic(_emit_prefetch)
lanes_within: Any = intrinsic(_emit_lanes_within)
stack_room: Any = intrinsic(_emit_stack_room)
