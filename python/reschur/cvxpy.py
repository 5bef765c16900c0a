"""Reschur as a CVXPY solver: once this is imported, problem.solve(solver="RESCHUR")."""

from __future__ import annotations

import threading
import weakref
from typing import Any

from ._versions import require

require("cvxpy")  # Before the imports that an older one lacks.

import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from . import Conflict, Error, Problem, Result, Solver
from . import _cvxpy_refusals as refusals
from ._cones import Cones, RealCone
from ._config import ConfigLike, from_options
from ._conflict import Item
from ._solver import kept_for

__all__ = ["Reschur", "conflict"]

_STATUSES = {
    "optimal": s.OPTIMAL,
    "inaccurate": s.OPTIMAL_INACCURATE,
    "primal_infeasible": s.INFEASIBLE,
    "dual_infeasible": s.UNBOUNDED,
    "iteration_limit": s.USER_LIMIT,
    "time_limit": s.USER_LIMIT,
}
# CVXPY shows a solver the user's own model only when it chooses one, and a refusal needs its names.
_chosen_for = threading.local()


def _model_behind(program: Any) -> Any:
    """None, unless the model that this thread has compiled last is still this program's."""
    model = getattr(_chosen_for, "model", lambda: None)()
    known = model is not None and any(v.id in program.var_id_to_col for v in model.variables())
    return model if known else None


def _refusal(cone: RealCone, program: Any) -> Any:
    if cone.row is None:
        return refusals.for_objective(_model_behind(program))
    ends = np.cumsum([constraint.size for constraint in program.constraints])
    at = program.constraints[np.searchsorted(ends, cone.row, "right")]
    return refusals.for_constraint(_model_behind(program), at.id)


def _numbers(program: Any) -> Any:
    """P, q, the constant, and the rows with their offsets. With use_quad_obj=False it has no P."""
    if program.has_quad_obj if hasattr(program, "has_quad_obj") else program.P is not None:
        return program.apply_parameters(quad_obj=True)
    return sp.csc_array((program.x.size,) * 2), *program.apply_parameters()


def _cone_by_cone(constraints: list[Any]) -> Any:
    """A constraint's rows are the heads of all its cones, and then their tails."""
    order, first = [], 0
    for constraint in constraints:
        heads, tails = np.split(first + np.arange(constraint.size), [constraint.args[0].size])
        order.append(np.column_stack([heads, tails.reshape(heads.size, -1)]).ravel())
        first += constraint.size
    return np.concatenate(order)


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
    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC)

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

    def can_solve(self, problem_form: Any) -> bool:
        if problem_form.is_mixed_integer():
            return False
        if not super().can_solve(problem_form):
            raise refusals.for_other_cones(problem_form._problem)
        _chosen_for.model = weakref.ref(problem_form._problem)
        return True

    def apply(self, program: Any) -> Any:
        """Where there are cones, the data of the other rows get the key "cones" too."""
        if not program.cone_dims.soc:
            return super().apply(program)
        P, q, constant, rows, sides = _numbers(program)
        rows, dims = sp.csr_array(rows), program.cone_dims
        linear = dims.zero + dims.nonneg
        data = {
            s.PARAM_PROB: program,
            self.DIMS: dims,
            s.P: P,
            s.Q: q,
            s.A: rows[: dims.zero],
            s.B: -sides[: dims.zero],
            s.F: -rows[dims.zero : linear],
            s.G: sides[dims.zero : linear],
            s.LOWER_BOUNDS: program.lower_bounds,
            s.UPPER_BOUNDS: program.upper_bounds,
        }
        equations, cones = program.constr_map[Zero], program.constr_map[SOC]
        others = program.constr_map[NonNeg] + cones
        order = linear + _cone_by_cone(cones)
        try:
            data["cones"] = Cones(_problem(data), rows[order], sides[order], dims.soc)
        except RealCone as cone:
            raise _refusal(cone, program) from None
        inverse = {self.EQ_CONSTR: equations, self.NEQ_CONSTR: others}
        return data, {**inverse, self.VAR_ID: program.x.id, s.OFFSET: constant}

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
        is_warm = bool(warm_start)

        def solve(problem: Problem) -> Result:
            nonlocal is_warm
            options = from_options(self._options, given)
            solver, _ = cache[self.name()] = kept_for(problem, options, cache.get(self.name()))
            result, is_warm = solver.solve(is_warm, verbose=bool(verbose)), True
            return result

        try:
            cones: Cones | None = data.get("cones")
            return solve(_problem(data)) if cones is None else cones.solve(solve)
        except RealCone as cone:
            raise _refusal(cone, data[s.PARAM_PROB]) from None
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
    cones: Cones | None = data.get("cones")
    problem = _problem(data) if cones is None else cones.as_qp()(1.0)
    found = Solver(problem, config, preset=preset).conflict()
    n, m = data[s.Q].size, data[s.B].size + data[s.G].size
    items, lines = [], str(found).splitlines()[:1]
    for side in ("lower", "upper") if found else ():
        # Marks pass through CVXPY's way back from a solution, where any number might be clipped.
        marks = {"column": np.zeros(n), "row": np.zeros(m + sum(data[Reschur.DIMS].soc))}
        for item in found:
            if item.side == side and item.index < (n if item.kind == "column" else m):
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
