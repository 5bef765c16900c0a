"""Solving a problem once, or again and again."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _core, _reshape
from ._config import (
    ConfigLike,
    UpdateRule,
    adapt_rule,
    frozen,
    make_config,
    make_settings,
    with_short_keys,
)
from ._conflict import Conflict, Item
from ._core import Error
from ._derivatives import Derivative, Gradient, Solved
from ._problem import (
    VECTORS,
    Floats,
    Problem,
    borrowing,
    checked,
    own_spelling,
    settle,
    vector,
    with_vectors,
    without_stand_ins,
)
from ._result import Result, make_result

WarmStart = bool | Result | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
# Takes an entry of Result.iterations. A true value stops the solve.
Callback = Callable[[dict[str, Any]], object]
Answer = TypeVar("Answer")


def require_callable(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {type(callback).__name__}")


class Solver:
    """Solves a problem, and then others like it for less.

    It keeps its last optimum, and its factor while the patterns of Q and A stay the same.
    `config` is a dictionary, with nested or dotted keys, or the path of a YAML file.
    `time_limit`, `max_iter` and `eps` set ipm.time_limit, ipm.max_iterations and ipm.tolerance.
    """

    def __init__(
        self,
        problem: Problem,
        config: ConfigLike = None,
        *,
        preset: str = "default",
        update_rule: UpdateRule | None = None,
        time_limit: float | None = None,
        max_iter: int | None = None,
        eps: float | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a reschur.Problem, not {type(problem).__name__}")
        if time_limit is not None or max_iter is not None or eps is not None:
            config = with_short_keys(config, time_limit=time_limit, max_iter=max_iter, eps=eps)
        self._problem = problem
        self._updated: Problem | None = None  # Its arrays are not the caller's.
        # If nobody else has seen the problem, so that it is just as the core has read it. Its
        # matrices may then be stand-ins.
        self._is_private = False
        if update_rule is None:
            self._solver = _core.Solver(make_settings(config, preset))
        else:
            self._solver = _core.Solver(make_config(config, preset, True), adapt_rule(update_rule))
        self._busy = threading.Lock()
        self._arguments = (None if config is None else frozen(config), preset, update_rule)
        self._optimum: Result | None = None
        self._certificate: Floats | None = None  # Of the latest solve.
        self._solved: Solved | None = None  # The same.
        self._is_copy = False  # Until it has found an optimum of its own.

    @property
    def problem(self) -> Problem:
        """That of the next solve. It may be assigned to, and so may its fields."""
        self._is_private = False
        return without_stand_ins(self._problem)

    @problem.setter
    def problem(self, problem: Problem) -> None:
        self._problem, self._is_private = problem, False

    def update(self, **changes: Any) -> None:
        """Gives new values to some of Problem's arguments, such as c, lower or Q.

        Data that a solve would refuse raises Error here, and none of the changes is made.
        """
        if self._is_private and self._solver.write_vectors(self._problem, changes):
            return
        if not changes.keys() <= VECTORS:
            changes = own_spelling(changes)
        was_private = self._is_private
        old = self._problem if was_private else without_stand_ins(self._problem)
        if not was_private and old is self._updated and changes.keys() <= VECTORS:
            problem = with_vectors(old, changes)
            if _core.has_sound_vectors(problem):
                self._problem = self._updated = problem
                return
        problem = borrowing(old, changes)
        convexity = "Q" in changes or "maximize" in changes
        same_q, same_a = (was_private and name not in changes for name in "QA")
        self._is_private = False
        is_idle = self._busy.acquire(blocking=False)
        if is_idle:
            try:
                q, a = self._solver.check(problem, same_q, same_a, convexity)
            finally:
                self._busy.release()
        else:
            self._solver.check_apart(without_stand_ins(problem), convexity)
            q = a = None
        if not same_q:
            settle(problem, "Q", q)
        if not same_a:
            settle(problem, "A", a)
        self._problem = self._updated = problem
        self._is_private = is_idle

    def add_rows(
        self,
        A: Any,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        names: Iterable[object] = (),
    ) -> None:
        """Appends the rows lower <= Ax <= upper. Errors are as in update(), here and below."""
        self.update(**_reshape.with_rows(self._checked(), A, lower, upper, names))

    def add_variables(
        self,
        c: ArrayLike,
        *,
        Q: Any = None,
        A: Any = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        names: Iterable[object] = (),
    ) -> None:
        """Appends variables. Q and A hold their columns, with Q's own new rows at the end."""
        self.update(**_reshape.with_variables(self._checked(), c, Q, A, lower, upper, names))

    def remove_rows(self, which: ArrayLike) -> None:
        """By their indices, or by a mask. The others keep their order."""
        problem = self._checked()
        rows = _reshape.kept(which, problem.row_lower.size, "rows")
        self._renumber(_reshape.only_rows(problem, rows), range(problem.c.size), rows)

    def remove_variables(self, which: ArrayLike) -> None:
        """As remove_rows(). The rows' bounds stay, as if those variables were zero."""
        problem = self._checked()
        variables = _reshape.kept(which, problem.c.size, "variables")
        changes = _reshape.only_variables(problem, variables)
        self._renumber(changes, variables, range(problem.row_lower.size))

    def _checked(self) -> Problem:
        return checked(without_stand_ins(self._problem))

    def _renumber(self, changes: dict[str, Any], variables: object, rows: object) -> None:
        self._alone(bool)  # A solve that is under way would still bring the old numbers.
        self.update(**changes)
        self._alone(self._solver.renumber, variables, rows)

    def solve(
        self,
        warm_start: WarmStart = True,
        *,
        verbose: int = False,
        callback: Callback | None = None,
    ) -> Result:
        """Starts from the last optimum (True), cold (False), or from a Result or (x, y, z).

        `verbose=True` prints the log, and `verbose=2` adds a line for each inner solve.
        `callback` gets each iteration's record, and stops the solve by returning True.
        Other Python threads run meanwhile. Ctrl-C raises KeyboardInterrupt.
        """
        is_read = self._is_private
        problem = self._problem if is_read else self._checked()
        require_callable(callback)
        if self._is_copy and warm_start is True and (last := self._optimum):
            fits = (last.x.size, last.y.size) == (problem.c.size, problem.row_lower.size)
            warm_start = last if fits else False
        start: object = warm_start
        if not isinstance(warm_start, bool):
            if isinstance(warm_start, Result):
                warm_start = (warm_start.x, warm_start.y, warm_start.z)
            if not isinstance(warm_start, tuple):
                raise TypeError("warm_start must be a bool, a Result or a tuple (x, y, z)")
            sizes = (problem.c.size, problem.row_lower.size, problem.c.size)
            start = tuple(vector(*part) for part in zip("xyz", warm_start, sizes, strict=True))
        given = None if is_read else problem
        fields = self._alone(self._solver.solve, given, start, int(verbose or 0), callback)
        result = make_result(fields, problem)
        self._solved = Solved(problem.Q, problem.A)
        self._certificate = result.y if result.status == "primal_infeasible" else None
        if result.status == "optimal":
            self._optimum, self._is_copy = result, False
        return result

    def adjoint(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        smoothing: float = 0.0,
    ) -> Gradient:
        """From the gradient of a loss in the latest solve's x, y and z, that in its data.

        With a positive `smoothing` it is for the point at which each slack times its multiplier
        is that. Raises Error if that solve found no optimum.
        """
        solved = self._latest()
        fields = self._alone(self._solver.adjoint, solved.loss(x, y, z), float(smoothing))
        return solved.gradient(fields)

    def derivative(self, *, smoothing: float = 0.0, **change: Any) -> Derivative:
        """How fast x, y and z move if the data move at these rates; the reverse of adjoint().

        It takes any of Q, c, A, row_lower, row_upper, lower and upper. The others stay.
        """
        given = self._latest().change(own_spelling(change))
        return Derivative.of(self._alone(self._solver.derivative, given, float(smoothing)))

    def _latest(self) -> Solved:
        if self._solved is None:
            raise Error("there is no optimum to differentiate: call solve() first")
        return self._solved

    def conflict(self) -> Conflict:
        """An irreducible set of sides that cannot all hold, or the variables of a ray.

        It solves the problem first, unless the latest solve has shown it to be infeasible.
        """
        self._solved = None  # Its own solve may be of other data.
        status, items, irreducible, text = self._alone(
            self._solver.conflict, self._checked(), self._certificate
        )
        return Conflict(status, [Item(*item) for item in items], irreducible, text)

    def _alone(self, work: Callable[..., Answer], *arguments: object) -> Answer:
        if not self._busy.acquire(blocking=False):
            raise Error("this Solver is already solving; give each thread its own")
        try:
            return work(*arguments)
        finally:
            self._busy.release()

    def __repr__(self) -> str:
        return f"<reschur.Solver for {without_stand_ins(self._problem)!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the problem, the settings and the last optimum, and makes its own factors."""
        config, preset, update_rule = self._arguments
        make = functools.partial(type(self), preset=preset, update_rule=update_rule)
        return make, (self.problem, config), {"_optimum": self._optimum, "_is_copy": True}


# A modelling tool's solver, with the configuration and the preset that it was made with.
Kept = tuple[Solver, tuple[ConfigLike, str]]


def kept_for(problem: Problem, options: tuple[ConfigLike, str], earlier: Kept | None) -> Kept:
    """The earlier solver, and so its warm start, while the options stay the same."""
    if earlier is None or earlier[1] != options:
        return Solver(problem, options[0], preset=options[1]), options
    earlier[0].problem = problem
    return earlier
