"""What the PyTorch layer and the JAX function share. It imports neither framework."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._batch import BatchResult, sizes_of, solve_batch
from ._core import Error
from ._problem import VECTORS, Floats, real
from ._stacks import is_pair

Shape = tuple[int, ...]

_SIGNATURE = inspect.signature(solve_batch)
_AXES = {"Q": 2, "A": 2, "G": 2} | dict.fromkeys([*sorted(VECTORS), "h", "b", "lb", "ub"], 1)


class Solution(NamedTuple):
    """As in a Result. Each has a leading batch axis if any argument has."""

    x: Any
    y: Any
    z: Any


class _Part(NamedTuple):
    name: str
    pattern: Any  # Of a sparse matrix whose values are given apart.
    axes: int  # Of one problem's values.

    @classmethod
    def of(cls, name: str, argument: Any) -> tuple[_Part, Any]:
        """With its values."""
        if is_pair(argument):
            return cls(name, argument[0], 1), argument[1]
        return cls(name, None, _AXES[name]), argument

    def argument(self, values: Floats) -> Any:
        return values if self.pattern is None else (self.pattern, values)


def _folded(values: Any, lead: Shape, axes: int = 1) -> Floats:
    """Spread over those leading axes, which become one."""
    shape = values.shape[-axes:]
    return np.broadcast_to(values, lead + shape).reshape(math.prod(lead), *shape)


def named_arguments(given: Sequence[Any], named: dict[str, Any]) -> dict[str, Any]:
    """Those of solve_batch."""
    return dict(_SIGNATURE.bind(*given, **named).arguments)


def _symmetric(values: Floats, pattern: Any) -> Floats:
    """A pattern that is not symmetric is left for the solver to refuse."""
    if pattern is None:
        return (values + values.swapaxes(-1, -2)) / 2
    entries = pattern.tocoo()
    order, mirrored = np.lexsort((entries.row, entries.col)), np.lexsort((entries.col, entries.row))
    if (entries.row[order] != entries.col[mirrored]).any():
        return values
    images = np.empty_like(order)
    images[order] = mirrored
    return (values + values[..., images]) / 2


class Layer:
    """One call, as a function of the framework's arrays among its arguments.

    Those are reshaped to have a batch axis and all axes of their part. A transformation such as
    vmap may put more axes in front of each, which are folded into the batch.
    """

    def __init__(
        self,
        arguments: dict[str, Any],
        is_array: Callable[[Any], bool],
        smoothing: float,
        strict: bool,
    ) -> None:
        if not 0 <= smoothing < math.inf:
            raise Error(f"smoothing is {smoothing}, but must be finite and not negative")
        self.smoothing, self._strict = smoothing, strict
        self._fixed = dict(arguments)
        self._parts: list[_Part] = []
        for name in filter(arguments.__contains__, _AXES):
            part, values = _Part.of(name, arguments[name])
            if is_array(values):
                self._parts.append(part)
                self._fixed[name] = part.argument(np.broadcast_to(0.0, values.shape))
        count, n, m = sizes_of(self._fixed)
        self._has_axis = count is not None
        self.count = 1 if count is None else count
        self.sizes = (n, m, n)

    def arrays_of(self, arguments: dict[str, Any]) -> list[Any]:
        given = [_Part.of(part.name, arguments[part.name]) for part in self._parts]
        return [
            values.reshape((1,) * (part.axes + 1 - values.ndim) + tuple(values.shape))
            for part, values in given
        ]

    def solution(self, parts: Sequence[Any]) -> Solution:
        return Solution(*(part if self._has_axis else part[0] for part in parts))

    def leading_axes(self, arrays: Sequence[Any], *vectors: Any) -> Shape:
        """Those of all together, with the batch axis last."""
        own = (a.shape[: -part.axes] for part, a in zip(self._parts, arrays, strict=True))
        return np.broadcast_shapes((self.count,), *own, *(one.shape[:-1] for one in vectors))

    def solve(
        self, arrays: Sequence[Any], lead: Shape, wanted: Sequence[bool], start: Any = None
    ) -> BatchResult:
        """An array whose gradient is `wanted` is not shared along the further axes."""
        arguments, is_folded = dict(self._fixed), len(lead) > 1
        for part, array, is_wanted in zip(self._parts, arrays, wanted, strict=True):
            values = real(part.name, array, copy=False)
            if part.name == "Q":
                values = _symmetric(values, part.pattern)
            own = values.shape[: -part.axes]
            is_spread = is_folded and (is_wanted or math.prod(own) != 1)
            arguments[part.name] = part.argument(
                _folded(values, lead if is_spread else own, part.axes)
            )
        for name, axes in _AXES.items() if is_folded else ():
            fixed = self._fixed.get(name)
            if arguments.get(name) is fixed and isinstance(fixed, np.ndarray) and fixed.ndim > axes:
                arguments[name] = _folded(fixed, lead, axes)
        if start is not None:
            arguments["warm_start"] = tuple(_folded(part, lead) for part in start)
        result = solve_batch(**arguments)
        for k in np.flatnonzero(result.status != "optimal").tolist() if self._strict else ():
            which = f"problem {k}" if len(result) > 1 else "the problem"
            cause = result.errors.get(k, f"it ended as {result.status[k]}")
            raise Error(f"{which} has no optimum: {cause}; strict=False gives NaN instead")
        return result

    @staticmethod
    def optima(result: BatchResult, lead: Shape) -> list[Floats]:
        is_optimal = (result.status == "optimal")[:, None]
        return [
            np.where(is_optimal, part, np.nan).reshape(*lead, part.shape[1])
            for part in (result.x, result.y, result.z)
        ]

    def gradients(
        self, result: BatchResult, lead: Shape, loss: Sequence[Any], shapes: Sequence[Shape | None]
    ) -> list[Floats | None]:
        """In each array that has a shape here: its own, without the further axes."""
        x, y, z = (_folded(part, lead) for part in loss)
        gradient = result.adjoint(x, y, z, smoothing=self.smoothing)

        def summed_to(shape: Shape, found: Floats) -> Any:
            found = found.reshape(lead + found.shape[1:]) if len(lead) > 1 else found
            spread = tuple(axis for axis in range(-len(shape), 0) if shape[axis] == 1)
            return found.sum(axis=spread, keepdims=True)

        return [
            None if shape is None else summed_to(shape, getattr(gradient, part.name))
            for part, shape in zip(self._parts, shapes, strict=True)
        ]
