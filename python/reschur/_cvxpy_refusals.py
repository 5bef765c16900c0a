"""Says what in a CVXPY model needs a real cone, and what would work."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
from cvxpy.constraints import SOC, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.problems.problem_form import ProblemForm

_CONIC = "For the model as it is, use a conic solver such as CLARABEL."
_LONGEST_NAME = 200


def _name(part: Any) -> str:
    text = " ".join(str(part).split())
    return text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}..."


def _constraints_beyond(model: Any, cones: set[type]) -> list[tuple[int, Any]]:
    return [
        (index, constraint)
        for index, constraint in enumerate(model.constraints)
        if ProblemForm(cp.Problem(cp.Minimize(0), [constraint])).cones() - cones
    ]


def for_other_cones(model: Any) -> SolverError:
    """For a model with cones that are not of second order."""
    where = f"the objective, {_name(model.objective)},"
    for index, constraint in _constraints_beyond(model, {Zero, NonNeg, SOC})[:1]:
        where = f"constraint {index}, {_name(constraint)},"
    return SolverError(
        f"Reschur: {where} needs an exponential, power or semidefinite cone. Linear constraints "
        f"and a quadratic or piecewise linear objective would work. {_CONIC}"
    )


def for_constraint(model: Any, constraint_id: int) -> SolverError:
    """The id is that of the row where the fault has shown, which CVXPY may have added itself."""
    suspects = [] if model is None else _constraints_beyond(model, {Zero, NonNeg})
    if model is not None and not suspects:
        return for_objective(model)
    found = [pair for pair in suspects if pair[1].id == constraint_id] or suspects
    names = [f"constraint {index}, {_name(constraint)}," for index, constraint in found[:3]]
    return SolverError(
        f"Reschur: {' or '.join(names) or 'a constraint'} needs a second-order cone. It would work "
        "to minimise that norm or variance, or to add a multiple of its square to the objective, "
        f"or to bound a norm1 or norm_inf in its place. {_CONIC}"
    )


def for_objective(model: Any) -> SolverError:
    where = "the objective"
    if model is not None:
        where += f", {_name(model.objective)},"
        for index, constraint in _constraints_beyond(model, {Zero, NonNeg})[:1]:
            where += f" with constraint {index}, {_name(constraint)},"
    return SolverError(
        f"Reschur: {where} needs a second-order cone. It would work to minimise one norm alone, "
        f"or to square each norm that stands beside other terms. {_CONIC}"
    )
