"""Values and duals through CVXPY, against Clarabel's."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from reschur.cvxpy import Reschur

TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


def portfolio(random):
    factor, x = random.standard_normal((30, 30)), cp.Variable(30)
    gain = random.standard_normal(30) @ x - cp.quad_form(x, factor @ factor.T / 30 + np.eye(30))
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1, x >= 0, x <= 0.2])


def lasso(random):
    x = cp.Variable(25)
    misfit = cp.sum_squares(random.standard_normal((40, 25)) @ x - random.standard_normal(40))
    return cp.Problem(cp.Minimize(misfit + 3), [cp.norm1(x) <= 0.5])


def svm(random):
    labels = np.sign(random.standard_normal(60))
    points = random.standard_normal((60, 8)) + labels[:, None] / 2
    w, b, slack = cp.Variable(8), cp.Variable(), cp.Variable(60, nonneg=True)
    margins = cp.multiply(labels, points @ w + b) >= 1 - slack
    return cp.Problem(cp.Minimize(cp.sum_squares(w) / 2 + cp.sum(slack)), [margins])


def control(random):
    x, u = cp.Variable((4, 11)), cp.Variable((2, 10))
    a, b = np.eye(4) + random.standard_normal((4, 4)) / 10, random.standard_normal((4, 2))
    constraints = [x[:, 0] == 2, x[:, 1:] == a @ x[:, :-1] + b @ u, u <= 0.3, u >= -0.3]
    return cp.Problem(cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u)), constraints)


def linear(random):
    x = cp.Variable(12, bounds=[-1, 2])
    rows = [random.standard_normal((9, 12)) @ x <= 1, random.standard_normal((2, 12)) @ x == 0]
    return cp.Problem(cp.Minimize(random.standard_normal(12) @ x), rows)


def infeasible(_):
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= 1, cp.sum(x) <= 2])


def unbounded(_):
    x = cp.Variable(2)
    return cp.Problem(cp.Maximize(x[1] - cp.square(x[0])), [x[1] >= x[0]])


def outcome(problem):
    parts = [v.value for v in problem.variables()] + [c.dual_value for c in problem.constraints]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("make", [portfolio, lasso, svm, control, linear, infeasible, unbounded])
def test_it_matches_clarabel(make):
    ours, theirs = make(np.random.default_rng(1)), make(np.random.default_rng(1))
    assert ours.solve(solver=Reschur()) == pytest.approx(theirs.solve(solver=cp.CLARABEL, **TIGHT))
    assert ours.status == theirs.status
    if ours.status == cp.OPTIMAL:
        assert outcome(ours) == pytest.approx(outcome(theirs), abs=2e-5)


def test_parameters_re_solve_warm():
    x, target = cp.Variable(20), cp.Parameter(20, value=np.linspace(-1, 1, 20))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [x >= 0])
    problem.solve(solver=Reschur())
    cold = problem.solver_stats.num_iters
    target.value = target.value * 1.01
    problem.solve(solver=Reschur())
    assert x.value == pytest.approx(np.maximum(target.value, 0), abs=1e-6)
    assert 2 * problem.solver_stats.num_iters <= cold


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_options_limits_and_refusals():
    problem = svm(np.random.default_rng(1))
    problem.solve(solver=Reschur(), config={"ipm": {"max_iterations": 1}})
    assert problem.status == cp.USER_LIMIT
    with pytest.raises(cp.SolverError, match="unknown key"):
        problem.solve(solver=Reschur({"ipn": 1}))
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(cp.Variable(2, integer=True)))).solve(solver=Reschur())


def test_a_point_that_passes_only_in_norm_is_called_inaccurate():
    # The objective is so small that the norms pass long before x is right.
    x = cp.Variable(3, nonneg=True)
    problem = cp.Problem(cp.Minimize(1e-14 * (x @ [1, 2, 3])), [cp.sum(x) == 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Reschur({"ipm": {"max_iterations": 2, "polish": "never"}}))
    assert problem.status == cp.OPTIMAL_INACCURATE
    problem.solve(solver=Reschur())
    assert problem.status == cp.OPTIMAL
    assert x.value == pytest.approx([1, 0, 0], abs=1e-9)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_solves_options_add_to_the_constructors(root):
    problem = svm(np.random.default_rng(1))
    solver = Reschur(root / "examples/low_rank.yaml", eps=1e-5, max_iter=50)
    problem.solve(solver=solver, max_iter=2, time_limit=9, config={"threads": 1})
    used = problem.solver_stats.extra_stats.config
    assert (used["preconditioner"]["type"], used["threads"]) == ("low_rank", 1)
    assert [used["ipm"][key] for key in ("tolerance", "max_iterations", "time_limit")] == [
        1e-5,
        2,
        9,
    ]
    with pytest.raises(cp.SolverError, match="'max_iters'; did you mean 'max_iter'"):
        problem.solve(solver="RESCHUR", max_iters=2)
    with pytest.raises(ValueError, match="unknown option 'tol'"):
        Reschur(tol=1)


def test_a_solved_problem_pickles():
    problem = svm(np.random.default_rng(1))
    value = problem.solve(solver="RESCHUR")
    copy, solver = pickle.loads(pickle.dumps((problem, Reschur(eps=1e-9))))
    assert copy.value == value and copy.solver_stats.extra_stats.status == "optimal"
    assert [copy.solve(solver="RESCHUR"), copy.solve(solver=solver)] == pytest.approx([value] * 2)
