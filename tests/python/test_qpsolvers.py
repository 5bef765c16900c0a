"""Values and duals through qpsolvers, against Clarabel's."""

import numpy as np
import pytest
import qpsolvers
import reschur.qpsolvers  # noqa: F401
import scipy.sparse as sp


def smoothing(kind):
    """Fits a rising curve of a given mean, between 0.1 and 0.9, to noisy samples."""
    n = 40
    samples = np.linspace(0, 1, n) ** 2 + np.random.default_rng(1).normal(0, 0.1, n)
    steps = np.diff(np.eye(n), axis=0)
    P, G, A = (kind(m) for m in (np.eye(n) + steps.T @ steps, -steps, np.ones((1, n))))
    bounds = np.full(n, 0.1), np.full(n, 0.9)
    return qpsolvers.Problem(P, -samples, G, np.full(n - 1, -1e-3), A, np.array([0.4 * n]), *bounds)


@pytest.mark.parametrize("kind", [np.asarray, sp.csc_matrix])
def test_it_matches_clarabel(kind):
    ours = qpsolvers.solve_problem(smoothing(kind), "reschur")
    tight = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
    theirs = qpsolvers.solve_problem(smoothing(sp.csc_matrix), "clarabel", **tight)
    assert ours.is_optimal(1e-7) and ours.obj == pytest.approx(theirs.obj)
    for part in ("x", "y", "z", "z_box"):
        assert getattr(ours, part) == pytest.approx(getattr(theirs, part), abs=1e-6), part


def test_failures_follow_its_habits():
    P, q, G, h = np.eye(1), np.zeros(1), np.array([[1.0], [-1.0]]), -np.ones(2)
    with pytest.warns(UserWarning, match="primal_infeasible"):
        assert qpsolvers.solve_qp(P, q, G, h, solver="reschur") is None
    with pytest.raises(qpsolvers.ParamError, match="unknown option"):
        qpsolvers.solve_qp(P, q, solver="reschur", eps_abs=1)
    with pytest.raises(qpsolvers.ProblemError, match="not convex"):
        qpsolvers.solve_qp(-P, q, solver="reschur", initvals=q)
