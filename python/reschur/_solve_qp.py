"""One problem in one call, in this package's form or in that of qpsolvers."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._config import ConfigLike, UpdateRule
from ._core import Error
from ._problem import Problem, as_matrix, vector
from ._result import Result
from ._solver import Callback, Solver, WarmStart

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def warning_of_the_other_order(solve: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    @functools.wraps(solve)
    def call(*given: Arguments.args, **named: Arguments.kwargs) -> Answer:
        if len(given) == 4 and given[3] is not None and "row_upper" not in named:
            warnings.warn(
                f"the fourth argument of {solve.__name__} is row_lower, so this means Ax >= it. "
                "Write G= and h= for Gx <= h, or row_lower= to keep this meaning.",
                stacklevel=2,
            )
        return solve(*given, **named)

    return call


def either(name: str, value: Any, alias: str, other: Any) -> Any:
    if value is not None and other is not None:
        raise Error(f"{name} and {alias} cannot both be given")
    return other if value is None else value


def _with_inequalities(problem: Problem, G: Any, h: Any) -> Problem:
    """With the rows Gx <= h after its own."""
    if G is None or h is None:
        raise Error("G and h must both be given, each by its name")
    G = as_matrix("G", G, problem.c.size)
    h = vector("h", h, G.shape[0], each="row of G")
    return problem.replace(
        A=sp.vstack([problem.A, G], format="csc"),
        row_lower=np.r_[problem.row_lower, np.full(h.size, -np.inf)],
        row_upper=np.r_[problem.row_upper, h],
    )


def in_either_form(
    Q: Any, c: Any, *given: Any, G: Any, h: Any, b: Any, lb: Any, ub: Any, **others: Any
) -> Problem:
    """From Problem's own arguments, and those of qpsolvers."""
    A, row_lower, row_upper, lower, upper = given
    if b is not None or lb is not None or ub is not None:
        n = vector("c", c, None).size
        if b is not None and A is None:
            raise Error("b is given, but no A")
        if b is not None:
            A = as_matrix("A", A, n)
            b = vector("b", b, A.shape[0], each="row of A")
        row_lower = either("row_lower", row_lower, "b", b)
        row_upper = either("row_upper", row_upper, "b", b)
        lb = None if lb is None else vector("lb", lb, n, each="entry of c")
        ub = None if ub is None else vector("ub", ub, n, each="entry of c")
        lower, upper = either("lower", lower, "lb", lb), either("upper", upper, "ub", ub)
    problem = Problem(Q, c, A, row_lower, row_upper, lower, upper, **others)
    return problem if G is None and h is None else _with_inequalities(problem, G, h)


@warning_of_the_other_order
def solve_qp(
    Q: Any,
    c: ArrayLike,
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
    constant: float = 0.0,
    maximize: bool = False,
    config: ConfigLike = None,
    preset: str = "default",
    update_rule: UpdateRule | None = None,
    time_limit: float | None = None,
    max_iter: int | None = None,
    eps: float | None = None,
    warm_start: WarmStart = False,
    verbose: int = False,
    callback: Callback | None = None,
) -> Result:
    """Solves one problem. The arguments are those of Problem, Solver and Solver.solve.

    As in qpsolvers, it also takes Gx <= h, Ax = b and lb <= x <= ub. G's rows follow A's.
    """
    given = (A, row_lower, row_upper, lower, upper)
    problem = in_either_form(
        Q, c, *given, G=G, h=h, b=b, lb=lb, ub=ub, constant=constant, maximize=maximize
    )
    solver = Solver(
        problem,
        config,
        preset=preset,
        update_rule=update_rule,
        time_limit=time_limit,
        max_iter=max_iter,
        eps=eps,
    )
    return solver.solve(warm_start, verbose=verbose, callback=callback)
