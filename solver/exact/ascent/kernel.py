"""The most that a route can earn, by its last state and the tick by which it starts service there.

A state's row covers the ticks from its earliest on. An empty block lies before it, for arcs that reach back
too far. After the state's latest tick the row stays level, as a route may wait.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...runtime.arguments import passed_whole
from ...runtime.jit import are_cached, inlined, lean_kernel
from ..partition.kernel.graph import Cells, Ints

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
    """In vector instructions. Numba's own loop is ten times slower."""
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


@passed_whole
class TickRows(NamedTuple):
    """The depot's row comes after these states'."""

    origin: Ints  # where tick 0 would be
    earliest: Ints
    latest: Ints
    hasty: Ints  # the states with an arc that is shorter than a block


@passed_whole
class TickArcs(NamedTuple):
    """By head, and then by rising `due`: the earliest tick at which an arc reaches its head."""

    begin: Ints  # by head, and one more
    end: Ints  # by head: the arcs from here on are not yet due
    due: Ints
    tail: Ints
    offset: NDArray[np.int32]  # the tail's origin, less the arc's ticks
    gain: NDArray[np.int16]  # never negative


@lean_kernel
def fill_ticks(cells: Cells, rows: TickRows, arcs: TickArcs, first: int, last: int) -> None:
    """Work out these blocks. The depot's row has to be ready, and the block before each row empty."""
    for block in range(first, last):
        tick = block * BLOCK
        for state in range(len(rows.earliest) if len(rows.hasty) else 0):  # hasty arcs read these too soon
            for cell in range(tick, tick + BLOCK if tick + BLOCK > rows.earliest[state] else 0):
                cells[rows.origin[state] + cell] = EMPTY
        for state in range(len(rows.earliest)):
            while arcs.end[state] < arcs.begin[state + 1] and arcs.due[arcs.end[state]] < tick + BLOCK:
                arcs.end[state] += 1
            _fill_block(cells, rows, arcs, state, tick)
        before, total = 1, 0
        while total != before:  # cells only rise
            before, total = total, 0
            for state in rows.hasty:
                if _fill_block(cells, rows, arcs, state, tick):
                    for cell in range(rows.origin[state] + tick, rows.origin[state] + tick + BLOCK):
                        total += 1 + cells[cell] - EMPTY


@inlined
def _fill_block(cells: Cells, rows: TickRows, arcs: TickArcs, state: int, tick: int) -> bool:
    origin, earliest, latest = rows.origin[state], rows.earliest[state], rows.latest[state]
    if tick + BLOCK <= earliest:
        return False
    if tick <= latest:
        write_block(cells, origin + tick, tick, arcs.offset, arcs.gain, (arcs.begin[state], arcs.end[state]))
    for cell in range(origin + tick, origin + earliest):
        cells[cell] = EMPTY
    for cell in range(origin + max(tick, latest + 1), origin + tick + BLOCK):
        cells[cell] = cells[origin + latest]
    return True


@lean_kernel
def trace_ticks(cells: Cells, rows: TickRows, arcs: TickArcs, state: int, tick: int, driven: Ints) -> int:
    """Write the arcs of the route in this cell, last first. Returns how many they are."""
    count = 0
    while state < len(rows.earliest):
        tick, arc = min(tick, rows.latest[state]), arcs.begin[state]
        while True:
            before = cells[arcs.offset[arc] + tick]
            if before >= 0 and min(before + arcs.gain[arc], SATURATED) == cells[rows.origin[state] + tick]:
                break
            arc += 1
        driven[count], state = arc, int(arcs.tail[arc])
        tick += int(arcs.offset[arc] - rows.origin[state])
        count += 1
    return count


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached, by running each on a day of one order."""
    zero, cells = np.zeros(1, np.int64), np.zeros(8 * BLOCK, np.int16)
    begin, offset, gain = np.array([1, 3]) * BLOCK, np.array([3 * BLOCK], np.int32), np.zeros(1, np.int16)
    rows, arcs = (
        TickRows(begin, zero, zero, zero),
        TickArcs(np.arange(2), zero.copy(), zero, zero + 1, offset, gain),
    )
    fill_ticks(cells, rows, arcs, 0, 1)
    trace_ticks(cells, rows, arcs, 0, 0, zero.copy())


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return are_cached(fill_ticks, trace_ticks)
