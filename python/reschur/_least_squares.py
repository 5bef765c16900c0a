"""Least squares under linear constraints."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._config import ConfigLike
from ._core import Error
from ._problem import Floats, as_matrix, real, vector
from ._result import Result
from ._solve_qp import in_either_form, warning_of_the_other_order
from ._solver import Callback, Solver, WarmStart, require_callable
from ._squares import squares


def _checked(C: Any, d: ArrayLike) -> tuple[Any, Floats]:
    C = C if sp.issparse(C) else real("C", C, copy=False)
    if C.ndim != 2:
        raise Error(f"C has the shape {C.shape}, but needs two dimensions")
    matrix = as_matrix("C", C, C.shape[1])
    sides = vector("d", d, C.shape[0], each="row of C")
    for place in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        column = np.searchsorted(matrix.indptr, place, "right") - 1
        raise Error(f"C[{matrix.indices[place]}, {column}] is {matrix.data[place]}")
    for row in np.flatnonzero(~np.isfinite(sides))[:1]:
        raise Error(f"d[{row}] is {sides[row]}")
    return matrix, sides


def _weight(C: Any, d: Floats) -> float:
    """A power of ten for the objective, which brings d'd to about 1e8.

    The solver takes an objective far below 1 for zero. A close fit would so end while x is still
    wrong along the least singular vectors of C. With more, the rounding of a residual that is
    zero would itself exceed the tolerance.
    """
    column = C.data @ C.data / max(1, C.shape[1])
    size = float(max(d @ d, column / 1e12) if d.any() else column)
    return 10.0 ** np.clip(8 - round(np.log10(size)), -200, 200) if 0 < size < np.inf else 1.0


@warning_of_the_other_order
def solve_least_squares(
    C: Any,
    d: ArrayLike,
    A: Any = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    G: Any = None,
    h: ArrayLike | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    config: ConfigLike = None,
    preset: str = "default",
    time_limit: float | None = None,
    max_iter: int | None = None,
    eps: float | None = None,
    warm_start: WarmStart = False,
    verbose: int = False,
    callback: Callback | None = None,
) -> Result:
    """Minimises |Cx - d|^2 / 2. The other arguments are those of solve_qp.

    C is sparse or dense, of any shape and rank. In the result, C'(Cx - d) = A'y + z.
    """
    C, d = _checked(C, d)
    n = C.shape[1]
    given = (A, row_lower, row_upper, lower, upper)
    try:
        own = in_either_form(None, np.zeros(n), *given, G=G, h=h, b=b, lb=lb, ub=ub)
    except Error as error:  # It counts the variables by a c that the caller has not given.
        text = str(error).replace(f"c has {n} entries", f"C has {n} columns")
        raise Error(text.replace("entry of c", "column of C")) from None
    m = own.row_lower.size
    form, weight = squares(C, d), _weight(C, d)
    if isinstance(warm_start, Result):
        warm_start = (warm_start.x, warm_start.y, warm_start.z)
    if isinstance(warm_start, tuple):
        x, y, z = form.extended(*map(vector, "xyz", warm_start, (n, m, n)))
        warm_start = (x, weight * y, weight * z)
    require_callable(callback)

    def unweighted(record: dict[str, Any]) -> dict[str, Any]:
        return record | {key: record[key] and record[key] / weight for key in ("objective", "mu")}

    solver = Solver(
        form.added_to(own, weight),
        config,
        preset=preset,
        time_limit=time_limit,
        max_iter=max_iter,
        eps=eps,
    )
    result = solver.solve(
        warm_start, verbose=verbose, callback=callback and (lambda one: callback(unweighted(one)))
    )
    x, y, z, objective = result.x[:n], result.y[:m], result.z[:n], result.objective
    if not np.isnan(objective):
        y, z, objective = y / weight, z / weight, float(np.sum((C @ x - d) ** 2) / 2)
    iterations = [unweighted(record) for record in result.iterations]
    return dataclasses.replace(result, objective=objective, x=x, y=y, z=z, iterations=iterations)
