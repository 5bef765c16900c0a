"""Solves a problem with second-order cones as a QP, where they only bound what is minimised.

A cone says that its head is at least p, which is a norm |r| or, for a rotated cone, |r|^2. The
head's one variable may bound others in turn, through rows that each bring one more. So all these
*bounding* variables are affine in the p and in the rows' slacks. If the objective grows with each
of those, the slacks are zero, and it is a function of x and the p alone. That is a QP if it is
linear in each |r|^2. So it is if there is one p and nothing else, for then |r|^2 has the same
minimiser.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._problem import Floats, Problem
from ._result import Result
from ._squares import squares

Indices = NDArray[np.intp]
# A square needs twice the digits of its root, so a small norm may take more solves than one.
_MOST_SOLVES = 6


class RealCone(Exception):
    """`row` counts the problem's rows and then the cones' own. It is None for the objective."""

    def __init__(self, row: int | None = None) -> None:
        self.row = row


def _lengths(rows: Any) -> Indices:
    counts: Indices = np.diff(sp.csr_array(rows).indptr)
    return counts


def _rows_with_negatives(matrix: Any, offsets: Floats) -> Indices:
    return np.flatnonzero((_lengths(matrix < 0) > 0) | (offsets < 0))


def _diagonal(entries: Any) -> Any:
    return sp.csr_array(sp.diags(np.asarray(entries, float), shape=(len(entries),) * 2))


class Cones:
    """The rows of `problem` are equations or have upper bounds alone. Successive parts of
    `matrix @ x + offsets`, of these sizes, lie in second-order cones. This, or
    solve(), may raise RealCone.
    """

    def __init__(self, problem: Problem, matrix: Any, offsets: Floats, sizes: list[int]) -> None:
        self._problem, self._matrix, self._offsets = problem, sp.csr_array(matrix), offsets
        self._matrix.eliminate_zeros()
        self._firsts = np.cumsum([0, *sizes[:-1]])
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        heads, head_offsets = self._find_heads(np.asarray(sizes))
        # The heads and the rows, each as links @ x + link_offsets >= 0, or = 0.
        self._links = sp.csr_array(sp.vstack([heads, -problem.A]))
        self._links.eliminate_zeros()
        self._link_offsets = np.r_[head_offsets, problem.row_upper]
        self._follow_links()
        self._weigh()

    def _refuse_link(self, link: int) -> RealCone:
        count, m = self._firsts.size, self._problem.row_upper.size
        return RealCone(int(m + self._firsts[link] if link < count else link - count))

    def _find_heads(self, sizes: Indices) -> tuple[Any, Floats]:
        """A cone (s, t, r) is rotated if s + t or s - t is a positive constant."""
        seconds = self._firsts + (sizes > 1)
        s, t = self._matrix[self._firsts], self._matrix[seconds]
        s0, t0 = self._offsets[self._firsts], self._offsets[seconds]
        signs = np.where(_lengths(s + t) == 0, 1, np.where(_lengths(s - t) == 0, -1, 0))
        constants = s0 + signs * t0
        self._is_rotated = rotated = (signs != 0) & (constants > 0) & (sizes > 1)
        self._is_tail = np.ones(self._offsets.size, bool)
        self._is_tail[self._firsts] = self._is_tail[seconds[rotated]] = False
        heads = _diagonal(np.where(rotated, 2 * constants, 1)) @ s
        return heads, np.where(rotated, constants * (s0 - signs * t0), s0)

    def _follow_links(self) -> None:
        """Finds the bounding variables, the link that defines each, and the inverse of those."""
        links, count = self._links, self._firsts.size
        pattern = sp.csr_array(links != 0).astype(float)
        is_bounding = np.zeros(links.shape[1], bool)
        is_defining = np.zeros(links.shape[0], bool)
        is_touched = np.arange(links.shape[0]) < count
        defining, bounding = [], []
        while True:
            unknown = sp.csr_array(pattern @ _diagonal(~is_bounding))
            unknown.eliminate_zeros()
            ready = np.flatnonzero(is_touched & (_lengths(unknown) == 1))
            found, first = np.unique(unknown.indices[unknown.indptr[ready]], return_index=True)
            if found.size == 0:
                break
            defining.append(ready[first])
            bounding.append(found)
            is_bounding[found] = is_defining[ready[first]] = True
            is_touched |= pattern @ is_bounding > 0
        for cone in np.flatnonzero(~is_defining[:count])[:1]:
            raise self._refuse_link(cone)
        for link in np.flatnonzero(is_touched & (_lengths(unknown) > 0))[:1]:
            raise self._refuse_link(link)
        for row in np.flatnonzero(self._is_tail & (abs(self._matrix) @ is_bounding > 0))[:1]:
            raise self._refuse_link(self._owners[row])
        self._defining, self._bounding = np.concatenate(defining), np.concatenate(bounding)
        self._is_touched = is_touched

        # The defining links are triangular, with as many levels as there were rounds.
        square = links[self._defining][:, self._bounding]
        self._inverse = term = reciprocal = _diagonal(1 / square.diagonal())
        for _ in defining[1:]:
            term = -reciprocal @ sp.csr_array(sp.tril(square, -1)) @ term
            self._inverse = self._inverse + term
        self._base = -(self._inverse @ self._link_offsets[self._defining])
        self._require_implied(np.flatnonzero(is_touched & ~is_defining))

    def _is_equation(self, links: Indices) -> NDArray[np.bool_]:
        is_equation = np.r_[np.zeros(self._firsts.size, bool), self._problem.row_lower > -np.inf]
        return np.asarray(is_equation[links])

    def _require_implied(self, others: Indices) -> None:
        """Those links must hold whatever the p are."""
        self._slopes = self._inverse @ _diagonal(~self._is_equation(self._defining))
        rows = self._links[others][:, self._bounding]
        failing = _rows_with_negatives(
            rows @ self._slopes, rows @ self._base + self._link_offsets[others]
        )
        for link in np.r_[others[failing], others[self._is_equation(others)]][:1]:
            raise self._refuse_link(link)

    def _require_bounds(self, result: Result) -> None:
        """The bounding variables' own bounds are left out of the QP, and must turn out to hold.

        CVXPY infers some from those of x. They always do, though their numbers cannot show that.
        """
        lower, upper = self._problem.lower[self._bounding], self._problem.upper[self._bounding]
        if result.status == "dual_infeasible":
            may_fall = _lengths(self._slopes < 0) > 0
            may_rise = _lengths(self._slopes > 0) > 0
            least = np.where(may_fall, -np.inf, self._base)
            most = np.where(may_rise, np.inf, self._base)
        elif result.status in ("optimal", "inaccurate"):
            values = result.x[self._bounding]
            margins = result.config["ipm"]["tolerance"] * np.abs(values)
            least, most = values + margins, values - margins
        else:
            return
        for k in np.flatnonzero((least < lower) | (most > upper))[:1]:
            raise self._refuse_link(self._defining[k])

    def _weigh(self) -> None:
        """Finds each |r|^2's weight in the QP, and that QP without those terms."""
        problem, bounding = self._problem, self._bounding
        is_other = np.ones(problem.c.size, bool)
        is_other[bounding] = False
        others = _diagonal(is_other)
        rows = sp.csr_array(problem.Q)[bounding]
        self._Q, self._c = rows[:, bounding], problem.c[bounding]
        curvature = sp.csr_array(self._slopes.T @ self._Q @ self._slopes)
        slopes = self._slopes.T @ (self._Q @ self._base + self._c)
        if (rows @ others).count_nonzero() or _rows_with_negatives(curvature, slopes).size:
            raise RealCone
        self._places = np.argsort(self._defining)[: self._firsts.size]  # Of the heads.
        curvature, slopes = curvature[self._places][:, self._places], slopes[self._places]
        own = curvature.diagonal()
        is_free = self._is_touched[self._firsts.size :]
        self._rest = Problem(
            others @ problem.Q @ others,
            others @ problem.c,
            _diagonal(~is_free) @ problem.A,
            np.where(is_free, -np.inf, problem.row_lower),
            np.where(is_free, np.inf, problem.row_upper),
            np.where(is_other, problem.lower, 0),
            np.where(is_other, problem.upper, 0),
        )
        self._is_exact = curvature.count_nonzero() == np.count_nonzero(own) and not np.any(
            np.where(self._is_rotated, own, slopes)
        )
        counts = (own > 0) | (slopes > 0)
        if self._is_exact:
            self._weights = np.where(self._is_rotated, 2 * slopes, own)
        elif counts.sum() == 1 and not (self._rest.Q.count_nonzero() or self._rest.c.any()):
            self._weights = counts.astype(float)
        else:
            raise RealCone

    def as_qp(self) -> Callable[[float], Problem]:
        """For a multiple of the squares. The problem's own variables and rows come first."""
        weights = self._weights[self._owners]
        rows = np.flatnonzero(self._is_tail & (weights > 0))
        roots = np.sqrt(weights[rows])
        C = sp.csc_array(_diagonal(roots) @ self._matrix[rows])
        form = squares(C, -roots * self._offsets[rows])
        return lambda multiple: form.added_to(self._rest, multiple)

    def solve(self, solve_qp: Callable[[Problem], Result]) -> Result:
        """The result's y goes on with the cones' multipliers, signed as those of upper bounds."""
        qp, multiple = self.as_qp(), 1.0
        seconds, totals = 0.0, dict[str, int]()
        for _ in range(_MOST_SOLVES):
            found = solve_qp(qp(multiple))
            seconds += found.seconds
            totals = {name: count + totals.get(name, 0) for name, count in found.totals.items()}
            result, ratio = self._restore(found, multiple)
            error = max(found.residuals[kind] or 0 for kind in ("dual", "gap"))
            if found.status != "optimal" or ratio * error <= found.config["ipm"]["tolerance"]:
                break
            multiple *= ratio
        else:
            result = dataclasses.replace(result, status="inaccurate")
        self._require_bounds(result)
        return dataclasses.replace(result, seconds=seconds, totals=totals)

    def _restore(self, found: Result, multiple: float) -> tuple[Result, float]:
        """Also returns the ratio of the problem's multipliers to the QP's."""
        problem, count = self._problem, self._firsts.size
        n, m = problem.c.size, problem.row_upper.size
        x, y, z = found.x[:n].copy(), found.y[:m], found.z[:n].copy()
        z[self._bounding] = 0
        if np.isnan(found.objective):
            y = np.r_[y, np.zeros(self._offsets.size)]
            return dataclasses.replace(found, x=x, y=y, z=z), 1.0

        def tail_norms(entries: Floats) -> Floats:
            return np.sqrt(np.bincount(self._owners, self._is_tail * entries**2, count))

        norms = tail_norms(self._matrix @ x + self._offsets)
        slacks = np.zeros(self._defining.size)
        slacks[self._places] = np.where(self._is_rotated, norms**2, norms)
        x[self._bounding] = bounds = self._base + self._inverse @ slacks
        of_links = np.zeros(count + m)
        of_links[self._defining] = self._inverse.T @ (self._Q @ bounds + self._c)
        of_heads = of_links[:count]

        # A cone's multiplier is a multiple of its own value, reflected. At its tip, where a norm
        # has no gradient, the tail's part is zero.
        factors, ratio = self._weights, 1.0
        is_tip = np.zeros(count, bool)
        if not self._is_exact:
            terms = tail_norms(abs(self._matrix) @ np.abs(x) + np.abs(self._offsets))
            is_tip = ~self._is_rotated & (norms <= found.config["ipm"]["tolerance"] * terms)
            factors = of_heads / np.where(self._is_rotated, 0.5, np.where(is_tip, np.inf, norms))
            ratio = float(factors @ self._weights) / multiple
        of_cones = factors[self._owners] * (self._matrix @ x + self._offsets)
        of_cones[self._firsts] = np.where(is_tip, -of_heads, -of_cones[self._firsts])
        y = np.r_[np.where(self._is_touched[count:], -of_links[count:], ratio * y), of_cones]
        objective = float(x @ (problem.Q @ x / 2 + problem.c))
        return dataclasses.replace(found, objective=objective, x=x, y=y, z=ratio * z), ratio
