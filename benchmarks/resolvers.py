"""Each solver as it follows a run: it keeps its set-up, and its start if it can use one.

A follower is made from the first problem. It is given each problem with what has changed, puts that
into its own layout, and returns the call that is timed. The first comes with no changes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import daqp
import numpy as np
import osqp
import qpalm
import reschur
import scipy.sparse as sp
from solvers import piqp_answer, piqp_for, with_bounds

Changes = dict[str, object]
Point = tuple[np.ndarray, np.ndarray, np.ndarray]
Follow = Callable[[reschur.Problem, Changes], Callable[[], Point]]
# What the peers take for no bound.
HUGE = 1e30


def with_reschur(first: reschur.Problem, threads: int, warm: bool, log: list[Any]) -> Follow:
    kept = reschur.Solver(first, {"threads": threads})

    def follow(problem: reschur.Problem, changes: Changes) -> Callable[[], Point]:
        def call() -> Point:
            if warm and changes:
                kept.update(**changes)
            result = (kept if warm else reschur.Solver(problem, {"threads": threads})).solve()
            log.append(result)
            return result.x, result.y, result.z

        return call

    return follow


def with_piqp(first: reschur.Problem) -> Follow:
    solver, data = piqp_for(first)
    solver.setup(*data)

    def follow(problem: reschur.Problem, changes: Changes) -> Callable[[], Point]:
        names = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")
        parts = {"P": "Q", "A": "A", "G": "A"}
        given = zip(names, piqp_for(problem)[1], strict=True)
        new = {name: part for name, part in given if name not in parts or parts[name] in changes}

        def call() -> Point:
            solver.update(**new)
            solver.solve()
            return piqp_answer(problem, solver.result)

        return call

    return follow


def with_daqp(first: reschur.Problem) -> Follow:
    n, solver = first.c.size, daqp.Model()
    if n > 3000:
        raise MemoryError("DAQP is dense")

    def follow(problem: reschur.Problem, changes: Changes) -> Callable[[], Point]:
        lower = np.append(problem.lower, problem.row_lower).clip(min=-HUGE)
        upper = np.append(problem.upper, problem.row_upper).clip(max=HUGE)
        data = {"f": problem.c, "blower": lower, "bupper": upper}
        for name, part in (("H", "Q"), ("A", "A")):
            if part in changes or problem is first:
                data[name] = getattr(problem, part).toarray(order="C")

        def call() -> Point:
            if problem is first:
                solver.setup(**data, sense=np.where(lower == upper, 5, 0).astype(np.intc))
                solver.settings = {"primal_tol": 1e-8, "iter_limit": 10**5}
            else:
                solver.update(**data)
            x, _, _, info = solver.solve()
            return x.copy(), -info["lam"][n:], -info["lam"][:n]

        return call

    return follow


class Stacked:
    """With the bounds as further rows, and the upper triangle of Q."""

    def __init__(self, problem: reschur.Problem) -> None:
        rows, lower, upper = with_bounds(problem)
        self.rows = problem.row_lower.size
        self.used = np.isfinite(lower) | np.isfinite(upper)
        self.q = sp.csc_matrix(sp.triu(problem.Q)).sorted_indices()
        self.a = sp.csc_matrix(rows[self.used])
        self.lower, self.upper = lower[self.used], upper[self.used]

    def point(self, x: Any, multipliers: Any) -> Point:
        signed = np.zeros(self.used.size)
        signed[self.used] = -multipliers
        return np.array(x), signed[: self.rows], signed[self.rows :]


def with_osqp(first: reschur.Problem) -> Follow:
    solver, own = osqp.OSQP(), Stacked(first)
    # The loosest with which its answers pass the check.
    accuracy = {"eps_abs": 2e-7, "eps_rel": 2e-7, "max_iter": 10**6}
    solver.setup(own.q, first.c, own.a, own.lower, own.upper, verbose=False, **accuracy)

    def follow(problem: reschur.Problem, changes: Changes) -> Callable[[], Point]:
        new = Stacked(problem)
        parts = (("Px", "Q", new.q), ("Ax", "A", new.a))
        values = {name: matrix.data for name, part, matrix in parts if part in changes}

        def call() -> Point:
            solver.update(q=problem.c, l=new.lower, u=new.upper, **values)
            result = solver.solve(raise_error=False)
            return new.point(result.x, result.y)

        return call

    return follow


def with_qpalm(first: reschur.Problem) -> Follow:
    own = Stacked(first)
    data, settings = qpalm.Data(first.c.size, own.lower.size), qpalm.Settings()
    data.Q, data.q, data.A = own.q, first.c, own.a
    data.bmin, data.bmax = own.lower.clip(min=-HUGE), own.upper.clip(max=HUGE)
    settings.verbose, settings.eps_abs, settings.eps_rel = 0, 1e-9, 1e-9
    solver = qpalm.Solver(data, settings)

    def follow(problem: reschur.Problem, changes: Changes) -> Callable[[], Point]:
        new = Stacked(problem)
        sides = new.lower.clip(min=-HUGE), new.upper.clip(max=HUGE)

        def call() -> Point:
            if problem is not first:
                start = solver.solution.x.copy(), solver.solution.y.copy()
                if "Q" in changes or "A" in changes:
                    solver.update_Q_A(new.q.data, new.a.data)
                solver.update_q(problem.c)
                solver.update_bounds(*sides)
                solver.warm_start(*start)
            solver.solve()
            return new.point(solver.solution.x, solver.solution.y)

        return call

    return follow


PEERS: dict[str, Callable[[reschur.Problem], Follow]] = {
    "DAQP": with_daqp,
    "PIQP": with_piqp,
    "OSQP": with_osqp,
    "QPALM": with_qpalm,
}
