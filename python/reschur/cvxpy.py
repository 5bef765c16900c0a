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

from . import Conflict, Error, Problem, Result, Solver
from ._config import ConfigLike, from_options
from ._conflict import Item

__all__ = ["Reschur", "conflict"]

_STATUSES = {
    "optimal": s.OPTIMAL,
    "inaccurate": s.OPTIMAL_INACCURATE,
    "primal_infeasible": s.INFEASIBLE,
    "dual_infeasible": s.UNBOUNDED,
    "iteration_limit": s.USER_LIMIT,
    "time_limit": s.USER_LIMIT,
}


def _problem(data: dict[str, Any]) -> Problem:
    return Problem(
        (data[s.P] + data[s.P].T) / 2,
        data[s.Q],
        sp.vstack([data[s.A], data[s.F]]),
        np.r_[data[s.B], np.full(data[s.G].size, -np.inf)],
        np.r_[data[s.B], data[s.G]],
        data[s.LOWER_BOUNDS],
        data[s.UPPER_BOUNDS],
    )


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
            problem = _problem(data)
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


def conflict(model: Any, **options: Any) -> Conflict:
    """As Solver.conflict() for a CVXPY problem, with the options of Reschur.

    Each item's `source` is one of the model's constraints or variables, and `index` counts its
    entries by columns. What CVXPY has added to the model is left out.
    """
    data, chain, inverse = model.get_problem_data(Reschur())
    config, preset = from_options(options)
    problem = _problem(data)
    found = Solver(problem, config, preset=preset).conflict()
    items, lines = [], str(found).splitlines()[:1]
    for side in ("lower", "upper") if found else ():
        # Marks pass through CVXPY's way back from a solution, where any number might be clipped.
        marks = {"column": np.zeros(problem.c.size), "row": np.zeros(problem.row_lower.size)}
        for item in found:
            if item.side == side:
                marks[item.kind][item.index] = np.nan
        x, y = marks["column"], marks["row"]
        marked = Result("optimal", 0, x, y, x, {}, {"ip_iterations": 0}, 0, [], [], {})
        solution = chain.invert(marked, inverse)
        for kind, sources, values in (
            ("row", model.constraints, solution.dual_vars),
            ("column", model.variables(), solution.primal_vars),
        ):
            for source in sources:
                value = values.get(source.id, 0)
                value = value.toarray() if sp.issparse(value) else value
                entries = np.flatnonzero(np.isnan(np.ravel(value, "F"))).tolist()
                items += [Item(kind, entry, side, str(source), source) for entry in entries]
                if entries:
                    what = "constraint" if kind == "row" else f"{side} bound of"
                    lines.append(f"  {what} {source}" + (f", at {entries}" * (source.size > 1)))
    if found.status == "primal_infeasible":
        lines[0] = (
            "these cannot all hold" + ("" if found.irreducible else ", and fewer may do") + ":"
        )
    elif found:
        lines[0] = "the objective improves without end, for lack of these:"
    return Conflict(found.status, items, found.irreducible, "\n".join(lines))


def _register() -> None:
    """Last in each list, so that CVXPY's own choice of a solver stays as it was."""
    solver = Reschur()
    defines.SOLVER_MAP_QP[solver.name()] = solver
    for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


_register()
