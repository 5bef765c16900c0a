"""Reschur in qpsolvers: once this is imported, solve_qp(P, q, G, h, solver="reschur")."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import qpsolvers
from qpsolvers import solvers

from . import Error, solve_qp
from ._config import from_options
from ._solver import WarmStart
from ._versions import require

__all__: list[str] = []

require("qpsolvers")


def _solve(problem: Any, initvals: Any = None, verbose: bool = False, **options: Any) -> Any:
    """The options are config, preset, time_limit, max_iter and eps."""
    P, q, G, h, A, b, lb, ub = problem.unpack()
    try:
        config, preset = from_options(options)
    except Error as error:
        raise qpsolvers.ParamError(f"Reschur: {error}") from error
    start: WarmStart = False if initvals is None else (initvals, None, None)
    try:
        result = solve_qp(
            P,
            q,
            A,
            G=G,
            h=h,
            b=b,
            lb=lb,
            ub=ub,
            config=config,
            preset=preset,
            warm_start=start,
            verbose=verbose,
        )
    except Error as error:
        raise qpsolvers.ProblemError(f"Reschur: {error}") from error
    solution = qpsolvers.Solution(problem, {"result": result}, found=result.status == "optimal")
    solution.solve_time = result.seconds
    if not result.status.endswith("infeasible"):
        # Its multipliers are those of Px + q + G'z + A'y + z_box = 0.
        solution.x, solution.obj = result.x, result.objective
        solution.y, solution.z = np.split(-result.y, [0 if A is None else A.shape[0]])
        solution.z_box = np.empty(0) if lb is None and ub is None else -result.z
    if not solution.found:
        warnings.warn(f"Reschur ended with the status {result.status}", stacklevel=3)
    return solution


solvers.solve_function["reschur"] = _solve
for _names in (solvers.available_solvers, solvers.dense_solvers, solvers.sparse_solvers):
    if "reschur" not in _names:
        _names.append("reschur")
