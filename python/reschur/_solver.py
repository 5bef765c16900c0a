"""Solving a problem once, or again and again."""

from __future__ import annotations

import threading
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._config import ConfigLike, UpdateRule, adapt_rule, make_config, make_settings
from ._core import Error
from ._problem import VECTORS, Problem, checked, vector, with_vectors
from ._result import Result, make_result

WarmStart = bool | Result | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]


class Solver:
    """Solves a problem, and then others like it for less.

    It keeps its ordering and symbolic analysis while the patterns of Q and A stay the same.
    `config` is a dictionary, with nested or dotted keys, or the path of a YAML file.
    """

    def __init__(
        self,
        problem: Problem,
        config: ConfigLike = None,
        *,
        preset: str = "default",
        update_rule: UpdateRule | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a reschur.Problem, not {type(problem).__name__}")
        self.problem = problem
        self._updated: Problem | None = None  # Its arrays are not the caller's.
        if update_rule is None:
            self._solver = _core.Solver(make_settings(config, preset))
        else:
            self._solver = _core.Solver(make_config(config, preset, True), adapt_rule(update_rule))
        self._busy = threading.Lock()

    def update(self, **changes: Any) -> None:
        """Gives new values to some of Problem's arguments, such as c, lower or Q.

        Data that a solve would refuse raises Error here, and none of the changes is made.
        """
        if self.problem is self._updated and changes.keys() <= VECTORS:
            problem = with_vectors(self.problem, changes)
            if _core.has_sound_vectors(problem):
                self.problem = self._updated = problem
                return
        problem = self.problem.replace(**changes)
        self._solver.check(problem, "Q" in changes or "maximize" in changes)
        self.problem = self._updated = problem

    def solve(self, warm_start: WarmStart = True, *, verbose: int = False) -> Result:
        """Starts from the last optimum (True), cold (False), or from a Result or (x, y, z).

        `verbose=True` prints the log, and `verbose=2` adds a line for each inner solve.
        Other Python threads run meanwhile. Ctrl-C raises KeyboardInterrupt.
        """
        problem = checked(self.problem)  # Its fields may have been assigned to.
        start: object = warm_start
        if not isinstance(warm_start, bool):
            if isinstance(warm_start, Result):
                warm_start = (warm_start.x, warm_start.y, warm_start.z)
            if not isinstance(warm_start, tuple):
                raise TypeError("warm_start must be a bool, a Result or a tuple (x, y, z)")
            sizes = (problem.c.size, problem.row_lower.size, problem.c.size)
            start = tuple(vector(*part) for part in zip("xyz", warm_start, sizes, strict=True))
        if not self._busy.acquire(blocking=False):
            raise Error("this Solver is already solving; give each thread its own")
        try:
            return make_result(self._solver.solve(problem, start, int(verbose or 0)))
        finally:
            self._busy.release()


def solve_qp(
    Q: Any,
    c: ArrayLike,
    A: Any = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    maximize: bool = False,
    config: ConfigLike = None,
    preset: str = "default",
    update_rule: UpdateRule | None = None,
    warm_start: WarmStart = False,
    verbose: int = False,
) -> Result:
    """Solves one problem. The arguments are those of Problem, Solver and Solver.solve."""
    problem = Problem(
        Q, c, A, row_lower, row_upper, lower, upper, constant=constant, maximize=maximize
    )
    solver = Solver(problem, config, preset=preset, update_rule=update_rule)
    return solver.solve(warm_start, verbose=verbose)
