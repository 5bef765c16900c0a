"""Each solver behind one signature, at a relative accuracy of 1e-8.

A solver returns the seconds of its own set-up and solve, and x, y and z with Qx + c = A'y + z.
Each is timed from outside, by the same clock. Converting the data to its layout is not timed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import clarabel
import highspy
import numpy as np
import osqp
import piqp
import reschur
import scipy.sparse as sp

ACCURACY = 1e-8
Answer = tuple[float, np.ndarray, np.ndarray, np.ndarray]
Solve = Callable[[reschur.Problem, int], Answer]


def with_bounds(problem: reschur.Problem) -> tuple[Any, np.ndarray, np.ndarray]:
    """The rows, then one more for each variable."""
    rows = sp.vstack([problem.A, sp.eye(problem.c.size)]).tocsr()
    lower = np.concatenate([problem.row_lower, problem.lower])
    return rows, lower, np.concatenate([problem.row_upper, problem.upper])


def with_reschur(
    problem: reschur.Problem, threads: int, strategy: str = "", preset: str = "default"
) -> Answer:
    config = {"threads": threads, **({"preconditioner.type": strategy} if strategy else {})}
    start = perf_counter()
    result = reschur.Solver(problem, config, preset=preset).solve()
    return perf_counter() - start, result.x, result.y, result.z


def piqp_for(problem: reschur.Problem) -> tuple[Any, tuple[Any, ...]]:
    """A solver, and the arguments of its setup()."""
    equal = problem.row_lower == problem.row_upper
    rows = problem.A.tocsr()
    is_dense = problem.Q.nnz > problem.c.size**2 / 4
    q, equalities, others = (
        part.toarray(order="F") if is_dense else sp.csc_matrix(part)
        for part in (problem.Q, rows[equal], rows[~equal])
    )
    data = (
        *(q, problem.c, equalities, problem.row_lower[equal]),
        *(others, problem.row_lower[~equal], problem.row_upper[~equal]),
        *(problem.lower, problem.upper),
    )
    solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, name, ACCURACY)
    return solver, data


def piqp_answer(problem: reschur.Problem, result: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    equal = problem.row_lower == problem.row_upper
    y = np.zeros(equal.size)
    y[equal], y[~equal] = -result.y, result.z_l - result.z_u
    return result.x.copy(), y, result.z_bl - result.z_bu


def with_piqp(problem: reschur.Problem, threads: int) -> Answer:
    solver, data = piqp_for(problem)
    start = perf_counter()
    solver.setup(*data)
    solver.solve()
    return perf_counter() - start, *piqp_answer(problem, solver.result)


def with_clarabel(problem: reschur.Problem, threads: int) -> Answer:
    rows, lower, upper = with_bounds(problem)
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    pick = sp.eye(lower.size, format="csr")
    signed = sp.vstack([pick[equal], pick[above], -pick[below]])
    sides = np.concatenate([upper[equal], upper[above], -lower[below]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_threads = False, "faer", threads
    data = (sp.csc_matrix(sp.triu(problem.Q)), problem.c, sp.csc_matrix(signed @ rows), sides)
    start = perf_counter()
    result = clarabel.DefaultSolver(*data, cones, settings).solve()
    seconds = perf_counter() - start
    y, z = np.split(-signed.T @ np.array(result.z), [problem.row_lower.size])
    return seconds, np.array(result.x), y, z


def with_highs(problem: reschur.Problem, threads: int) -> Answer:
    model = highspy.HighsModel()
    lp, triangle = model.lp_, sp.csc_matrix(sp.tril(problem.Q))
    lp.num_row_, lp.num_col_ = problem.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    model.hessian_.dim_ = problem.c.size
    for target, matrix in ((lp.a_matrix_, problem.A), (model.hessian_, triangle)):
        target.start_, target.index_, target.value_ = matrix.indptr, matrix.indices, matrix.data
    solver = highspy.Highs()
    options = {"output_flag": False, "solver": "hipo", "threads": threads, "run_crossover": "off"}
    for name, value in options.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name} = {value}")
    start = perf_counter()
    solver.passModel(model)
    solver.run()
    seconds, result = perf_counter() - start, solver.getSolution()
    return seconds, np.array(result.col_value), np.array(result.row_dual), np.array(result.col_dual)


def with_osqp(problem: reschur.Problem, threads: int) -> Answer:
    rows, lower, upper = with_bounds(problem)
    data = (sp.csc_matrix(sp.triu(problem.Q)), problem.c, sp.csc_matrix(rows), lower, upper)
    solver = osqp.OSQP()
    start = perf_counter()
    solver.setup(*data, eps_abs=ACCURACY, eps_rel=ACCURACY, max_iter=10**9, verbose=False)
    result = solver.solve(raise_error=False)
    seconds = perf_counter() - start
    y, z = np.split(-result.y, [problem.row_lower.size])
    return seconds, result.x, y, z


SOLVERS: dict[str, Solve] = {
    "Reschur": with_reschur,
    "PIQP": with_piqp,
    "Clarabel": with_clarabel,
    "HiGHS": with_highs,
    "OSQP": with_osqp,
}
RUNNERS: dict[str, Solve] = {
    **SOLVERS,
    "direct": partial(with_reschur, strategy="direct"),
    "trilinos": partial(with_reschur, preset="trilinos"),
}
