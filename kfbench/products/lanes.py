"""A SIMD type for Numba that holds one row of a block of probes, with a lane for each probe.

Numba does not vectorise so short a loop by itself. The number of lanes must be known at compile
time, so it is passed as the length of a tuple, `width`, whose values are ignored. The operators +,
-, * and / act lane by lane.
"""

import operator
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import pack_struct, unpack_tuple
from numba.extending import models, overload, register_model

from kfbench.support.jit import intrinsic

Width = tuple[int, ...]


class Lanes(types.Type):
    """The Numba type of `width` doubles, held in registers as vectors of length 4, 2 and 1.

    LLVM would split and rebuild a single vector of odd length in every iteration of a loop.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        sizes = [4] * (width // 4) + [size for size in (2, 1) if width & size]
        self.llvm = ir.LiteralStructType([ir.VectorType(ir.DoubleType(), size) for size in sizes])
        super().__init__(f"Lanes({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _addresses(context: Any, builder: Any, block: Any, args: Any, lanes: Lanes) -> Iterator[Any]:
    """Yield the address of each vector in row `args[1]` of the C-ordered block `args[0]`."""
    integer = args[1].type
    address = context.make_array(block)(context, builder, args[0]).data
    address = builder.gep(address, [builder.mul(args[1], integer(lanes.width))])
    for vector in lanes.llvm.elements:
        yield builder.bitcast(address, vector.as_pointer())
        address = builder.gep(address, [integer(vector.count)])


@intrinsic
def load(_: Any, block: Any, row: Any, width: Any) -> Any:
    """Return `block[row]` as Lanes. `block` is C-ordered, with shape (rows, len(width))."""
    lanes = Lanes(len(width))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, block, args, lanes)
        return pack_struct(builder, [builder.load(address, align=8) for address in addresses])

    return lanes(block, types.uint64, width), emit


@intrinsic
def store(_: Any, block: Any, row: Any, lanes: Any) -> Any:
    """Write `lanes` to `block[row]`. `block` is C-ordered, with a column for each lane."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        for i, address in enumerate(_addresses(context, builder, block, args, lanes)):
            builder.store(builder.extract_value(args[2], i), address, align=8)

    return types.void(block, types.uint64, lanes), emit


@intrinsic
def broadcast(_: Any, value: Any, width: Any) -> Any:
    """Return Lanes that hold the scalar `value` in each of len(`width`) lanes."""
    lanes = Lanes(len(width))

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        vectors = [vector(ir.Undefined) for vector in lanes.llvm.elements]
        for i, vector in enumerate(lanes.llvm.elements):
            for lane in range(vector.count):
                vectors[i] = builder.insert_element(vectors[i], args[0], ir.IntType(32)(lane))
        return pack_struct(builder, vectors)

    return lanes(types.float64, width), emit


def _define_arithmetic(symbol: Any, instruction: str) -> None:
    """Overload the operator `symbol` for Lanes by an LLVM `instruction`, with FMA allowed."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
            pairs = zip(*(unpack_tuple(builder, arg) for arg in args), strict=True)
            combine = getattr(builder, instruction)
            return pack_struct(builder, [combine(*pair, flags=["contract"]) for pair in pairs])

        return left(left, right), emit

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, Lanes) else None)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
_define_arithmetic(operator.truediv, "fdiv")
