"""Puts a sum of squares into a QP's objective, in the form that is cheapest without harm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._problem import Floats, Problem

# A matrix counts as full if a dense copy has at most this many times its entries.
_FILL = 4
# Forming C'C, and its terms' cancelling in the objective, may each cost this factor in accuracy.
# That leaves ten digits, two more than the default tolerance needs.
_MOST_LOSS = 1e6


@dataclass(frozen=True)
class Squares:
    """|Cx - d|^2 / 2, as x'Qx / 2 + c'x + constant + |r|^2 / 2 with r = rows x - sides."""

    Q: Any
    c: Floats
    constant: float
    rows: Any
    sides: Floats

    def added_to(self, problem: Problem, weight: float = 1.0) -> Problem:
        """Any r follow the problem's own variables, and their equations its rows."""
        count = self.sides.size
        own = problem.Q if self.Q is None else problem.Q + weight * self.Q
        c, constant = problem.c + weight * self.c, problem.constant + weight * self.constant
        if count == 0:
            return problem.replace(Q=own, c=c, constant=constant)
        identity, free = sp.identity(count, format="csc"), np.full(count, np.inf)
        return Problem(
            sp.block_diag([own, weight * identity], format="csc"),
            np.r_[c, np.zeros(count)],
            sp.bmat([[problem.A, None], [self.rows, -identity]], format="csc"),
            np.r_[problem.row_lower, self.sides],
            np.r_[problem.row_upper, self.sides],
            np.r_[problem.lower, -free],
            np.r_[problem.upper, free],
            constant=constant,
        )

    def extended(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        """A point of the problem itself, as one of added_to(problem)."""
        r = self.rows @ x - self.sides
        return np.r_[x, r], np.r_[y, -r], np.r_[z, np.zeros(r.size)]


def _loses_little(gram: Floats, products: Floats, total: float) -> bool:
    """For C'C, C'd and d'd. No constraint can take the residual below the free minimum's."""
    from scipy.linalg import lapack  # It takes as long to import as this package.

    lengths = np.sqrt(gram.diagonal())
    if not (np.isfinite(lengths).all() and lengths.all()):
        return False
    scaled = gram / lengths / lengths[:, None]
    factor, failed = lapack.dpotrf(scaled)
    if failed or lapack.dpocon(factor, np.abs(scaled).sum(0).max())[0] * _MOST_LOSS < 1:
        return False
    explained = lapack.dtrtrs(factor, products / lengths, trans=1)[0]
    return bool(total <= _MOST_LOSS * (total - explained @ explained))


def squares(C: Any, d: Floats) -> Squares:
    """C is sparse by columns. C'C is formed only if it is as small as C, and well conditioned."""
    height, n = C.shape
    used = np.flatnonzero(np.diff(C.indptr))
    as_given = Squares(None, np.zeros(n), 0.0, C, d)
    if not 0 < used.size <= height or used.size**2 > _FILL * C.nnz:
        return as_given
    part = C if used.size == n else C[:, used]
    is_full = height * used.size <= _FILL * C.nnz
    part = part.toarray() if is_full else part
    gram = part.T @ part if is_full else (part.T @ part).toarray()
    spread = sp.csc_array(sp.identity(n, format="csr")[used])
    products, total = part.T @ d, float(d @ d)
    if _loses_little(gram, products, total):
        Q = spread.T @ sp.csc_array((gram + gram.T) / 2) @ spread
        return Squares(Q, -(spread.T @ products), total / 2, sp.csc_array((0, n)), np.empty(0))
    if not is_full or height <= 2 * used.size:
        return as_given
    # An orthogonal map keeps the digits, and leaves a tall C with one row for each column.
    triangle: Any = np.linalg.qr(np.column_stack([part, d]), mode="r")
    rows = sp.csc_array(triangle[:-1, :-1]) @ spread
    return Squares(None, np.zeros(n), triangle[-1, -1] ** 2 / 2, rows, triangle[:-1, -1])
