"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ._problem import Floats


@dataclass(frozen=True, eq=False)
class Result:
    """The fields of a result file. Qx + c = A'y + z.

    With the status "primal_infeasible", y and z are a Farkas certificate; with "dual_infeasible",
    x is a ray. The objective is then NaN.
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


def make_result(fields: dict[str, Any]) -> Result:
    """A frozen class's constructor sets its fields one by one, and slowly."""
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result
