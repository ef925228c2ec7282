"""SIMD arithmetic for kernels: a vector of sixteen single-precision lanes, with one instruction for all of them.

LLVM does not vectorise loops this short by itself. Each operation is given twice: as LLVM code in its decorator, and as
NumPy code in its body, which runs when Numba is switched off.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from vdrptw.runtime.kernels import IS_COMPILED

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ("nnan", "nsz")


class _Lanes(types.Type):
    pass


_lanes = _Lanes("lanes")


@register_model(_Lanes)
def _model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, _VECTOR)


def _lowered(result: Any, emit: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Compile the function as `emit(builder, *arguments)`. An array arrives as its data, a float as all lanes."""

    def argument(context: Any, builder: ir.IRBuilder, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Float):
            first = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
            number = context.cast(builder, value, kind, types.float32)
            vector = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(vector, vector, first)
        return context.cast(builder, value, kind, types.intp) if isinstance(kind, types.Integer) else value

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        arguments = [argument(context, builder, *each) for each in zip(signature.args, values, strict=True)]
        if context.enable_boundscheck and isinstance(signature.args[0], types.Array):
            length = context.make_array(signature.args[0])(context, builder, values[0]).nitems
            for place in arguments[1], builder.add(arguments[1], cgutils.intp_t(LANES - 1)):
                cgutils.do_boundscheck(context, builder, place, length)
        made = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else made

    def decorate(plain: Callable[..., Any]) -> Any:
        two, three = lambda _, a, b: (result(a, b), generate), lambda _, a, b, c: (result(a, b, c), generate)
        return intrinsic(two if plain.__code__.co_argcount == 2 else three) if IS_COMPILED else plain

    return decorate


def _at(builder: ir.IRBuilder, data: ir.Value, place: ir.Value) -> ir.Value:
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


def _less(builder: ir.IRBuilder, one: ir.Value, other: ir.Value) -> ir.Value:
    return builder.fcmp_ordered("<", one, other, _FLAGS)


@_lowered(_lanes, lambda b, data, place: b.load(_at(b, data, place), align=4))
def load(numbers: np.ndarray, place: int) -> np.ndarray:
    """The sixteen numbers from this index on."""
    return numbers[place : place + LANES].copy()


@_lowered(types.none, lambda b, data, place, lanes: b.store(lanes, _at(b, data, place), align=4))
def store(numbers: np.ndarray, place: int, lanes: np.ndarray) -> None:
    """Over the sixteen numbers from this index on."""
    numbers[place : place + LANES] = lanes


@_lowered(_lanes, lambda b, one, other: b.fadd(one, other, flags=_FLAGS))
def plus(lanes: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    return lanes + np.float32(other)


@_lowered(_lanes, lambda b, one, other: b.fmul(one, other, flags=_FLAGS))
def times(lanes: np.ndarray, factor: float) -> np.ndarray:
    return lanes * np.float32(factor)


@_lowered(_lanes, lambda b, one, other: b.select(_less(b, one, other), one, other, flags=_FLAGS))
def least(lanes: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.minimum(lanes, other)


@_lowered(_lanes, lambda b, one, other: b.select(_less(b, other, one), one, other, flags=_FLAGS))
def most(lanes: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.maximum(lanes, other)


@_lowered(
    types.boolean,
    lambda b, one, other: b.icmp_unsigned(
        "!=", b.bitcast(_less(b, one, other), ir.IntType(LANES)), ir.IntType(LANES)(0)
    ),
)
def any_less(lanes: np.ndarray, other: np.ndarray) -> bool:
    return bool((lanes < other).any())
