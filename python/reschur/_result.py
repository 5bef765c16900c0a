"""What a solve returns."""

from __future__ import annotations

import json
import math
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


def make_result(text: str, x: Floats, y: Floats, z: Floats) -> Result:
    file = json.loads(text)
    objective = math.nan if file["objective"] is None else file["objective"]
    same = ("status", "residuals", "totals", "iterations", "notes", "config")
    seconds = file["seconds"]["total"]
    return Result(objective=objective, x=x, y=y, z=z, seconds=seconds, **{k: file[k] for k in same})
