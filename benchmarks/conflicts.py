"""The sizes and times of conflicts, beside HiGHS's. HiGHS also confirms each of ours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import highspy
import numpy as np
import reschur
import scipy.sparse as sp
from common import table

LIMIT = 30.0
Side = tuple[str, int, str]  # As an item of a conflict: its kind, index and side.


def planted(rng: np.random.Generator, rows: int, size: int) -> tuple[reschur.Problem, set[Side]]:
    """A sparse model with one conflict: a row that is a sum of others, with a typo in its side."""
    n = 2 * rows
    places = np.repeat(np.arange(rows), 3), rng.integers(0, n, 3 * rows)
    a = sp.csr_array((rng.normal(size=3 * rows), places), shape=(rows, n))
    a = sp.hstack([a, sp.eye_array(rows)], format="csr")
    x = rng.normal(size=n + rows)
    lower = a @ x - rng.uniform(0, 1, rows)
    members = np.sort(rng.permutation(rows)[: size - 1])
    weights = 10 ** rng.uniform(-2, 2, size - 1)
    typo = weights @ lower[members] - 0.1 * weights.max()
    problem = reschur.Problem(
        sp.eye_array(n + rows),
        -x,
        sp.vstack([a, sp.csr_array(weights[None]) @ a[members]]),
        np.r_[lower, -np.inf],
        np.r_[np.full(rows, np.inf), typo],
    )
    return problem, {("row", rows, "upper"), *(("row", int(i), "lower") for i in members)}


def to_highs(a: Any, bounds: Sequence[Any]) -> highspy.Highs:
    """Without an objective. The bounds are the rows' lower and upper, and then the variables'."""
    model, a = highspy.HighsLp(), sp.csc_array(a)
    model.num_row_, model.num_col_ = a.shape
    model.col_cost_ = np.zeros(a.shape[1])
    model.row_lower_, model.row_upper_, model.col_lower_, model.col_upper_ = bounds
    model.a_matrix_.start_, model.a_matrix_.index_ = a.indptr, a.indices
    model.a_matrix_.value_ = a.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    return solver


def confirm(problem: reschur.Problem, conflict: reschur.Conflict) -> str:
    """Is empty if HiGHS finds the items infeasible, and feasible without any one."""
    given = {
        "row": (problem.row_lower, problem.row_upper),
        "column": (problem.lower, problem.upper),
    }
    unit = sp.eye_array(problem.c.size, format="csr")
    normals = {"row": sp.csr_array(problem.A), "column": unit}
    rows = sp.vstack([normals[item.kind][[item.index]] for item in conflict], format="csc")
    rows = rows[:, np.diff(rows.indptr) > 0] if rows.nnz else rows
    sides = np.array([given[item.kind][item.side == "upper"][item.index] for item in conflict])
    is_upper = np.array([item.side == "upper" for item in conflict])
    free = np.full(rows.shape[1], np.inf)

    def status_without(left_out: int) -> highspy.HighsModelStatus:
        kept = np.arange(sides.size) != left_out
        lower, upper = (
            np.where(kept & ~is_upper, sides, -np.inf),
            np.where(kept & is_upper, sides, np.inf),
        )
        solver = to_highs(rows, (lower, upper, -free, free))
        solver.run()
        return solver.getModelStatus()

    if status_without(-1) != highspy.HighsModelStatus.kInfeasible:
        return "not infeasible"
    needless = sum(
        status_without(k) != highspy.HighsModelStatus.kOptimal for k in range(sides.size)
    )
    return f"{needless} not needed" if needless else ""


def size_by_highs(problem: reschur.Problem) -> str:
    """In brackets if HiGHS warns that it could not finish."""
    solver = to_highs(
        problem.A, (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    )
    strategy = highspy.IisStrategy
    solver.setOptionValue(
        "iis_strategy", int(strategy.kIisStrategyFromLp) | int(strategy.kIisStrategyIrreducible)
    )
    solver.setOptionValue("iis_time_limit", LIMIT)
    solver.setOptionValue("time_limit", LIMIT)
    solver.run()
    status, found = solver.getIis()
    counts = highspy.IisBoundStatus
    sides = {
        counts.kIisBoundStatusLower: 1,
        counts.kIisBoundStatusUpper: 1,
        counts.kIisBoundStatusBoxed: 2,
    }
    size = sum(sides.get(counts(side), 0) for side in (*found.row_bound_, *found.col_bound_))
    return str(size) if status == highspy.HighsStatus.kOk else f"({size})"


def models(folder: Path | None) -> Iterator[tuple[str, reschur.Problem]]:
    for rows, size in ((1000, 17), (10000, 17), (10000, 300), (100000, 17)):
        yield f"{size} among {rows}", planted(np.random.default_rng(0), rows, size)[0]
    for path in sorted(folder.glob("*.[mq]ps*")) if folder else ():
        yield path.name.split(".")[0], reschur.read(path)


def report(folder: Path | None) -> str:
    """`folder` holds infeasible models. Both times include the solve."""
    rows = []
    for name, problem in models(folder):
        start = perf_counter()
        conflict = reschur.Solver(problem, time_limit=LIMIT).conflict()
        middle = perf_counter()
        theirs = size_by_highs(problem)
        times = middle - start, perf_counter() - middle
        verdict = confirm(problem, conflict) if conflict.irreducible else "cut short"
        rows.append([name, len(conflict), theirs, *(f"{t:.3g}" for t in times), verdict or "yes"])
    return table(["Model", "Size", "HiGHS's", "Seconds", "HiGHS's", "Confirmed"], rows)
