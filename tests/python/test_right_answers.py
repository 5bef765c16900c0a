"""Kinds of model on which a solver's answer is often not the one that its user would call right.

Each test draws its sizes and magnitudes from its seed, and knows the answer by construction or by
exact arithmetic.
"""

import re
from fractions import Fraction

import numpy as np
import pytest
import reschur
import scipy.sparse as sp

INF = np.inf
seeded = pytest.mark.parametrize("seed", range(12))


def notes(result):
    return "\n".join(note["text"] for note in result.notes)


def solve(problem, **config):
    return reschur.Solver(problem, {"threads": 1, **config}).solve()


def optimum(problem, **config):
    result = solve(problem, **config)
    assert result.status == "optimal", notes(result)
    return result


def sparse(rng, rows, columns, per_row=3):
    places = np.repeat(np.arange(rows), per_row), rng.integers(0, columns, per_row * rows)
    return sp.csr_array((rng.normal(size=per_row * rows), places), shape=(rows, columns))


def planted(rng, n, unit=1.0):
    """A strictly convex model whose variables are in that unit, and its optimum."""
    m = max(1, n // 2)
    a, root = sparse(rng, m, n) + sp.eye_array(m, n), sparse(rng, n, n, 2)
    q, x = root.T @ root + sp.eye_array(n), rng.uniform(1, 2, n)
    y, z = (
        rng.uniform(1, 2, m) * (rng.random(m) < 0.5),
        rng.uniform(1, 2, n) * (rng.random(n) < 0.2),
    )
    sides = a @ x - (y == 0), None, x - (z == 0), x + 1
    bounds = [None if side is None else unit * side for side in sides]
    return reschur.Problem(q / unit**2, (a.T @ y + z - q @ x) / unit, a, *bounds), unit * x


def with_rows(problem, rows, lower, upper):
    return problem.replace(
        A=sp.vstack([problem.A, sp.csr_array(rows)]),
        row_lower=np.r_[problem.row_lower, lower],
        row_upper=np.r_[problem.row_upper, upper],
    )


def beside(one, other):
    vectors = ("row_lower", "row_upper", "lower", "upper")
    return reschur.Problem(
        sp.block_diag([one.Q, other.Q]),
        np.r_[one.c, other.c],
        sp.block_diag([one.A, other.A]),
        *(np.r_[getattr(one, name), getattr(other, name)] for name in vectors),
    )


def spoilt(rng, kind, unit, miss):
    """A model with sides that conflict by `miss` of their unit, and its optimum but for that."""
    problem, x = planted(rng, int(rng.choice([3, 20, 300])), unit)
    n, gap = x.size, miss * unit
    if kind == "empty row":
        return with_rows(problem, np.zeros((1, n)), -INF, -gap), x
    if kind == "row of zeros":
        return beside(problem, reschur.Problem(None, [1], [[1]], gap, gap, 0, 0)), np.r_[x, 0]
    if kind == "crossed variable":
        problem.lower[0], problem.upper[0] = x[0] + 2 * gap, x[0]
        return problem, x
    row = rng.integers(1, 4, n) * (np.arange(n) < 3)
    if kind == "crossed row":
        return with_rows(problem, [row], row @ x * (1 + miss), row @ x), x
    # Two more variables, which are at least 0, and whose sum is at most a little below it.
    costs = [-1 / unit, 1 / unit]
    more = reschur.Problem(np.eye(2) / unit**2, costs, [[1, 2]], None, -gap, 0, [unit, INF])
    return beside(problem, more), np.r_[x, 0, 0]


KINDS = ["empty row", "row of zeros", "crossed variable", "crossed row", "side that should be zero"]


@seeded
@pytest.mark.parametrize("kind", KINDS)
def test_sides_that_conflict_by_rounding_are_feasible(seed, kind):
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.uniform(-9, 5)
    problem, x = spoilt(rng, kind, unit, 2.0**-52 * rng.integers(1, 5))
    result = optimum(problem, **{"ipm.presolve": seed % 3 > 0})
    assert result.x == pytest.approx(x, abs=1e-5 * unit)
    if "zero" not in kind:
        assert "rounding" in notes(result)


@seeded
@pytest.mark.parametrize("kind", KINDS)
def test_a_real_conflict_is_found_in_any_unit(seed, kind):
    rng = np.random.default_rng(seed)
    problem, _ = spoilt(rng, kind, 10 ** rng.uniform(-16, 5), 10 ** rng.uniform(-4, 0))
    result = solve(problem)
    assert result.status == "primal_infeasible" and "rounding" not in notes(result)


@seeded
def test_a_controller_may_feed_on_its_own_answers(seed):
    rng = np.random.default_rng(seed)
    step, horizon, unit = rng.uniform(0.1, 0.3), rng.integers(15, 30), 10 ** rng.uniform(-3, 3)
    k = np.arange(horizon)
    reach = step * step * np.maximum(k[:, None] - k, 0)
    solver = reschur.Solver(
        reschur.Problem(
            reach.T @ reach + 0.01 * np.eye(horizon), 0 * k, reach, None, 0, -unit, unit
        ),
        {"threads": 1},
    )
    position = speed = 0.0
    for _ in range(60):
        drift = position + speed * step * (k + 1)
        solver.update(c=reach.T @ (drift - 1.5 * unit), row_upper=unit - drift)
        result = solver.solve(warm_start=seed % 2 == 0)
        assert result.status == "optimal", notes(result)
        position, speed = position + step * speed, speed + step * result.x[0]
    assert position == pytest.approx(unit)


@seeded
def test_presolve_does_not_magnify_rounding_along_a_chain(seed):
    rng = np.random.default_rng(seed)
    n, growth = int(rng.choice([12, 20, 60, 200])), rng.choice([3.0, 10, 30, 100])
    x = rng.uniform(1, 9, n) * (unit := 10 ** rng.uniform(-3, 3))
    rows = sp.diags_array([-growth, 1.0], offsets=[0, 1], shape=(n - 1, n))
    lower, upper = np.r_[x[0], np.zeros(n - 1)], np.r_[x[0], np.full(n - 1, 10 * unit)]
    problem = reschur.Problem(sp.eye_array(n), -x, rows, rows @ x, rows @ x, lower, upper)
    assert optimum(problem).x == pytest.approx(x, rel=1e-5)


@seeded
def test_a_slight_ridge_bounds_the_objective(seed):
    rng = np.random.default_rng(seed)
    n, ridge = int(rng.choice([2, 5, 40, 400])), 2.0 ** -int(rng.integers(20, 36))
    steps = sp.csr_array(np.diff(np.eye(n), axis=0))
    weight = 2.0 ** int(rng.integers(-10, 10))
    q = weight * (steps.T @ steps + ridge * sp.eye_array(n))
    result = optimum(reschur.Problem(q, np.full(n, -weight), lower=0 if seed % 2 else None))
    assert result.x == pytest.approx(np.full(n, 1 / ridge), rel=1e-4)


@seeded
def test_a_ray_is_found_under_a_dense_q(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([10, 40, 150, 300]))
    m, rank = n // 5, int(rng.choice([n // 2, n - 1 - n // 5, n - 1]))
    ray = rng.uniform(0.5, 2, n) * (rng.random(n) < rng.choice([0.5, 1]))
    ray[0] = 1
    across = np.eye(n) - np.outer(ray, ray) / (ray @ ray)
    root, a = rng.normal(size=(rank, n)) @ across, rng.normal(size=(m, n)) @ across
    c = across @ rng.normal(size=n) - ray / (ray @ ray) * 10 ** rng.uniform(-1, 1)
    sides = a @ rng.uniform(0, 1, n)
    q = root.T @ root * 10 ** rng.uniform(-2, 2)
    if seed % 2:
        # Large multipliers make the fall in cost a small difference of large terms.
        c += a.T @ rng.normal(size=m) * 10 ** rng.uniform(2, 5) + q @ rng.normal(size=n)
        unit = 10 ** rng.uniform(-1.5, 1.5, n)
        q, c, a = q * np.outer(unit, unit), c * unit, a * unit
    result = solve(reschur.Problem(q, c, a, sides, sides, 0 if seed % 3 else None))
    assert result.status == "dual_infeasible", notes(result)
    size = abs(result.x) @ abs(q) @ abs(result.x)
    assert c @ result.x < 0 and result.x @ q @ result.x < 1e-14 * size


@seeded
@pytest.mark.parametrize("polish", ["auto", "never"])
def test_x_is_right_where_weights_are_far_apart(seed, polish):
    """The point nearest to a wish, with the sums of groups of entries held by a large weight."""
    rng = np.random.default_rng(seed)
    size, groups = int(rng.integers(3, 12)), int(rng.choice([1, 4, 60, 600]))
    weight = 2.0 ** int(rng.integers(20, 33))
    q = sp.block_diag([np.eye(size) + weight] * groups)
    bounds = (-10, 10) if seed % 2 else (None, None)
    problem = reschur.Problem(q, np.zeros(groups * size), None, None, None, *bounds)
    solver = reschur.Solver(problem, {"threads": 1, "ipm.polish": polish})
    # The second solve starts from the first's answer, whose residuals are already small.
    for _ in range(2):
        wish = rng.integers(0, 5, (groups, size)).astype(float)
        right = wish - (wish.sum(axis=1, keepdims=True) - 1) * weight / (1 + size * weight)
        solver.update(c=(-wish - weight).ravel())
        result = solver.solve()
        assert result.status == "optimal" and result.x == pytest.approx(right.ravel(), abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_active_set_is_right_where_weights_are_far_apart(seed):
    """The multipliers are 1e-10 of their equations' terms. All the data are exact."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([5, 30, 120]))
    held = rng.integers(-2, 3, (n // 3, n)) * (rng.random((n // 3, n)) < 6 / n)
    q = np.eye(n) + 2.0 ** rng.integers(24, 32) * held.T @ held
    x, z = rng.integers(-5, 6, n), rng.integers(1, 4, n) * (rng.random(n) < 0.3)
    problem = reschur.Problem(q, z - q @ x, lower=x - rng.integers(1, 9, n) * (z == 0))
    assert optimum(problem).x == pytest.approx(x, abs=2e-3)


@seeded
def test_x_is_right_where_a_coefficient_is_tiny(seed):
    """A row holds only with x0 at its bound. An equation then gives x1 by a tiny coefficient."""
    rng = np.random.default_rng(seed)
    x = -(10.0 ** rng.uniform(3, 5, 3)).round()
    tiny, room = 10 ** rng.uniform(-6, -4), rng.integers(10, 50)
    rows = np.array([[4, tiny, 0], [-0.02, 0, 0.02]])
    sides = rows @ x
    lower, upper = x - [room, room, 0], x + [0, room, room]
    costs = rng.integers(1, 9, 3) * [1, 1, 0]
    problem = reschur.Problem(None, costs, rows, [sides[0], -INF], sides, lower, upper)
    other, rest = planted(rng, int(rng.choice([1, 30, 1500])))
    assert optimum(beside(problem, other)).x == pytest.approx(np.r_[x, rest], abs=0.1)


@seeded
@pytest.mark.parametrize("polish", ["auto", "never"])
def test_a_residual_that_is_only_rounding_is_optimal(seed, polish):
    """Hodrick and Prescott's trend."""
    rng = np.random.default_rng(seed)
    n, stiffness = int(rng.choice([20, 50, 400])), 2.0 ** int(rng.integers(20, 34))
    data = (100 + rng.normal(size=n).cumsum()) * 10 ** rng.uniform(-2, 4)
    bend = np.diff(np.eye(n), 2, axis=0)
    u, singular, _ = np.linalg.svd(bend.T)
    right = u @ (u.T @ data / (1 + stiffness * np.r_[singular, 0, 0] ** 2))
    q = np.eye(n) + stiffness * bend.T @ bend
    result = optimum(
        reschur.Problem(q, -data, lower=0 if seed % 2 else None), **{"ipm.polish": polish}
    )
    assert result.x == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize("n", [10, 11, 12, 13])
@pytest.mark.parametrize("growth", [7, 9.3, 10])
def test_a_residual_that_is_only_rounding_is_still_reported(n, growth):
    rows, c = np.eye(n) - growth * np.eye(n, k=-1), 3 * np.eye(n)[-1]
    result = optimum(reschur.Problem(None, c, rows, np.eye(n)[0]), **{"ipm.presolve": False})
    y = result.y
    residual = abs(c - (y - np.r_[growth * y[1:], 0])).max() / 4
    assert result.residuals["dual"] == pytest.approx(residual, rel=1e-3, abs=1e-12)
    assert ("only by the rounding" in notes(result)) == (max(result.residuals.values()) > 1e-8)


@seeded
@pytest.mark.parametrize("curved", [False, True])
def test_far_bounds_change_nothing(seed, curved):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([10, 60, 600]))
    m, far = n + n // 2, 10 ** rng.uniform(6, 15)
    a, x = sparse(rng, m, n) + sp.eye_array(m, n), rng.normal(size=n)
    y = rng.uniform(1, 2, m) * (np.arange(m) < (n // 2 if curved else n))
    q = sp.diags_array(curved * rng.uniform(0, 2, n) * (rng.random(n) < 0.7))
    row_lower = a @ x - (y == 0)
    free = reschur.Problem(q, a.T @ y - q @ x, a, row_lower, None)
    boxed = free.replace(lower=-far, upper=far, row_upper=far if seed % 2 else None)
    without, result = optimum(free), optimum(boxed)
    assert result.objective == pytest.approx(x @ q @ x / 2 + free.c @ x, rel=1e-6)
    assert result.totals["ip_iterations"] <= without.totals["ip_iterations"] + 5


@seeded
def test_far_bounds_hide_no_conflict(seed):
    rng = np.random.default_rng(seed)
    problem, x = planted(rng, int(rng.choice([10, 60, 600])))
    far, weights = 10 ** rng.uniform(6, 15), rng.uniform(1, 2, x.size // 2)
    side = weights @ problem.row_lower - 10 ** rng.uniform(-2, 1)
    problem = with_rows(problem, [weights @ problem.A], -INF, side).replace(lower=-far, upper=far)
    conflict = reschur.Solver(problem).conflict()
    assert conflict.status == "primal_infeasible" and conflict.irreducible
    assert [item.kind for item in conflict] == ["row"] * (weights.size + 1)


@seeded
def test_a_far_bound_that_is_met_still_holds(seed):
    rng = np.random.default_rng(seed)
    problem, x = planted(rng, int(rng.choice([5, 50, 500])))
    far = 10 ** rng.uniform(6, 12)
    # Only that bound keeps the cost of one more variable from falling.
    more = reschur.Problem(None, [-2, 1], [[-1, 1]], 0, None, 0, [far, INF])
    result = optimum(beside(problem, more))
    assert result.x == pytest.approx(np.r_[x, far, far], rel=1e-5)
    assert "crossed a far bound" in notes(result)


@seeded
def test_states_may_grow_by_a_billion(seed):
    """An unstable plant has escaped, and its soft limits are broken. The best input is -1."""
    rng = np.random.default_rng(seed)
    growth, gain = Fraction(int(rng.choice([5, 6, 8, 12])), 4), Fraction(int(rng.integers(1, 5)), 8)
    gain *= growth - 1
    horizon = int(rng.uniform(25, 31) / np.log2(float(growth)))
    weight, states = 10 ** rng.uniform(0, 4), horizon + 1
    one, free, none = np.eye(states), np.full(states, INF), np.zeros((states, horizon))
    motion = float(growth) * np.eye(states, k=-1) - one, float(gain) * np.eye(states, horizon, k=-1)
    problem = reschur.Problem(
        np.diag([1] * states + [0.1] * horizon + [weight] * states),
        np.zeros(2 * states + horizon),
        np.block([[*motion, 0 * one], [one, none, one], [one, none, -one]]),
        np.r_[-one[0], [-2] * states, -free],
        np.r_[-one[0], free, [2] * states],
        np.r_[-free, [-1] * horizon, [0] * states],
        np.r_[free, [1] * horizon, free],
    )
    rest = gain / (growth - 1)
    path = np.array([float(rest + (1 - rest) * growth**k) for k in range(states)])
    right = (path @ path + 0.1 * horizon + weight * np.sum(np.maximum(path - 2, 0) ** 2)) / 2
    assert optimum(problem).objective == pytest.approx(right, rel=1e-6)


@seeded
def test_assets_that_are_not_held_are_exactly_zero(seed):
    rng = np.random.default_rng(seed)
    n, factors = int(rng.choice([40, 300, 700])), int(rng.integers(2, 12))
    loads, own = rng.normal(size=(n, factors)), rng.uniform(0.5, 4, n)
    unit, cost = 10 ** rng.uniform(-5, 0), -rng.normal(size=n)
    risk = loads @ loads.T + np.diag(own)
    if seed % 2:
        problem = reschur.Problem(unit * risk, unit * cost, np.ones(n), 1, 1, 0, 1)
    else:
        sides = np.r_[1, np.zeros(factors)]
        problem = reschur.Problem(
            unit * sp.diags_array(np.r_[own, np.ones(factors)]),
            unit * np.r_[cost, np.zeros(factors)],
            np.block([[np.ones(n), np.zeros(factors)], [loads.T, -np.eye(factors)]]),
            sides,
            sides,
            np.r_[np.zeros(n), np.full(factors, -INF)],
        )
    result = optimum(problem)
    x = result.x[:n]
    held, slope = x > 0, risk @ x + cost
    assert np.ptp(slope[held]) < 1e-9 and slope[~held].min() > slope[held].max()
    assert result.polished


def dear_to_factor(rng, n):
    root = sparse(rng, n, n, 4)
    return root.T @ root


@seeded
def test_a_nonconvex_block_is_refused_beside_any_other(seed):
    rng = np.random.default_rng(seed)
    n, size = int(rng.choice([200, 4000])), int(rng.choice([3, 30, 300]))
    bend = sp.csr_array(np.diff(np.eye(size), 2, axis=0))
    block = (bend.T @ bend - 10 ** rng.uniform(-4, -2) * sp.eye_array(size)) * 10 ** rng.uniform(
        -6, 6
    )
    order = rng.permutation(n + size)
    q = sp.block_diag([dear_to_factor(rng, n), block], format="csr")[order][:, order]
    names = np.where(order < n, "sound", "flawed")
    with pytest.raises(reschur.Error, match='not convex.*"flawed"'):
        solve(reschur.Problem(q, 0 * order, lower=-1, upper=1, column_names=names))


def test_the_result_says_where_convexity_is_not_proved():
    rng = np.random.default_rng(0)
    for n, config, is_proved in [
        (50, {}, True),
        (4000, {}, False),
        (50, {"ipm.convexity.check": 0}, False),
    ]:
        problem = reschur.Problem(dear_to_factor(rng, n), rng.normal(size=n), lower=-1, upper=1)
        solver = reschur.Solver(problem, config)
        for _ in range(2):
            assert ("not proved" not in notes(solver.solve())) == is_proved


@seeded
def test_negative_curvature_in_a_step_ends_the_solve(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([3000, 5000]))
    q = (dear_to_factor(rng, n) - rng.uniform(0.01, 0.1) * sp.eye_array(n)) * 10 ** rng.uniform(
        -3, 3
    )
    q += sp.diags_array(np.maximum(0, -q.diagonal()))
    problem = reschur.Problem(q, rng.normal(size=n) * abs(q).mean(), lower=-1, upper=1)
    result = solve(problem, **{"ipm.convexity.check": False})
    assert result.status == "numerical_failure" and "is not convex" in notes(result)


@pytest.mark.parametrize(
    ("config", "status", "words"),
    [
        ({"ipm.max_iterations": 2}, "iteration_limit", "not stalled, so raise ipm.max_iterations"),
        ({"ipm.time_limit": 0}, "time_limit", "raise ipm.time_limit"),
        (
            {"memory_limit": 1e-4, "preconditioner.type": "direct"},
            "out_of_memory",
            "raise memory_limit",
        ),
    ],
)
def test_a_limit_comes_with_advice_that_names_a_place(config, status, words):
    problem, x = planted(np.random.default_rng(0), 400)
    labels = {"column_names": range(x.size), "row_names": range(x.size // 2)}
    result = solve(problem.replace(**labels), **config)
    advice = result.notes[-1]["text"]
    assert result.status == status and advice.startswith("advice: ") and words in advice
    assert re.search(r'(row|variable) "\d+"', advice)
