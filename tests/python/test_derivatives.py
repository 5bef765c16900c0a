"""Derivatives of an optimum, against central differences and dense algebra."""

import pickle

import numpy as np
import pytest
import reschur
import scipy.sparse as sp
from differentiable import PARTS, direction, moved, planted, slope, whole

EXACT = {"ipm.tolerance": 1e-10, "ipm.polish": "always"}
ITERATE = {"ipm.method": "interior_point"}
NO_FACTOR = ITERATE | {"preconditioner.type": "inexact"}


def solved(problem, config=None, **options):
    solver = reschur.Solver(problem, config, **options)
    result = solver.solve()
    assert result.status == "optimal"
    return solver, result


def with_singleton_row(problem, x):
    """And a repeated one, neither of them active, so that presolve has work."""
    rows = sp.vstack([sp.eye_array(1, x.size), problem.A.tocsr()[[0]]])
    return problem.replace(
        A=sp.vstack([problem.A, rows]),
        row_lower=np.r_[problem.row_lower, rows @ x - 5],
        row_upper=np.r_[problem.row_upper, rows @ x + 5],
    )


def random_loss(rng, result):
    return [rng.standard_normal(part.size) for part in (result.x, result.y, result.z)]


def assert_like_differences(rng, solver, result, problem, names=PARTS):
    loss = random_loss(rng, result)
    gradient = solver.adjoint(*loss)
    assert gradient.differentiable and gradient.reasons == ()
    for name in names:
        change, step = direction(rng, problem, name), 1e-5
        ahead, behind = (solved(moved(problem, change, h), EXACT)[1] for h in (step, -step))
        difference = (whole(ahead) - whole(behind)) / (2 * step)
        rates = whole(solver.derivative(**change))
        assert abs(difference).max() > 0.01
        assert rates == pytest.approx(difference, abs=1e-5 * abs(difference).max()), name
        size = abs(np.hstack(loss) * rates).sum()
        assert slope(gradient, change) == pytest.approx(np.hstack(loss) @ rates, abs=1e-6 * size)
    return gradient


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("way", ["active_set", "dense", "sparse", "no_factor"])
@pytest.mark.parametrize("seed", range(3))
def test_both_directions_agree_with_differences(seed, way, presolve, maximize):
    rng = np.random.default_rng([seed, len(way), presolve, maximize])
    shape = (30, 16, 1.0) if way in ("active_set", "dense") else (300, 120, 0.01)
    problem = with_singleton_row(*planted(rng, *shape, maximize))
    config = {"active_set": {"ipm.method": "active_set"}, "no_factor": NO_FACTOR}.get(way, ITERATE)
    solver, result = solved(problem, config | {"ipm.presolve": presolve})
    assert (result.rung == "active_set") == (way == "active_set")
    if way != "active_set":
        assert ("presolve removed" in str(result.notes)) == presolve
    gradient = assert_like_differences(rng, solver, result, problem)
    if way == "no_factor":
        assert result.totals["factorizations"] == gradient.totals["factorizations"] == 0
        assert gradient.totals["krylov_iterations"] > 10


def test_the_units_do_not_matter():
    rng = np.random.default_rng(1)
    p, _ = planted(rng, 200, 80, 0.02)
    d, e = 10 ** rng.uniform(-3, 3, 200), 10 ** rng.uniform(-3, 3, 80)
    columns, rows = sp.diags_array(d), sp.diags_array(e)
    scaled = reschur.Problem(
        1e4 * columns @ p.Q @ columns,
        1e4 * d * p.c,
        rows @ p.A @ columns,
        e * p.row_lower,
        e * p.row_upper,
        p.lower / d,
        p.upper / d,
    )
    w = rng.standard_normal(200)
    plain, other = solved(p)[0].adjoint(w), solved(scaled)[0].adjoint(w * d)
    assert other.differentiable
    assert other.c * 1e4 * d == pytest.approx(plain.c, abs=1e-5)
    assert other.row_upper * e == pytest.approx(plain.row_upper, abs=1e-5)
    assert other.lower / d == pytest.approx(plain.lower, abs=1e-5)


def test_matrices_keep_their_patterns_and_are_computed_late():
    problem, _ = planted(np.random.default_rng(2), 60, 20, 0.05)
    gradient = solved(problem)[0].adjoint(x=1)
    assert "Q" not in vars(gradient) and "A" not in vars(gradient)
    for found, given in ((gradient.Q, problem.Q), (gradient.A, problem.A)):
        assert np.array_equal(found.indptr, given.indptr)
        assert np.array_equal(found.indices, given.indices)
    assert (gradient.Q != gradient.Q.T).nnz == 0
    assert (pickle.loads(pickle.dumps(gradient)).A != gradient.A).nnz == 0


def test_a_kept_factor_serves_again():
    rng = np.random.default_rng(3)
    problem, _ = planted(rng, 400, 150, 0.008)
    solver, result = solved(problem, {"ipm.presolve": False})
    for step in range(3):
        solver.update(c=problem.c + 1e-3 * rng.standard_normal(400))
        result = solver.solve()
        assert result.rung == "kept_factor" and (step == 0 or result.totals["factorizations"] == 0)
        gradient = assert_like_differences(rng, solver, result, solver.problem, ["c", "A"])
        assert gradient.totals["factorizations"] == 0
        assert solver.derivative(c=1).totals["factorizations"] == 0


@pytest.mark.parametrize("shape", [(20, 8, 1.0), (300, 100, 0.01)])
def test_it_follows_changes_of_every_kind(shape):
    rng = np.random.default_rng(4)
    problem, x = planted(rng, *shape)
    solver, _ = solved(problem)
    cut = sp.eye_array(1, x.size, k=int(np.argmin(problem.row_upper - problem.row_lower == 0)))
    for change in (
        lambda: solver.update(Q=1.01 * problem.Q),
        lambda: solver.update(A=problem.A + 1e-3 * direction(rng, problem, "A")["A"]),
        lambda: solver.add_rows(
            cut + sp.csr_array(np.ones((1, x.size))), upper=(x + cut * x).sum() - 0.1
        ),
        lambda: solver.remove_rows([0]),
        lambda: solver.add_variables([-1.0], Q=np.eye(x.size + 1)[:, -1:]),
        lambda: solver.remove_variables([x.size]),
    ):
        change()
        result = solver.solve()
        assert_like_differences(rng, solver, result, solver.problem, ["c", "row_upper", "Q"])


@pytest.mark.parametrize("config", [{}, ITERATE])
def test_it_is_of_the_latest_solve_until_the_next(config):
    rng = np.random.default_rng(5)
    problem, _ = planted(rng, 20, 8)
    before = solved(problem, config)[0].adjoint(x=1)
    solver, _ = solved(problem, config)
    solver.update(c=-problem.c, Q=2 * problem.Q, A=3 * problem.A)
    after = solver.adjoint(x=1)
    assert after.c == pytest.approx(before.c) and after.Q.data == pytest.approx(before.Q.data)
    solver.update(A=problem.A)
    assert solver.solve().x == pytest.approx(solved(solver.problem)[1].x, abs=1e-6)


@pytest.mark.parametrize("config", [{}, ITERATE, ITERATE | {"ipm.polish": "never"}])
class TestWithoutADerivative:
    def test_a_weakly_active_bound(self, config):
        solver, _ = solved(reschur.Problem(np.eye(2), [0, -1], lower=0), config)
        gradient = solver.adjoint([1, 1])
        assert not gradient.differentiable and gradient.reasons == ("weakly_active",)
        # That from one side or the other.
        assert (round(gradient.c[0], 6), round(gradient.lower[0], 6)) in [(-1, 0), (0, 1)]
        assert gradient.c[1] == pytest.approx(-1)

    def test_dependent_rows(self, config):
        problem = reschur.Problem(np.eye(2), [0, 0], [[1, 1], [1, 1]], 2, 2)
        solver, _ = solved(problem, config)
        gradient = solver.adjoint([1, 0])
        assert gradient.reasons == ("dependent",)
        assert gradient.c == pytest.approx([-0.5, 0.5])
        assert gradient.row_lower + gradient.row_upper == pytest.approx([0.25, 0.25])
        # The sides cannot part, so they move by the mean.
        rates = solver.derivative(row_lower=[2, 0], row_upper=[2, 0])
        assert "dependent" in rates.reasons and rates.x == pytest.approx([0.5, 0.5])

    def test_a_row_that_repeats_a_bound_leaves_x_unique(self, config):
        problem = reschur.Problem([[2, 1], [1, 2]], [0, 0], [[1, 0]], 1, 1, [1, -9], [1, 9])
        gradient = solved(problem, config)[0].adjoint([0, 1])
        assert gradient.reasons == ("dependent",) and gradient.c == pytest.approx([0, -0.5])
        sides = gradient.row_lower + gradient.row_upper + gradient.lower[0] + gradient.upper[0]
        assert sides == pytest.approx([-0.5])

    def test_an_optimum_that_is_not_unique(self, config):
        solver, _ = solved(reschur.Problem(np.ones((2, 2)), [-1, -1]), config)
        gradient = solver.adjoint([1, 0])
        assert gradient.reasons == ("not_unique",)
        assert gradient.c == pytest.approx(-np.linalg.pinv(np.ones((2, 2))) @ [1, 0], abs=1e-5)


def on_central_path(p, start, barrier):
    """x, y and z, by Newton's method on the barrier function from a point within the bounds."""
    n, sign = p.c.size, -1 if p.maximize else 1
    normals = np.vstack([p.A.toarray(), np.eye(n)])
    lower, upper = np.r_[p.row_lower, p.lower], np.r_[p.row_upper, p.upper]
    equal, x = lower == upper, start
    held, others = normals[equal], normals[~equal]
    for _ in range(200):
        above, below = others @ x - lower[~equal], upper[~equal] - others @ x
        forces = barrier / above - barrier / below
        curvature = sign * p.Q + others.T * (barrier / above**2 + barrier / below**2) @ others
        matrix = np.block([[curvature, -held.T], [held, np.zeros((len(held),) * 2)]])
        right = np.r_[others.T @ forces - sign * (p.Q @ x + p.c), lower[equal] - held @ x]
        step, reactions = np.split(np.linalg.solve(matrix, right), [n])
        fall = np.r_[-others @ step / above, others @ step / below].max()
        x = x + step / max(1, 2 * fall)
        if abs(step).max() < 1e-13:
            multipliers = np.zeros(lower.size)
            multipliers[equal], multipliers[~equal] = reactions, forces
            return np.r_[x, sign * multipliers]
    raise AssertionError("the barrier method has failed")


@pytest.mark.parametrize("barrier", [1e-4, 0.3])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("is_linear", [False, True])
def test_smoothing_differentiates_the_central_path(is_linear, maximize, barrier):
    rng = np.random.default_rng(6)
    a, roots, inside = rng.standard_normal((5, 9)), rng.standard_normal((4, 9)), np.zeros(9)
    q = None if is_linear else (-1 if maximize else 1) * roots.T @ roots
    rows = ([0, 0, -1, -np.inf, -2], [0, 0, np.inf, 1, 1])
    problem = reschur.Problem(q, rng.standard_normal(9), a, *rows, -1, 2, maximize=maximize)
    solver, result = solved(problem)
    loss = random_loss(rng, result)
    gradient = solver.adjoint(*loss, smoothing=barrier)
    assert gradient.differentiable and abs(gradient.c).max() > barrier / 10
    for name in PARTS[is_linear:]:
        change, step = direction(rng, problem, name), 1e-5
        ahead, behind = (
            on_central_path(moved(problem, change, h), inside, barrier) for h in (step, -step)
        )
        difference = (ahead - behind) / (2 * step)
        rates = whole(solver.derivative(**change, smoothing=barrier))
        assert rates == pytest.approx(difference, abs=1e-3 * abs(difference).max()), name
        assert slope(gradient, change) == pytest.approx(np.hstack(loss) @ rates, rel=1e-5)
    if is_linear:
        assert solver.adjoint(loss[0]).c == pytest.approx(0, abs=1e-8)
    assert solver.solve().x == pytest.approx(result.x, abs=1e-6)


def test_smoothing_without_room_is_flagged():
    problem = reschur.Problem(np.eye(2), [1, 1], [[1, 1]], row_upper=0, lower=0)
    gradient = solved(problem)[0].adjoint(x=1, smoothing=0.1)
    assert "inaccurate" in gradient.reasons
    assert np.isfinite(np.r_[gradient.c, gradient.lower, gradient.A.data]).all()


def test_without_an_optimum_it_says_why():
    solver = reschur.Solver(reschur.Problem(np.eye(2), [1, 1], [[1, 1]], 3, 3, upper=2))
    with pytest.raises(reschur.Error, match=r"no optimum to differentiate: call solve\(\) first"):
        solver.adjoint(x=1)
    solver.solve()
    with pytest.raises(reschur.Error, match="call solve"):
        pickle.loads(pickle.dumps(solver)).derivative(c=1)
    solver.update(upper=1)
    solver.solve()
    with pytest.raises(reschur.Error, match="the latest solve ended as primal_infeasible"):
        solver.derivative(c=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.adjoint([1, 2, 3]), "x has the shape"),
        (lambda s: s.adjoint(y=[np.nan]), "the loss gradient's y is not finite"),
        (lambda s: s.adjoint(1, smoothing=-1), "smoothing is -1"),
        (lambda s: s.derivative(A=np.ones((2, 2))), "A has the shape"),
        (lambda s: s.derivative(Q=[[np.inf, 0], [0, 0]]), "q is inf in row 0 and column 0"),
        (lambda s: s.derivative(constant=1), "there is no derivative in 'constant'"),
    ],
)
def test_a_bad_request_is_named_and_loses_nothing(call, message):
    solver, _ = solved(reschur.Problem(np.eye(2), [1, 1], [[1, 1]], 3, 3))
    with pytest.raises((reschur.Error, TypeError), match=message):
        call(solver)
    assert solver.adjoint([1, 0]).c == pytest.approx([-0.5, 0.5])
