"""The arguments of a Problem that has gained or lost some rows or variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from ._core import Error
from ._problem import Problem, as_matrix, as_names, vector

Changes = dict[str, Any]
Indices = NDArray[np.int32]


def _joined_names(name: str, old: list[str], size: int, new: Iterable[object]) -> list[str]:
    names = as_names("names", new)
    if size > 0 and bool(old) != bool(names):
        raise Error(
            f"the problem has {'' if old else 'no '}{name}, so names must "
            f"{'' if old else 'not '}be given"
        )
    return old + names


def with_rows(
    problem: Problem,
    A: Any,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    names: Iterable[object],
) -> Changes:
    rows = as_matrix("A", A, problem.c.size)
    count = rows.shape[0]
    return {
        "A": sp.vstack([problem.A, rows], format="csc"),
        "row_lower": np.r_[problem.row_lower, vector("lower", lower, count, -np.inf, "row of A")],
        "row_upper": np.r_[problem.row_upper, vector("upper", upper, count, np.inf, "row of A")],
        "row_names": _joined_names("row_names", problem.row_names, problem.row_lower.size, names),
    }


def with_variables(
    problem: Problem,
    c: ArrayLike,
    Q: Any,
    A: Any,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    names: Iterable[object],
) -> Changes:
    costs = vector("c", c, None)
    n, count = problem.c.size, costs.size

    def columns(name: str, value: Any, rows: int) -> Any:
        if count == 1 and value is not None and not sp.issparse(value):
            value = vector(name, value, rows)[:, None]
        return as_matrix(name, value, count, rows)

    q = columns("Q", Q, n + count)
    return {
        "c": np.r_[problem.c, costs],
        "Q": sp.hstack([sp.vstack([problem.Q, q[:n].T]), q], format="csc"),
        "A": sp.hstack([problem.A, columns("A", A, problem.row_lower.size)], format="csc"),
        "lower": np.r_[problem.lower, vector("lower", lower, count, -np.inf, "entry of c")],
        "upper": np.r_[problem.upper, vector("upper", upper, count, np.inf, "entry of c")],
        "column_names": _joined_names("column_names", problem.column_names, n, names),
    }


def kept(which: ArrayLike, size: int, noun: str) -> Indices:
    """All but those, which are given by their indices or by a mask."""
    chosen, stays = np.atleast_1d(np.asarray(which)), np.ones(size, dtype=bool)
    if chosen.size > 0:
        try:
            stays[chosen] = False
        except IndexError as error:
            raise Error(f"these are not among the problem's {size} {noun}: {error}") from None
    return np.flatnonzero(stays).astype(np.int32)


def only_rows(problem: Problem, rows: Indices) -> Changes:
    return {
        "A": problem.A[rows],
        "row_lower": problem.row_lower[rows],
        "row_upper": problem.row_upper[rows],
        "row_names": [problem.row_names[i] for i in rows] if problem.row_names else [],
    }


def only_variables(problem: Problem, variables: Indices) -> Changes:
    return {
        "c": problem.c[variables],
        "Q": problem.Q[:, variables][variables],
        "A": problem.A[:, variables],
        "lower": problem.lower[variables],
        "upper": problem.upper[variables],
        "column_names": [problem.column_names[j] for j in variables]
        if problem.column_names
        else [],
    }
