"""QPs inside a JAX program."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._layer import Layer, Solution, named_arguments
from ._solve_qp import warning_of_the_other_order

__all__ = ["solve_qp"]


def _on_host(work: Callable[..., Any], outputs: list[Any], *inputs: Any) -> Any:
    """`outputs` have the shapes and the types of the results, or are None."""

    def call(*given: Any) -> Any:
        results = work(*jax.tree.map(np.asarray, given))
        return jax.tree.map(lambda one, like: one.astype(like.dtype), results, outputs)

    return jax.pure_callback(call, outputs, *inputs, vmap_method="expand_dims")


def _optima(layer: Layer, *arrays: Any) -> Any:
    def work(*given: Any) -> Any:
        lead = layer.leading_axes(given)
        return layer.optima(layer.solve(given, lead, [False] * len(given)), lead)

    kind = jnp.result_type(float, *arrays)
    outputs = [jax.ShapeDtypeStruct((layer.count, size), kind) for size in layer.sizes]
    return _on_host(work, outputs, *arrays)


def _forward(layer: Layer, *given: Any) -> Any:
    arrays = [one.value for one in given]
    optima = _solve(layer, *arrays)
    # Only the structure of what is kept is known to the backward pass before it runs.
    marks = [() if one.perturbed else None for one in given]
    return optima, (arrays, optima, marks)


def _backward(layer: Layer, kept: Any, loss: Any) -> Any:
    """A compiled program can keep nothing but arrays, so it solves again, from the optima."""
    arrays, optima, marks = kept
    wanted = [mark is not None for mark in marks]
    outputs = [
        jax.ShapeDtypeStruct(array.shape, array.dtype) if is_wanted else None
        for array, is_wanted in zip(arrays, wanted, strict=True)
    ]

    def work(given: Any, start: Any, loss: Any) -> Any:
        lead = layer.leading_axes(given, *loss)
        shapes = [None if output is None else output.shape for output in outputs]
        return layer.gradients(layer.solve(given, lead, wanted, start), lead, loss, shapes)

    loss = [
        jnp.zeros_like(optimum) if isinstance(part, jax.custom_derivatives.SymbolicZero) else part
        for part, optimum in zip(loss, optima, strict=True)
    ]
    return tuple(_on_host(work, outputs, arrays, optima, loss))


_solve = jax.custom_vjp(_optima, nondiff_argnums=(0,))
_solve.defvjp(_forward, _backward, symbolic_zeros=True)


@warning_of_the_other_order
def solve_qp(*given: Any, smoothing: float = 0.0, strict: bool = True, **named: Any) -> Solution:
    """As reschur.torch.solve_qp, for JAX's arrays. It works under grad, jit and vmap."""
    arguments = named_arguments(given, named)
    layer = Layer(arguments, lambda value: isinstance(value, jax.Array), smoothing, strict)
    return layer.solution(_solve(layer, *layer.arrays_of(arguments)))
