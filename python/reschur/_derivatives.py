"""What Solver.adjoint, Solver.derivative and BatchResult.adjoint return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from . import _core
from ._core import Error
from ._problem import VECTORS, Floats, Problem, as_matrix, usable, vector

# By their bits in the core's flags.
_REASONS = ("weakly_active", "dependent", "not_unique", "inaccurate", "no_optimum")
NO_OPTIMUM = 1 << _REASONS.index("no_optimum")
PARTS = ("Q", "c", "A", "row_lower", "row_upper", "lower", "upper")


def _reasons(flags: int) -> tuple[str, ...]:
    return tuple(reason for bit, reason in enumerate(_REASONS) if flags >> bit & 1)


class Factors(NamedTuple):
    """What the gradients in Q and A are made of, with a row for each problem."""

    x: Floats
    y: Floats
    c: Floats
    row_lower: Floats
    row_upper: Floats

    def of_rows(self, rows: slice) -> Factors:
        x, y, c, lower, upper = self
        return Factors(x, y[:, rows], c, lower[:, rows], upper[:, rows])

    def entries(self, is_q: bool, pattern: Any, is_stacked: bool) -> Floats:
        """For a matrix by columns: a row for each problem, or one with their sum."""
        found: Floats = _core.gradient_entries(
            is_q, pattern.indptr, pattern.indices, self, is_stacked
        )
        return found

    def dense(self, is_q: bool, is_stacked: bool) -> Floats:
        """The same for all entries, as matrices."""
        x, y, c, lower, upper = self
        terms = [(c / 2, x)] if is_q else [(-y, c), (-lower - upper, x)]
        left, right = (np.stack(side, axis=1) for side in zip(*terms, strict=True))
        if not is_stacked:
            left, right = (np.concatenate(one.swapaxes(0, 1))[None] for one in (left, right))
        product: Floats = left.swapaxes(1, 2) @ right
        return product + product.swapaxes(1, 2) if is_q else product


class Gradient:
    """The gradient of a loss in the data. Each part is computed when it is first read.

    Q and A have the patterns of the data, and Q's is symmetric. An equality's gradient is
    row_lower + row_upper. If `differentiable` is false, `reasons` says why, and the numbers are the
    choice that the manual states. For a batch, those two have an entry for each problem.
    """

    Q: Any
    c: Floats
    A: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    def __init__(
        self, parts: dict[str, Callable[[], Any]], flags: Any, totals: dict[str, int]
    ) -> None:
        self._parts = parts
        self._flags = flags
        self.differentiable: Any = flags == 0
        self.totals = totals

    @property
    def reasons(self) -> Any:
        flags = self._flags
        return _reasons(flags) if isinstance(flags, int) else list(map(_reasons, flags.tolist()))

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("_parts", ()):
            raise AttributeError(f"this gradient has no {name!r}")
        return vars(self).setdefault(name, self._parts[name]())

    def __getstate__(self) -> dict[str, Any]:
        return {**{name: getattr(self, name) for name in self._parts}, **vars(self), "_parts": {}}

    def __repr__(self) -> str:
        flaws = _reasons(int(np.bitwise_or.reduce(self._flags, axis=None)))
        return f"<reschur.Gradient: {', '.join(flaws) or 'differentiable'}>"


@dataclass(frozen=True, eq=False)
class Derivative:
    """How fast x, y and z move. The other fields are as in Gradient."""

    x: Floats
    y: Floats
    z: Floats
    differentiable: bool
    reasons: tuple[str, ...]
    totals: dict[str, int] = field(repr=False)

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Derivative:
        flags = fields.pop("flags")
        return cls(**fields, differentiable=flags == 0, reasons=_reasons(flags))


class Solved(NamedTuple):
    """The matrices of a Solver's latest solve, or their stand-ins."""

    Q: Any
    A: Any

    def loss(self, x: Any, y: Any, z: Any) -> tuple[Floats, ...]:
        m, n = self.A.shape
        each = ("variable", "row", "variable")
        parts = zip("xyz", (x, y, z), (n, m, n), each, strict=True)
        return tuple(vector(name, value, size, each=noun) for name, value, size, noun in parts)

    def change(self, given: dict[str, Any]) -> Problem:
        """A Problem that holds it."""
        for name in given.keys() - PARTS:
            raise TypeError(f"there is no derivative in {name!r} (but in {', '.join(PARTS)})")
        m, n = self.A.shape
        sizes = {name: m if name.startswith("row") else n for name in VECTORS}
        vectors: dict[str, Any] = {
            name: vector(name, given.get(name), size) for name, size in sizes.items()
        }
        return Problem(given.get("Q"), A=as_matrix("A", given.get("A"), n, m), **vectors)

    def gradient(self, fields: dict[str, Any]) -> Gradient:
        factors = Factors(*(fields[name][None] for name in Factors._fields))

        def in_matrix(name: str) -> Any:
            pattern = sp.csc_array(usable(getattr(self, name)), copy=True)
            try:  # Its owner may have written to it since.
                pattern.check_format()
                if pattern.shape != (fields["x" if name == "Q" else "y"].size, fields["x"].size):
                    raise ValueError(f"it has the shape {pattern.shape}")
            except ValueError as error:
                raise Error(f"{name} has changed since the solve: {error}") from None
            pattern.data = factors.entries(name == "Q", pattern, False)[0]
            return pattern

        parts: dict[str, Callable[[], Any]] = {name: fields[name].copy for name in VECTORS}
        parts |= {"Q": lambda: in_matrix("Q"), "A": lambda: in_matrix("A")}
        return Gradient(parts, fields["flags"], fields["totals"])
