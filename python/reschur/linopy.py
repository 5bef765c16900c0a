"""Reschur in linopy and PyPSA: once this is imported, solver_name="reschur"."""

from __future__ import annotations

import contextlib
import enum
import warnings
from pathlib import Path
from typing import Any

from ._versions import require

require("linopy")  # Before the imports that an older one lacks.

import numpy as np
from linopy import solvers
from linopy.constants import Solution, SolverReport, Status

from . import Error, Problem
from ._config import from_options
from ._solver import Kept, kept_for

__all__: list[str] = []

_CONDITIONS = {
    "optimal": "optimal",
    "inaccurate": "imprecise",
    "primal_infeasible": "infeasible",
    "dual_infeasible": "unbounded",
    "iteration_limit": "iteration_limit",
    "time_limit": "time_limit",
    "interrupted": "user_interrupt",
    "out_of_memory": "resource_interrupt",
}


def _problem(model: Any) -> Problem:
    for name in [*model.binaries, *model.integers][:1]:
        raise Error(f"the variable {name!r} is integer, and Reschur takes continuous ones only")
    given = model.matrices
    has_rows = given.A is not None
    return Problem(
        given.Q,
        given.c,
        given.A,
        np.where(given.sense != "<", given.b, -np.inf) if has_rows else None,
        np.where(given.sense != ">", given.b, np.inf) if has_rows else None,
        given.lb,
        given.ub,
        maximize=model.objective.sense == "max",
    )


class Reschur(solvers.Solver[None]):  # type: ignore[misc]
    """The options are config, preset, time_limit, max_iter, eps and log_to_console."""

    display_name = "Reschur"
    features = frozenset(
        {
            solvers.SolverFeature.QUADRATIC_OBJECTIVE,
            solvers.SolverFeature.DIRECT_API,
            solvers.SolverFeature.SOLUTION_FILE_NOT_NEEDED,
        }
    )
    # It outlives solver_model, which linopy drops when the model changes.
    _kept: Kept | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _build_file(self, **arguments: Any) -> None:
        """linopy comes here by default. A file is written only if its format was asked for."""
        if self.io_api is not None:
            super()._build_file(**arguments)
        else:
            self._problem_fn = arguments.get("problem_fn")  # linopy has made it, and removes it.
        self._build_direct()

    def _build_direct(self, **unused: Any) -> None:
        options = from_options({k: v for k, v in self.options.items() if k != "log_to_console"})
        self._kept = kept_for(_problem(self.model), options, self._kept)
        self.solver_model = self._kept[0]
        self.io_api, self.sense = "direct", self.model.sense
        self._cache_model_labels(self.model)

    def _run_direct(self, log_fn: Path | None = None, **files: Any) -> Any:
        for name in ("warmstart_fn", "basis_fn"):
            if files.get(name) is not None:
                warnings.warn(f"{name} had no effect: Reschur has no basis", stacklevel=4)
        with contextlib.ExitStack() as stack:
            if log_fn is not None:
                stack.enter_context(
                    contextlib.redirect_stdout(stack.enter_context(log_fn.open("w")))
                )
            verbose = log_fn is not None or bool(self.options.get("log_to_console"))
            result = self.solver_model.solve(verbose=verbose)
        condition = _CONDITIONS.get(result.status, "internal_solver_error")
        status = Status.from_termination_condition(condition)
        status.legacy_status = result.status
        solution = Solution()
        if status.is_ok:
            solution = Solution(
                solvers._solution_from_labels(result.x, self._vlabels, self._n_vars),
                solvers._solution_from_labels(result.y, self._clabels, self._n_cons),
                result.objective,
            )
        report = SolverReport(result.seconds, barrier_iterations=result.totals["ip_iterations"])
        return self._make_result(status, solution, report=report)


def _register() -> None:
    """linopy has no call for this. Last in each list, so that its own choice stays as it was."""
    solvers.Reschur = Reschur
    if "Reschur" in solvers.SolverName.__members__:
        return
    names = {member.name: member.value for member in solvers.SolverName} | {"Reschur": "reschur"}
    solvers.SolverName = enum.Enum("SolverName", names, module=solvers.__name__)  # type: ignore[misc]
    solvers._SOLVER_PROBE_ORDER += ("reschur",)
    solvers._QuadraticSolvers._filter |= {"reschur"}
    solvers.QUADRATIC_SOLVERS.append("reschur")
    solvers.NO_SOLUTION_FILE_SOLVERS.append("reschur")
    for listing in (solvers.available_solvers, solvers.quadratic_solvers, solvers.licensed_solvers):
        listing.refresh()


_register()
