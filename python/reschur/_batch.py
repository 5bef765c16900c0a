"""Many problems of one shape in one call."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._config import (
    ConfigLike,
    UpdateRule,
    adapt_rule,
    from_options,
    make_config,
    make_settings,
    with_short_keys,
)
from ._core import Error
from ._derivatives import NO_OPTIMUM, Factors, Gradient
from ._problem import Floats, Problem, real
from ._result import Result
from ._solve_qp import either, warning_of_the_other_order
from ._solver import Callback, require_callable
from ._stacks import Matrices, Stack, count_of, for_core, joined, matrices, vectors


class _Data:
    """The arguments that hold the problems, with G's rows after A's."""

    def __init__(self, given: dict[str, Any]) -> None:
        def either_of(name: str, alias: str, size: int, absent: float, each: str) -> Stack:
            value = either(name, given[name], alias, given[alias])
            return vectors(name if given[alias] is None else alias, value, size, absent, each)

        c = vectors("c", given["c"], None, 0.0)
        self.n = n = c.values.shape[1]
        if given["A"] is None and given["b"] is not None:
            raise Error("b is given, but no A")
        if given["A"] is None and not (given["row_lower"] is None and given["row_upper"] is None):
            raise Error("row bounds are given, but no A; the variables' are lower and upper")
        if (given["G"] is None) != (given["h"] is None):
            raise Error("G and h must both be given, each by its name")
        self.matrices: dict[str, Matrices] = {
            "Q": matrices("Q", given["Q"], n, n),
            "A": matrices("A", given["A"], None, n),
        }
        self.m = m = self.matrices["A"].shape[0]
        self.vectors = {
            "c": c,
            "row_lower": either_of("row_lower", "b", m, -np.inf, "row of A"),
            "row_upper": either_of("row_upper", "b", m, np.inf, "row of A"),
            "lower": either_of("lower", "lb", n, -np.inf, "entry of c"),
            "upper": either_of("upper", "ub", n, np.inf, "entry of c"),
        }
        if given["G"] is not None:
            self.matrices["G"] = matrices("G", given["G"], None, n)
            rows = self.matrices["G"].shape[0]
            self.vectors["h"] = vectors("h", given["h"], rows, 0.0, "row of G")
            self.m += rows
        constant = real("constant", given["constant"])
        if constant.ndim > 1:
            raise Error(f"constant has the shape {constant.shape}, but needs () or (problems,)")
        self.constant = Stack("constant", constant.reshape(-1), constant.ndim == 1)
        self.stacks = [*self.vectors.values(), *self.matrices.values(), self.constant]
        self.count = count_of(self.stacks)
        self.has_b = given["b"] is not None

    def for_core(self, maximize: bool) -> tuple[Problem, dict[str, Floats]]:
        """What the problems share, and the other parts."""
        parts = {**self.vectors, "constant": self.constant}
        if h := parts.pop("h", None):
            parts["row_lower"] = joined(
                parts["row_lower"], vectors("h", None, h.values.shape[1], -np.inf)
            )
            parts["row_upper"] = joined(parts["row_upper"], h)
        stacks: dict[str, Floats] = {}
        shared: dict[str, Any] = {}
        for name, part in parts.items():
            if part.is_stacked(self.count):
                stacks[name], shared[name] = part.values, np.zeros(part.values.shape[1:])
            else:
                shared[name] = part.values[0]
        for name, names in (("Q", "Q"), ("A", "AG")):
            blocks = [self.matrices[one] for one in names if one in self.matrices]
            if len(blocks) > 1 and blocks[0].shape[0] == 0:
                del blocks[0]
            shared[name], values = for_core(blocks, self.count, name == "Q")
            if values is not None:
                stacks[name] = values
        return Problem(**shared, maximize=maximize), stacks

    def like_result(self, noun: str, given: tuple[Any, ...]) -> tuple[Floats, ...]:
        """Arrays x, y and z. Each may be shared, and is empty if it is None."""
        parts = []
        for name, value, size in zip("xyz", given, (self.n, self.m, self.n), strict=True):
            part = vectors(f"{noun}{name}", value, size, 0.0)
            if len(part.values) not in (1, self.count):
                raise Error(f"{part.name} is for {len(part.values)} problems, not {self.count}")
            parts.append(np.broadcast_to(part.values, (0 if value is None else self.count, size)))
        return tuple(parts)

    def gradient_parts(self, fields: dict[str, Any]) -> dict[str, Callable[[], Any]]:
        each = {
            name: fields[name].reshape(self.count, self.m if name[0] in "yr" else self.n)
            for name in (*Factors._fields, "lower", "upper")
        }
        factors = Factors(*(each[name] for name in Factors._fields))
        first_of_g = self.matrices["A"].shape[0]
        rows = {"Q": slice(None), "A": slice(first_of_g), "G": slice(first_of_g, None)}
        each["h"] = each["row_upper"][:, rows["G"]]
        each |= {name: each[name][:, rows["A"]] for name in ("row_lower", "row_upper")}
        parts: dict[str, Callable[[], Any]] = {
            name: partial(stack.gradient, each[name]) for name, stack in self.vectors.items()
        }
        for name, own in self.matrices.items():
            parts[name] = partial(own.in_matrix, name == "Q", factors.of_rows(rows[name]))
        if self.has_b:
            parts["b"] = lambda: parts["row_lower"]() + parts["row_upper"]()
        return parts | {"lb": parts["lower"], "ub": parts["upper"]}


def sizes_of(arguments: dict[str, Any]) -> tuple[int | None, int, int]:
    """The numbers of problems, variables and rows. The first is None without any batch axis."""
    data = _Data(defaultdict(lambda: None, {"constant": 0.0, **arguments}))
    has_axis = any(stack.has_axis for stack in data.stacks)
    return data.count if has_axis else None, data.n, data.m


@dataclass(frozen=True, eq=False)
class BatchResult:
    """Some of Result's fields, each with a leading batch axis.

    A problem whose data were refused has the status "error", NaN for its numbers, and the message
    in `errors` under its index.
    """

    status: NDArray[np.str_]
    objective: Floats
    x: Floats
    y: Floats
    z: Floats
    rung: NDArray[np.str_]
    errors: dict[int, str]
    seconds: float
    _adjoint: Callable[..., Gradient] | None = field(default=None, repr=False)

    def adjoint(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        smoothing: float = 0.0,
    ) -> Gradient:
        """As Solver.adjoint. Each part has its argument's form, and a shared one's is the sum.

        It also has G, h, b, lb and ub where those were given. A problem without an optimum adds
        zeros, and is not `differentiable`.
        """
        if self._adjoint is None:
            raise Error("a copy of a BatchResult cannot be differentiated; solve the batch again")
        return self._adjoint((x, y, z), float(smoothing))

    def __len__(self) -> int:
        return len(self.status)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_adjoint": None}

    def __repr__(self) -> str:
        names, counts = np.unique(self.status, return_counts=True)
        parts = [f"{count} {name}" for name, count in zip(names, counts, strict=True)]
        return f"<reschur.BatchResult: {', '.join(parts) or 'empty'}, {self.seconds:.3g} seconds>"


def _start(warm_start: Any, data: _Data) -> tuple[Floats, ...]:
    """A problem's start counts only if it is finite."""
    if isinstance(warm_start, bool):
        warm_start = (None, None, None)
    elif isinstance(warm_start, BatchResult):
        x = np.where((warm_start.status == "optimal")[:, None], warm_start.x, np.nan)
        warm_start = (x, warm_start.y, warm_start.z)
    elif isinstance(warm_start, Result):
        warm_start = (warm_start.x, warm_start.y, warm_start.z)
    if not (isinstance(warm_start, tuple) and len(warm_start) == 3):
        raise TypeError("warm_start must be a bool, a BatchResult, a Result or a tuple (x, y, z)")
    return data.like_result("the starting point's ", warm_start)


def _result(
    solver: _core.BatchSolver, data: _Data, fields: dict[str, Any], began: float
) -> BatchResult:
    status = np.array(fields["statuses"])[fields["status"]]
    status[list(fields["errors"])] = "error"
    is_optimal, lock = status == "optimal", threading.Lock()

    def adjoint(loss: tuple[Any, ...], smoothing: float) -> Gradient:
        given = data.like_result("", loss)
        with lock:
            found = solver.adjoint(given, smoothing)
        flags = np.where(is_optimal, found["flags"], NO_OPTIMUM)
        return Gradient(data.gradient_parts(found), flags, found["totals"])

    sizes = {"x": data.n, "y": data.m, "z": data.n}
    x, y, z = (fields[name].reshape(data.count, size) for name, size in sizes.items())
    rung = np.array(fields["rungs"])[fields["rung"]]
    seconds = perf_counter() - began
    return BatchResult(
        status, fields["objective"], x, y, z, rung, fields["errors"], seconds, adjoint
    )


@warning_of_the_other_order
def solve_batch(
    Q: Any,
    c: ArrayLike,
    A: Any = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    G: Any = None,
    h: ArrayLike | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    constant: ArrayLike = 0.0,
    maximize: bool = False,
    config: ConfigLike = None,
    preset: str = "default",
    update_rule: UpdateRule | None = None,
    time_limit: float | None = None,
    max_iter: int | None = None,
    eps: float | None = None,
    warm_start: bool | BatchResult | Result | tuple[Any, Any, Any] = False,
    verbose: int = False,
    callback: Callback | None = None,
) -> BatchResult:
    """Solves many problems, on all threads. The arguments are those of solve_qp.

    Each part of the data has a leading batch axis, or is shared. Sparse matrices for each problem
    are a list with one pattern, or a tuple (pattern, values) whose values are in the order of
    pattern.data. The limits are for each problem. With `verbose`, `callback` or `update_rule` the
    problems take turns on one thread. Ctrl-C raises KeyboardInterrupt.
    """
    began = perf_counter()
    require_callable(callback)
    own = {"Q": Q, "c": c, "A": A, "row_lower": row_lower, "row_upper": row_upper}
    others = {"G": G, "h": h, "b": b, "lb": lb, "ub": ub}
    data = _Data({**own, "lower": lower, "upper": upper, "constant": constant, **others})
    config = with_short_keys(config, time_limit=time_limit, max_iter=max_iter, eps=eps)
    if update_rule is None:
        solver = _core.BatchSolver(make_settings(config, preset))
    else:
        config, _ = from_options({"config": config}, {"config": {"threads": 1}})
        solver = _core.BatchSolver(make_config(config, preset, True), adapt_rule(update_rule))
    shared, stacks = data.for_core(maximize)
    start = _start(warm_start, data)
    fields = solver.solve(shared, data.count, stacks, start, int(verbose or 0), callback)
    return _result(solver, data, fields, began)
