"""The tests that CVXPY ships for its solvers, with this one named as its users name it."""

import pytest
import reschur.cvxpy  # noqa: F401
from cvxpy.tests import solver_test_helpers as shipped
from cvxpy.tests import test_qp_solvers

CASES = [
    (group, name)
    for group in (
        shipped.StandardTestLPs,
        shipped.StandardTestQPs,
        shipped.StandardTestInfeasibleProblems,
    )
    for name in dir(group)
    if name.startswith(("test_lp_", "test_qp_")) and name != "test_lp_7"
]


@pytest.mark.parametrize(("group", "name"), CASES)
def test_standard_problems(group, name):
    getattr(group, name)(solver="RESCHUR")


def test_the_ill_posed_lp():
    # Its own test runs only where the solver SDPA is installed.
    case = shipped.lp_7()
    case.solve("RESCHUR")
    case.verify_objective(4)


@pytest.mark.parametrize("name", ["test_all_solvers", "test_parametric", "test_square_param"])
def test_quadratic_models(name):
    case = test_qp_solvers.TestQp()
    case.setUp()
    case.solvers = ["RESCHUR"]
    getattr(case, name)()
