"""Short vectors for numba kernels, as LLVM vector types that it lowers for any CPU.

A vector takes Python's arithmetic, bitwise and comparison operators, lane by lane, with another
vector or a scalar on its right. A comparison gives a vector of booleans. Nothing here reorders
floating-point arithmetic.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from .compiler import inlined

Words = NDArray[np.uint64]

CACHE_LINE = 64
_INDEX = ir.IntType(32)


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that starts on a cache line, so that no vector in it straddles two."""
    n_bytes = size * np.dtype(dtype).itemsize
    memory = np.empty(n_bytes + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + n_bytes].view(dtype)


@inlined
def aligned_words(size: int) -> Words:
    """The same inside a kernel, of at least `size` words."""
    words = np.empty(size + CACHE_LINE // 8, np.uint64)
    return words[-np.int64(words.ctypes.data) % CACHE_LINE // 8 :]


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


def _broadcast(context: Any, builder: Any, value: Any, source: Any, vector: Vector) -> Any:
    if isinstance(source, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, source, vector.dtype), _INDEX(0)
    )
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, vector.lanes)(None))


def _call(builder: Any, name: str, vector: Vector, *args: Any, returns: Any = None) -> Any:
    """Call the LLVM intrinsic `name` for this vector type."""
    kind = "f" if vector.dtype in types.real_domain else "i"
    signature = ir.FunctionType(returns or args[0].type, [arg.type for arg in args])
    full_name = f"llvm.{name}.v{vector.lanes}{kind}{vector.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), args)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Vector) -> Any:
    """Point at `array[start]`, honouring numba's bounds checking."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    start = context.cast(builder, args[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(vector.lanes - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    pointer = builder.gep(array.data, [start])
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """`array[start : start + lanes]` of a contiguous array; `lanes` is a constant."""
    if array.layout != "C" or not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector(array.dtype, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, signature, args, vector)
        return builder.load(pointer, align=1, typ=context.get_value_type(vector))

    return vector(array, start, lanes), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """`array[start : start + lanes] = vector`."""
    if array.layout != "C" or array.dtype != vector.dtype:
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return types.void(array, start, vector), generate


@intrinsic(prefer_literal=True)
def full(typing: Any, lanes: Any, value: Any, dtype: Any) -> Any:
    """A vector with `value` in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector(dtype.instance_type, lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(context, builder, args[1], value, vector)

    return vector(lanes, value, dtype), generate


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`np.where` for a vector `chosen`, and a vector or scalar `otherwise`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args[:2], _broadcast(context, builder, args[2], otherwise, chosen))

    return chosen(condition, chosen, otherwise), generate


@intrinsic
def multiply_add(typing: Any, vector: Any, factor: Any, term: Any) -> Any:
    """`vector * factor + term`, fused where the CPU can."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        operands = [_broadcast(context, builder, arg, source, vector) for arg, source in pairs]
        return _call(builder, "fmuladd", vector, *operands)

    return vector(vector, factor, term), generate


@intrinsic
def resize(typing: Any, vector: Any, dtype: Any) -> Any:
    """Booleans or non-negative integers as integers of another width."""
    result = Vector(dtype.instance_type, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = context.get_value_type(result)
        wider = target.element.width > args[0].type.element.width
        return (builder.zext if wider else builder.trunc)(args[0], target)

    return result(vector, dtype), generate


@intrinsic
def view(typing: Any, value: Any, dtype: Any) -> Any:
    """The bits of a scalar as another type of its width, or of a vector as lanes of any width."""
    result = lane = dtype.instance_type
    if isinstance(value, Vector):
        result = Vector(lane, value.lanes * value.dtype.bitwidth // lane.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(value, dtype), generate


@intrinsic
def popcount(typing: Any, value: Any) -> Any:
    """The number of set bits in an integer, or in each lane of a vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(value, Vector):
            return _call(builder, "ctpop", value, args[0])
        return builder.ctpop(args[0])

    return value(value), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = args[0].type.element
        if vector.dtype in types.real_domain:
            return _call(builder, "vector.reduce.fadd", vector, lane(0), args[0], returns=lane)
        return _call(builder, "vector.reduce.add", vector, args[0], returns=lane)

    return vector.dtype(vector), generate


@intrinsic
def least(typing: Any, vector: Any) -> Any:
    """The smallest of the lanes, which are floats."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "vector.reduce.fmin", vector, args[0], returns=args[0].type.element)

    return vector.dtype(vector), generate


@intrinsic
def count_lanes(typing: Any, condition: Any) -> Any:
    """In how many lanes the condition holds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(condition.lanes))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(condition), generate


@type_callable(abs)
def _type_abs(typing: Any) -> Callable[[Any], Any]:
    return lambda value: value if isinstance(value, Vector) else None


@lower_builtin(abs, Vector)
def _lower_abs(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = signature.args[0]
    if vector.dtype in types.real_domain:
        return _call(builder, "fabs", vector, args[0])
    return _call(builder, "abs", vector, args[0], cgutils.false_bit)


def _define(function: Any, emit: Callable[..., Any], *, compares: bool = False) -> None:
    """Give vectors a binary operator; `emit(builder, dtype, left, right)` writes its code."""

    def infer(left: Any, right: Any) -> Vector | None:
        if isinstance(left, Vector) and (right == left or isinstance(right, types.Number)):
            return Vector(types.boolean, left.lanes) if compares else left
        return None

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, source = signature.args
        right = _broadcast(context, builder, args[1], source, vector)
        return emit(builder, vector.dtype, args[0], right)

    type_callable(function)(lambda typing: infer)
    lower_builtin(function, Vector, types.Any)(lower)


def _define_arithmetic(
    name: str, for_integers: str, for_floats: str = "", for_unsigned: str = ""
) -> None:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        instruction = for_floats if dtype in types.real_domain else for_integers
        if for_unsigned and dtype in types.unsigned_domain:
            instruction = for_unsigned
        return getattr(builder, instruction)(left, right)

    _define(getattr(operator, f"__{name}__"), emit)
    _define(getattr(operator, f"__i{name}__"), emit)


def _define_comparison(function: Any, symbol: str) -> None:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        if dtype in types.real_domain:
            return builder.fcmp_ordered(symbol, left, right)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(symbol, left, right)

    _define(function, emit, compares=True)


_define_arithmetic("add", "add", "fadd")
_define_arithmetic("sub", "sub", "fsub")
_define_arithmetic("mul", "mul", "fmul")
_define_arithmetic("truediv", "", "fdiv")
_define_arithmetic("and", "and_")
_define_arithmetic("or", "or_")
_define_arithmetic("xor", "xor")
_define_arithmetic("lshift", "shl")
_define_arithmetic("rshift", "ashr", for_unsigned="lshr")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
