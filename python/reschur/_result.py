"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._problem import Floats, Problem


@dataclass(frozen=True, eq=False)
class Result:
    """The fields of a result file. Qx + c = A'y + z.

    With the status "primal_infeasible", y and z are a Farkas certificate; with "dual_infeasible",
    x is a ray. The objective is then NaN. The names are the problem's, and empty if it has none.
    """

    status: str
    objective: float
    x: Floats
    y: Floats
    z: Floats
    residuals: dict[str, float | None]
    totals: dict[str, int]
    seconds: float
    iterations: list[dict[str, Any]] = field(repr=False)
    notes: list[dict[str, Any]] = field(repr=False)
    config: dict[str, Any] = field(repr=False)
    column_names: list[str] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)
    polished: bool = False
    rung: str = "none"
    newton_steps: int = 0

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=6, precision=4, max_line_width=200)
        return (
            f"<reschur.Result: {self.status}, objective {self.objective:.10g}, x = {x}, "
            f"{self.totals['ip_iterations']} iterations, {self.seconds:.3g} seconds>"
        )


def make_result(fields: dict[str, Any], problem: Problem) -> Result:
    """A frozen class's constructor sets its fields one by one, and slowly."""
    fields["column_names"] = problem.column_names.copy()
    fields["row_names"] = problem.row_names.copy()
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result
