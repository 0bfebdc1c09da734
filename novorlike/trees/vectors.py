"""The vector code of the tree kernel, written for LLVM as numba's vectoriser cannot find it.

Every CPU adds the same numbers in the same order, so all give the same scores.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from novorlike.jit import Array

BLOCK = 128  # rows scored at once; their leaves fit in a few vector registers
LEAVES = 48  # in every tree; part of the model file's format
GROUP = 4  # trees applied together, as each split of one tree has to wait for the one before
TILE = 16  # rows and features that are transposed at once

_LANES = 16  # values in one of AVX-512's registers
_BYTE, _INT, _WORD, _FLOAT = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.FloatType()


def _has_avx512(context: Any) -> bool:
    _, cpu, features = context.codegen().magic_tuple()
    return cpu == "x86-64-v4" or "+avx512bw" in features.split(",")


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each array as a pointer to its first item."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _place(builder: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    offset = _WORD(offset) if isinstance(offset, int) else offset
    return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())


def widened(splits: Array) -> Array:
    """Splits as `find_leaves` takes them: four equal bytes fill a vector as they are loaded."""
    feature, limit, leaf = np.moveaxis(splits.astype(np.uint32), -1, 0)
    return np.stack([feature * BLOCK, (limit ^ 128) * 0x01010101, leaf * 0x01010101], axis=-1)


def _leaf_finder(rows: int, block: Any, splits: Any, leaves: Any) -> Any:

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        block, splits, count, leaves = _data(context, builder, signature, arguments)
        vector, fours = ir.VectorType(_BYTE, rows), ir.VectorType(_INT, rows // 4)

        def spread(value: Any) -> Any:
            first = builder.insert_element(fours(None), value, _WORD(0))
            return builder.bitcast(builder.shuffle_vector(first, first, fours(None)), vector)

        together = GROUP if _has_avx512(context) else 1  # smaller registers hold no more
        for first in range(0, GROUP, together):
            trees = range(first, first + together)
            current = {t: cgutils.alloca_once_value(builder, vector(None)) for t in trees}
            counter = cgutils.alloca_once_value(builder, vector(None))
            with cgutils.for_range(builder, count) as loop:
                at = builder.gep(splits, [builder.mul(loop.index, _WORD(3))])
                new_leaf = builder.add(builder.load(counter), vector([1] * rows))
                builder.store(new_leaf, counter)
                for t in trees:
                    column, limit, leaf = (
                        builder.load(builder.gep(at, [_WORD(3 * (LEAVES - 1) * t + k)]))
                        for k in range(3)
                    )
                    values = builder.load(_place(builder, block, column, vector), align=1)
                    now = builder.load(current[t])
                    moves = builder.and_(
                        builder.icmp_signed(">", values, spread(limit)),
                        builder.icmp_signed("==", now, spread(leaf)),
                    )
                    builder.store(builder.select(moves, new_leaf, now), current[t])
            for t in trees:
                builder.store(
                    builder.load(current[t]), _place(builder, leaves, BLOCK * t, vector), align=1
                )

    return types.void(block, splits, types.int64, leaves), generate


def _emit_find_leaves(_: Any, block: Any, splits: Any, count: Any, leaves: Any) -> Any:
    """Write each row's leaf in each of a GROUP of trees, by their first `count` splits."""
    return _leaf_finder(BLOCK, block, splits, leaves)


def _emit_find_half(_: Any, block: Any, splits: Any, count: Any, leaves: Any) -> Any:
    """The same for the first half of the block."""
    return _leaf_finder(BLOCK // 2, block, splits, leaves)


def _looked_up(builder: Any, values: Any, leaves: Any) -> Any:
    """The values of 16 leaves, from the three registers that hold a tree's."""
    floats, numbers = ir.VectorType(_FLOAT, _LANES), ir.VectorType(_INT, _LANES)
    low, middle, high = (
        builder.load(_place(builder, values, k, floats), align=4) for k in range(0, LEAVES, _LANES)
    )
    index = builder.zext(
        builder.load(_place(builder, leaves, 0, ir.VectorType(_BYTE, _LANES)), align=1), numbers
    )

    def permuted(name: str, *operands: Any) -> Any:
        kind = ir.FunctionType(floats, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.x86.avx512.{name}.512"
        )
        return builder.call(function, operands)

    return builder.select(
        builder.icmp_signed("<", index, numbers([2 * _LANES] * _LANES)),
        permuted("vpermi2var.ps", low, index, middle),
        permuted("permvar.sf", high, index),
    )


def _emit_add_values(_: Any, values: Any, leaves: Any, sums: Any, rows: Any) -> Any:
    """Add to the sums of at least the first `rows` their leaves' values in a GROUP of trees."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, leaves, sums, rows = _data(context, builder, signature, arguments)
        wide = _has_avx512(context)
        kind, step = (ir.VectorType(_FLOAT, _LANES), _LANES) if wide else (_FLOAT, 1)
        steps = builder.udiv(builder.add(rows, _WORD(step - 1)), _WORD(step))
        with cgutils.for_range(builder, steps) as loop:
            row, total = builder.mul(loop.index, _WORD(step)), None
            for t in range(GROUP):
                own = builder.gep(values, [_WORD(LEAVES * t)])
                leaf = builder.gep(leaves, [builder.add(row, _WORD(BLOCK * t))])
                if wide:
                    value = _looked_up(builder, own, leaf)
                else:
                    value = builder.load(
                        builder.gep(own, [builder.zext(builder.load(leaf), _WORD)])
                    )
                total = builder.fadd(total, value) if t else value
            place = _place(builder, sums, row, kind)
            builder.store(builder.fadd(builder.load(place, align=4), total), place, align=4)

    return types.void(values, leaves, sums, types.int64), generate


def _emit_turn_tile(_: Any, rows: Any, row: Any, feature: Any, block: Any) -> Any:
    """Transpose a tile by interleaving its rows four times, and flip each byte's sign bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 3)
        )
        row, feature, width = arguments[1], arguments[2], builder.extract_value(source.shape, 1)
        vector = ir.VectorType(_BYTE, TILE)

        def line(array: Any, major: Any, k: int, stride: Any, minor: Any) -> Any:
            offset = builder.add(builder.mul(builder.add(major, _WORD(k)), stride), minor)
            return _place(builder, array.data, offset, vector)

        lines = [builder.load(line(source, row, k, width, feature), align=1) for k in range(TILE)]
        half, lanes = TILE // 2, ir.VectorType(_INT, TILE)
        zips = [lanes([start + k // 2 + k % 2 * TILE for k in range(TILE)]) for start in (0, half)]
        for _ in range(4):
            lines = [
                builder.shuffle_vector(lines[k], lines[k + half], order)
                for k in range(half)
                for order in zips
            ]
        for k, values in enumerate(lines):
            flipped = builder.xor(values, vector([-128] * TILE))
            builder.store(flipped, line(target, feature, k, _WORD(BLOCK), row), align=1)

    return types.void(rows, types.int64, types.int64, block), generate


find_leaves: Any = intrinsic(_emit_find_leaves)
find_half: Any = intrinsic(_emit_find_half)
add_values: Any = intrinsic(_emit_add_values)
turn_tile: Any = intrinsic(_emit_turn_tile)
