"""Norms and variances that are only minimised, against Clarabel's conic solutions."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import reschur.cvxpy
import scipy.sparse as sp

TIGHT = {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-13, "tol_feas": 1e-13, "max_step_fraction": 0.9}
pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore:invalid value:RuntimeWarning:cvxpy"
)


class Fit:
    def __init__(self, seed=1, shape=(30, 8), bounds=None):
        random = np.random.default_rng(seed)
        self.C, self.d = random.standard_normal(shape), random.standard_normal(shape[0])
        self.c = random.standard_normal(shape[1])
        self.x, self.t = cp.Variable(shape[1], name="x", bounds=bounds), cp.Variable(name="t")
        self.r = self.C @ self.x - self.d
        self.rows = [cp.sum(self.x) == 1, self.x >= 0]

    def minimise(self, objective, *rows):
        return cp.Problem(cp.Minimize(objective), [*self.rows, *rows])


QPS = {
    "norm": lambda f: f.minimise(cp.norm(f.r)),
    "affine in a norm": lambda f: f.minimise(3 * cp.norm(f.r) + 2),
    "maximised": lambda f: cp.Problem(cp.Maximize(1 - cp.norm(f.r) / 4), f.rows),
    "distance": lambda f: f.minimise(cp.norm(f.x - f.c)),
    "frobenius": lambda f: f.minimise(cp.norm(cp.reshape(f.r, (5, 6), order="F"), "fro")),
    "deviation": lambda f: f.minimise(cp.std(f.C @ f.x)),
    "variance": lambda f: f.minimise(cp.std(f.C @ f.x) ** 2 + f.c @ f.x),
    "square": lambda f: f.minimise(cp.square(cp.norm(f.r)) + f.c @ f.x + cp.norm1(f.x - 0.1)),
    "shifted square": lambda f: f.minimise(cp.square(2 * cp.norm(f.r) + 1)),
    "two squares": lambda f: f.minimise(cp.norm(f.r) ** 2 + 5 * cp.norm(f.x) ** 2),
    "columns": lambda f: f.minimise(
        cp.sum_squares(cp.norm(cp.reshape(f.r, (5, 6), order="F"), axis=0)) + f.c @ f.x
    ),
    "of a convex term": lambda f: f.minimise(cp.norm(cp.pos(f.r))),
    "bound": lambda f: f.minimise(f.t, cp.norm(f.r) <= f.t, f.t >= -1),
    "cone": lambda f: f.minimise(f.t, cp.SOC(2 * f.t - 1, f.r)),
    "cones by rows": lambda f: f.minimise(
        cp.sum_squares(u := cp.Variable(5)), cp.SOC(u, cp.reshape(f.r, (5, 6), order="F"), axis=1)
    ),
    "cone squared": lambda f: f.minimise(f.t**2 - f.c @ f.x, cp.SOC(3 * f.t, 3 * f.r)),
    "bound on squares": lambda f: f.minimise(2 * f.t + f.c @ f.x, cp.sum_squares(f.r) <= f.t),
    "bound on each square": lambda f: f.minimise(f.t + f.c @ f.x, cp.sum(f.r**2) <= f.t),
    "bound on a form": lambda f: f.minimise(
        f.t - f.c @ f.x, cp.quad_form(f.x, cp.psd_wrap(f.C.T @ f.C)) <= f.t
    ),
    "squared bound on squares": lambda f: f.minimise(f.t**2, cp.sum_squares(f.r) <= f.t),
}


def outcome(problem):
    parts = [problem.value, *(v.value for v in problem.variables())]
    for constraint in problem.constraints:
        dual = constraint.dual_value
        parts += dual if isinstance(dual, list) else [dual]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("shape", [(30, 8), (30, 40)])
@pytest.mark.parametrize("name", QPS)
def test_values_and_duals_are_those_of_the_cone_program(name, shape):
    ours, theirs = QPS[name](Fit(shape=shape)), QPS[name](Fit(shape=shape))
    assert ours.get_problem_data("RESCHUR")[0]["dims"].soc
    ours.solve(solver="RESCHUR")
    theirs.solve(solver=cp.CLARABEL, **TIGHT)
    assert ours.status == cp.OPTIMAL
    assert ours.solution.opt_val == pytest.approx(theirs.value, rel=1e-7)
    expected = outcome(theirs)
    assert outcome(ours) == pytest.approx(expected, abs=2e-5 * np.abs(expected).max())


@pytest.mark.parametrize("polish", ["auto", "never"])
@pytest.mark.parametrize("distance", [1e4, 1, 1e-3, 1e-6, 0])
def test_a_small_norm_keeps_its_digits(distance, polish):
    # The nearest point of the orthant, with a degenerate entry.
    x = cp.Variable(4)
    target = np.array([1, 0, -0.6 * distance, -0.8 * distance])
    problem = cp.Problem(cp.Minimize(cp.norm(x - target)), [x >= 0])
    problem.solve(solver="RESCHUR", config={"ipm.polish": polish})
    assert problem.status == cp.OPTIMAL
    assert problem.value == pytest.approx(distance, rel=1e-6, abs=2e-8)
    if distance >= 1e-3 or polish == "auto":
        duals = [0, 0, 0.6, 0.8] if distance else [0] * 4
        assert problem.constraints[0].dual_value == pytest.approx(duals, abs=5e-3)


def test_a_square_that_cvxpy_is_told_to_write_as_a_cone():
    fit = Fit()
    problem = fit.minimise(cp.sum_squares(fit.r) + fit.c @ fit.x)
    as_cone = problem.solve(solver="RESCHUR", use_quad_obj=False)
    assert as_cone == pytest.approx(problem.solve(solver="RESCHUR"))


def test_at_the_tip_the_cones_dual_is_on_its_axis():
    x, t = cp.Variable(2), cp.Variable()
    problem = cp.Problem(cp.Minimize(3 * t), [cp.SOC(t, x - 1), x >= 0])
    assert problem.solve(solver="RESCHUR") == pytest.approx(0, abs=1e-8)
    assert outcome(problem)[4:] == pytest.approx([3, 0, 0, 0, 0])


def test_parameters_re_solve_warm_and_the_problem_pickles():
    random = np.random.default_rng(2)
    C = sp.random(900, 300, 0.01, random_state=1) + sp.eye(900, 300)
    x, d = cp.Variable(300, nonneg=True), cp.Parameter(900, value=random.standard_normal(900))
    problem = cp.Problem(cp.Minimize(cp.norm(C @ x - d)))
    problem.solve(solver="RESCHUR")
    d.value = d.value + random.standard_normal(900) / 1000
    value = problem.solve(solver="RESCHUR")
    assert problem.solver_stats.extra_stats.rung == "kept_factor"
    assert pickle.loads(pickle.dumps(problem)).solve(solver=cp.CLARABEL) == pytest.approx(value)


def test_infeasible_and_unbounded_models():
    fit = Fit()
    cap = fit.x <= 0.1
    problem = fit.minimise(cp.norm(fit.r), cap)
    assert problem.solve(solver="RESCHUR") == np.inf and problem.status == cp.INFEASIBLE
    assert {item.source.id for item in reschur.cvxpy.conflict(problem)} == {cap.id, fit.rows[0].id}
    problem = fit.minimise(cp.norm(fit.r) ** 2 - fit.t)
    assert problem.solve(solver="RESCHUR") == -np.inf and problem.status == cp.UNBOUNDED


CONES = {
    "ball": (lambda f: f.minimise(f.c @ f.x, cp.norm(f.x) <= 1), "constraint 2, Pnorm.*x, 2. <= 1"),
    "second of two": (
        lambda f: f.minimise(f.t, cp.norm(f.r) <= f.t, cp.sum_squares(f.x) <= 0.5),
        "Reschur: constraint 3, quad_over_lin",
    ),
    "constant head": (lambda f: f.minimise(f.c @ f.x, cp.SOC(1, f.x)), "constraint 2, SOC"),
    "head in use": (lambda f: f.minimise(f.c @ f.x, cp.norm(f.x[1:]) <= f.x[0]), "constraint 2"),
    "head with a cap": (lambda f: f.minimise(f.t**2, cp.SOC(f.t, f.r), f.t <= 9), "constraint 2"),
    "head with a floor": (lambda f: f.minimise(f.t, cp.SOC(f.t, f.r), f.t >= 9), "constraint 2"),
    "head maximised": (lambda f: f.minimise((f.t - 9) ** 2, cp.SOC(f.t, f.r)), "constraint 2"),
    "beside a cost": (lambda f: f.minimise(cp.norm(f.r) + f.c @ f.x), "the objective, minimize"),
    "two norms": (lambda f: f.minimise(cp.norm(f.r) + cp.norm(f.x)), "the objective"),
    "square of a sum": (
        lambda f: f.minimise(cp.square(cp.norm(f.r) + cp.norm(f.x))),
        "the objective",
    ),
    "larger norm": (lambda f: f.minimise(cp.maximum(cp.norm(f.r), cp.norm(f.x))), "the objective"),
    "ratio": (lambda f: f.minimise(cp.quad_over_lin(f.r, f.x[0])), "the objective"),
    "entropy": (
        lambda f: f.minimise(0, cp.sum(cp.entr(f.x)) >= 1),
        "constraint 2, 1.0 <= Sum.entr",
    ),
    "logistic": (lambda f: f.minimise(cp.sum(cp.logistic(f.r))), "the objective.* exponential"),
}


@pytest.mark.parametrize("name", CONES)
def test_a_real_cone_is_refused_by_name(name):
    make, message = CONES[name]
    with pytest.raises(cp.SolverError, match=f"{message}.*would work.*CLARABEL"):
        make(Fit()).solve(solver="RESCHUR")


def test_a_bound_of_the_heads_own_is_refused_if_it_binds():
    fit = Fit()
    plain = fit.minimise(cp.norm(fit.r)).solve(solver="RESCHUR")
    t = cp.Variable(bounds=[0, 100])
    assert fit.minimise(t, cp.SOC(t, fit.r)).solve(solver="RESCHUR") == pytest.approx(plain)
    t = cp.Variable(bounds=[0, 1])
    with pytest.raises(cp.SolverError, match="constraint 2"):
        fit.minimise(t, cp.SOC(t, fit.r)).solve(solver="RESCHUR")
    with pytest.raises(cp.SolverError, match="constraint 2"):
        fit.minimise(t**2 - fit.t, cp.SOC(t, fit.r)).solve(solver="RESCHUR")


@pytest.mark.parametrize("name", QPS)
def test_the_bounds_that_cvxpy_infers_are_no_obstacle(name):
    values = []
    for solver in ("RESCHUR", cp.CLARABEL):
        fit = Fit(bounds=[0, 0.6])
        values.append(QPS[name](fit).solve(solver=solver))
    assert values[0] == pytest.approx(values[1], rel=1e-6)
