"""The innermost loop of the table of routes, in vector instructions. Numba's own is ten times slower."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

BLOCK = 64
"""Cells that are worked out together. LLVM splits them over whatever registers the processor has."""

EMPTY, SATURATED = -(2**15), 2**15 - 1


@intrinsic
def _write_block(_: Any, cells: Any, at: Any, base: Any, offsets: Any, gains: Any, span: Any) -> Any:
    return types.void(cells, types.int64, types.int64, offsets, gains, span), _emit


write_block: Any = _write_block
"""cells[at + k] = the most of cells[base + offsets[a] + k] + gains[a], over each a in the span.

Sums stop at SATURATED, and a negative result becomes EMPTY.
"""


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    cells, offsets, gains = (
        context.make_array(signature.args[index])(context, builder, arguments[index]).data
        for index in (0, 3, 4)
    )
    at, base, (begin, end) = *arguments[1:3], cgutils.unpack_tuple(builder, arguments[5])
    vector: Any = ir.VectorType(ir.IntType(16), BLOCK)
    empty, zeros = vector([EMPTY] * BLOCK), vector(None)

    def block(index: Any) -> Any:
        return builder.bitcast(builder.gep(cells, [index]), vector.as_pointer())

    def repeated(value: Any) -> Any:
        first = builder.insert_element(zeros, value, ir.Constant(ir.IntType(32), 0))
        return builder.shuffle_vector(first, zeros, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None))

    def apply(name: str, one: Any, other: Any) -> Any:
        kind = ir.FunctionType(vector, [vector, vector])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{BLOCK}i16")
        return builder.call(function, [one, other])

    most = cgutils.alloca_once_value(builder, empty)
    with cgutils.for_range(builder, end, start=begin) as loop:
        offset, gain = (builder.load(builder.gep(array, [loop.index])) for array in (offsets, gains))
        before = builder.load(block(builder.add(base, builder.sext(offset, base.type))), align=2)
        builder.store(apply("smax", builder.load(most), apply("sadd.sat", before, repeated(gain))), most)
    result = builder.load(most)
    builder.store(builder.select(builder.icmp_signed("<", result, zeros), empty, result), block(at), align=2)
