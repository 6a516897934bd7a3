"""A tile of dot products that stays in the processor's registers.

numba vectorises only an innermost loop, and so stores every partial sum. BLAS does not, but writes
its result out twice, which for few markers costs more than the products. This is LLVM's portable
vector code, and compiles for any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS = 4
COLUMNS = 16


@intrinsic  # type: ignore[untyped-decorator]
def dot_tile(
    _: Any, left: Any, row: Any, right: Any, column: Any, out: Any, out_column: Any
) -> tuple[Any, Any]:
    """out[:ROWS, out_column:][:, :COLUMNS] = left[row:][:ROWS] @ right[:, column:][:, :COLUMNS].

    All are float32 in C order, and no bounds are checked.
    """
    signature = types.void(left, types.intp, right, types.intp, out, types.intp)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), COLUMNS)
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), COLUMNS), None)
        kinds = dict(zip((0, 2, 4), (left, right, out), strict=True))
        arrays = {
            i: context.make_array(k)(context, builder, arguments[i]) for i, k in kinds.items()
        }

        def address(which: int, *indices: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, kinds[which], arrays[which], indices)

        def as_vector(pointer: Any) -> Any:
            return builder.bitcast(pointer, vector.as_pointer())

        offsets = [context.get_constant(types.intp, offset) for offset in range(ROWS)]
        sums = [cgutils.alloca_once_value(builder, ir.Constant(vector, None)) for _ in offsets]
        with cgutils.for_range(builder, builder.extract_value(arrays[0].shape, 1)) as loop:
            columns = builder.load(as_vector(address(2, loop.index, arguments[3])), align=4)
            for offset, total in zip(offsets, sums, strict=True):
                one = builder.load(address(0, builder.add(arguments[1], offset), loop.index))
                first = builder.insert_element(ir.Constant(vector, None), one, offsets[0])
                spread = builder.shuffle_vector(first, first, lanes)
                product = builder.fmul(spread, columns, flags=["fast"])
                builder.store(builder.fadd(builder.load(total), product, flags=["fast"]), total)
        for offset, total in zip(offsets, sums, strict=True):
            builder.store(builder.load(total), as_vector(address(4, offset, arguments[5])), align=4)

    return signature, generate
