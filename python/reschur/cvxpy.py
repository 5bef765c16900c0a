"""Reschur as a CVXPY solver: once this is imported, problem.solve(solver="RESCHUR")."""

from __future__ import annotations

from typing import Any

import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from . import Error, Problem, Result, Solver
from ._config import ConfigLike, from_options

__all__ = ["Reschur"]

_STATUSES = {
    "optimal": s.OPTIMAL,
    "inaccurate": s.OPTIMAL_INACCURATE,
    "primal_infeasible": s.INFEASIBLE,
    "dual_infeasible": s.UNBOUNDED,
    "iteration_limit": s.USER_LIMIT,
    "time_limit": s.USER_LIMIT,
}


class Reschur(QpSolver):  # type: ignore[misc]
    """`config` and `preset` are as for reschur.Solver; `options` are time_limit, max_iter, eps.

    problem.solve() may give all five too, and its own add to these.
    """

    BOUNDED_VARIABLES = True

    def __init__(
        self, config: ConfigLike = None, *, preset: str = "default", **options: Any
    ) -> None:
        super().__init__()
        self._options = {"config": config, "preset": preset, **options}
        from_options(self._options)

    # CVXPY keeps its compiled problem, and our warm start, only while the solvers compare equal.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reschur) and self._options == other._options

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "RESCHUR"

    def import_solver(self) -> None:
        """The package is already loaded."""

    def cite(self, data: Any) -> str:
        """There is no publication about Reschur itself."""
        return ""

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        given = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        cache = {} if solver_cache is None else solver_cache
        try:
            config, preset = options = from_options(self._options, given)
            problem = Problem(
                (data[s.P] + data[s.P].T) / 2,
                data[s.Q],
                sp.vstack([data[s.A], data[s.F]]),
                np.r_[data[s.B], np.full(data[s.G].size, -np.inf)],
                np.r_[data[s.B], data[s.G]],
                data[s.LOWER_BOUNDS],
                data[s.UPPER_BOUNDS],
            )
            solver: Solver
            solver, earlier_options = cache.get(self.name(), (None, None))
            if earlier_options != options:
                solver = Solver(problem, config, preset=preset)
                cache[self.name()] = solver, options
            solver.problem = problem
            return solver.solve(bool(warm_start), verbose=bool(verbose))
        except Error as error:
            raise SolverError(f"Reschur: {error}") from error

    def invert(self, solution: Result, inverse_data: Any) -> Any:
        status = _STATUSES.get(solution.status, s.SOLVER_ERROR)
        stats = {
            s.SOLVE_TIME: solution.seconds,
            s.NUM_ITERS: solution.totals["ip_iterations"],
            s.EXTRA_STATS: solution,
        }
        if status not in s.SOLUTION_PRESENT and status != s.INFEASIBLE:
            return failure_solution(status, stats)
        # CVXPY's multipliers are those of f(x) + y'(Ax - b), which have the opposite sign.
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(-solution.y, utilities.extract_dual_value, constraints)
        if status == s.INFEASIBLE:
            return failure_solution(status, stats, duals)
        value = solution.objective + inverse_data[s.OFFSET]
        return Solution(status, value, {self.VAR_ID: solution.x}, duals, stats)


def _register() -> None:
    """Last in each list, so that CVXPY's own choice of a solver stays as it was."""
    solver = Reschur()
    defines.SOLVER_MAP_QP[solver.name()] = solver
    for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


_register()
