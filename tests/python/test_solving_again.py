"""Runs of related problems: each answer is that of a new solver, and the factor is kept."""

import collections
import copy
import pickle
import resource

import numpy as np
import pytest
import reschur
import scipy.sparse as sp


def peek(solver):
    """Its problem. Reading solver.problem would also make it compare the arrays at each solve."""
    return reschur._problem.without_stand_ins(copy.copy(solver._problem))


def errors(p, r):
    """The conditions of an optimum, by dense algebra."""
    q, a, sign = p.Q.toarray(), p.A.toarray(), -1 if p.maximize else 1
    w, multipliers = np.r_[r.x, a @ r.x], sign * np.r_[r.z, r.y]
    lower, upper = np.r_[p.lower, p.row_lower], np.r_[p.upper, p.row_upper]
    slack = np.where(multipliers > 0, w - lower, np.where(multipliers < 0, upper - w, 0))
    size, force = 1 + abs(w).max(), 1 + max(abs(multipliers).max(), abs(p.c).max())
    return max(
        np.maximum(lower - w, w - upper).max() / size,
        abs(q @ r.x + p.c - a.T @ r.y - r.z).max() / force,
        abs(slack * multipliers).max() / (size * force),
    )


def random_problem(rng, n, m, kind):
    """Feasible at a point of integers, on many of whose bounds it lies if it is degenerate."""
    a = sp.random_array((m, n), density=min(1, 4 / n), rng=rng).toarray()
    a = np.ceil(3 * a) * rng.choice([-1, 1], a.shape)
    if kind == "degenerate":
        a[-1] = a[0] + a[1]
    roots = {"linear": np.zeros((1, n)), "dense": rng.standard_normal((n + 3, n))}.get(
        kind, sp.random_array((n // 2, n), density=2 / n, rng=rng).toarray()
    )
    q = roots.T @ roots + np.diag(rng.random(n)) * (kind == "sparse")
    x = rng.integers(-2, 3, n).astype(float)

    def room(size):
        return rng.integers(0, 3, size) * (1 if kind == "degenerate" else rng.random(size))

    row_upper = np.where(rng.random(m) < 0.3, np.inf, a @ x + room(m))
    c = rng.standard_normal(n)
    return reschur.Problem(q, c, a, a @ x - room(m), row_upper, x - room(n), x + 1 + room(n))


def moved(rng, values, share):
    return values + share * rng.standard_normal(values.shape)


def change(rng, solver, home):
    """One update of a random kind. Returns its name."""
    p = pickle.loads(pickle.dumps(solver)).problem if rng.random() < 0.1 else peek(solver)
    n, m, share = p.c.size, p.row_lower.size, 10.0 ** rng.integers(-6, 0)
    j, i = rng.integers(n), rng.integers(m)

    def but(values, k, value):
        return np.where(np.arange(values.size) == k, value, values)

    def scaled(matrix):
        return sp.csc_array(
            (
                matrix.data * moved(rng, np.ones(matrix.nnz), share / 9),
                matrix.indices,
                matrix.indptr,
            ),
            matrix.shape,
        )

    def new_q():
        factors = sp.diags_array(moved(rng, np.ones(n), share))
        return sp.csc_array(factors @ p.Q @ factors)

    shift, row_shift = moved(rng, np.zeros(n), share / 9), moved(rng, np.zeros(m), share / 9)
    updates = {
        "costs": lambda: solver.update(c=moved(rng, p.c, share)),
        "other costs": lambda: solver.update(c=moved(rng, 0 * p.c, 1)),
        "bounds": lambda: solver.update(lower=p.lower + shift, upper=p.upper + shift),
        "sides": lambda: solver.update(row_lower=p.row_lower - abs(row_shift)),
        "equalities": lambda: solver.update(
            row_lower=p.row_lower + row_shift, row_upper=p.row_upper + row_shift
        ),
        "Q": lambda: solver.update(Q=new_q()),
        "A": lambda: solver.update(A=scaled(p.A)),
        "fixed": lambda: solver.update(upper=but(p.upper, j, max(p.lower[j], -1e3))),
        "freed": lambda: solver.update(
            lower=but(p.lower, j, -np.inf), upper=but(p.upper, j, np.inf)
        ),
        "far": lambda: solver.update(upper=but(p.upper, j, 1e9)),
        "dropped": lambda: solver.update(row_lower=but(p.row_lower, i, -np.inf)),
        "infeasible": lambda: solver.add_rows(np.eye(n)[[j, j]], [1, -np.inf], [np.inf, 0]),
        "unbounded": lambda: solver.add_variables([1 if p.maximize else -1], lower=0),
        "sense": lambda: solver.update(Q=-p.Q, c=-p.c, maximize=not p.maximize),
        "cut": lambda: solver.add_rows(rng.integers(-1, 2, n), upper=rng.integers(0, 4)),
        "asset": lambda: solver.add_variables(
            [rng.normal()], A=rng.random(m) < 0.2, lower=0, upper=1
        ),
        "fewer rows": lambda: solver.remove_rows([i] if m > 2 else []),
        "fewer variables": lambda: solver.remove_variables([j] if n > 2 else []),
        "nothing": lambda: solver.update(),
        "home": lambda: solver.update(**vars(home)),
    }
    name = rng.choice([*updates, *4 * ["costs"], *2 * ["bounds", "sides"]])
    updates[name]()
    return name


@pytest.mark.parametrize("kind", ["sparse", "dense", "linear", "degenerate"])
@pytest.mark.parametrize(("n", "m"), [(6, 4), (30, 25), (130, 80)])
def test_random_updates_of_every_kind_agree_with_a_new_solver(kind, n, m, seed=0):
    rng = np.random.default_rng([seed, n, len(kind)])
    home = random_problem(rng, n, m, kind)
    solver, seen = reschur.Solver(home), collections.Counter()
    result = solver.solve()
    for step in range(100):
        if result.status != "optimal" and rng.random() < 0.7:
            solver.update(**vars(home))
            name = "home"
        else:
            name = change(rng, solver, home)
        result = solver.solve()
        problem = peek(solver).replace()
        fresh = reschur.Solver(problem).solve()
        place = f"step {step}, {name}"
        # Rows that conflict by less than the tolerance allow both.
        is_borderline = {result.status, fresh.status} == {"optimal", "primal_infeasible"}
        if is_borderline:
            assert errors(problem, result if result.status == "optimal" else fresh) < 1e-8, place
            continue
        assert result.status == fresh.status, place
        seen[result.status] += 1
        seen[result.rung] += 1
        if result.status == "optimal":
            assert errors(problem, result) < 1e-7, place
            assert result.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-6), place
    assert seen["kept_factor"] > 10
    assert seen["primal_infeasible"] > 0
    assert seen["dual_infeasible"] > 0


def floor_problem(n=40):
    """A membrane of n x n nodes over a floor."""
    chain = sp.diags_array([-1, 2.0, -1], offsets=[-1, 0, 1], shape=(n, n))
    grid = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    floor = 0.5 * np.outer(grid, grid).ravel() ** 2 - 0.3
    return reschur.Problem(sp.kronsum(chain, chain), np.full(n * n, 3e-3), lower=floor)


@pytest.mark.parametrize("strategy", ["auto", "direct", "primal"])
def test_bounds_that_change_sides_correct_the_factor(strategy):
    problem = floor_problem(70)
    solver = reschur.Solver(problem, {"preconditioner.type": strategy})
    solver.solve()
    active = solver.solve().z > 0
    solver.update(lower=problem.lower + 2e-3 * (np.arange(4900) < 1800))
    result = solver.solve()
    assert (result.rung, result.totals["factorizations"]) == ("kept_factor", 0)
    assert result.iterations[0]["rank"] == ((result.z > 0) != active).sum() > 0
    assert result.polished
    assert result.x == pytest.approx(reschur.Solver(solver.problem).solve().x, abs=1e-6)


def test_an_update_rule_chooses_the_columns_between_solves():
    asked = []

    def rule(request):
        asked.append(np.flatnonzero(abs(np.log(request.weights / request.seed_weights)) > 1))
        return asked[-1]

    problem = floor_problem(70)
    config = {"preconditioner": {"type": "primal", "refresh": {"type": "cost"}}}
    solver = reschur.Solver(problem, config, update_rule=rule)
    solver.solve()
    active = solver.solve().z > 0
    solver.update(lower=problem.lower + 2e-3 * (np.arange(4900) < 1800))
    result = solver.solve()
    assert (result.rung, result.totals["factorizations"]) == ("kept_factor", 0)
    assert asked[-1].size == ((result.z > 0) != active).sum() > 0


def test_an_old_factor_is_the_seed_for_new_values_until_it_is_too_poor():
    chain = sp.diags_array([-1, 2.0, -1], offsets=[-1, 0, 1], shape=(20, 20))
    q = sp.csc_array(sp.kronsum(sp.kronsum(chain, chain), chain))
    c = np.random.default_rng(0).standard_normal(q.shape[0])
    solver = reschur.Solver(reschur.Problem(q, c, lower=-1e3), {"preconditioner.type": "direct"})
    solver.solve()
    solver.solve()
    for shift, factors in ((1e-4, 0), (1e2, 1)):
        changed = q + sp.diags_array(shift * np.linspace(0, 1, c.size) ** 4)
        solver.update(Q=changed)
        result = solver.solve()
        assert (result.rung, result.totals["factorizations"]) == ("kept_factor", factors)
        assert abs(changed @ result.x + c).max() < 1e-10


def controller(stages=25):
    """A double integrator with a weak force, whose plan is at its limits for most of the way."""
    dynamics = sp.kron(sp.eye_array(stages), [[1, 0, 0], [0, 1, -0.2]]) - sp.kron(
        sp.eye_array(stages, k=-1), [[1, 0.2, 0], [0, 1, 0]]
    )
    limits = np.tile([np.inf, 0.9, 0.4], stages)
    q, zeros = sp.diags_array(np.tile([1, 0.1, 1e-3], stages)), np.zeros(2 * stages)
    return reschur.Problem(q, np.zeros(3 * stages), dynamics, zeros, zeros, -limits, limits)


def steer(solver, position, speed, stages=25):
    sides = np.zeros(2 * stages)
    sides[:2] = position + 0.2 * speed, speed
    solver.update(row_lower=sides, row_upper=sides)
    return solver.solve()


def test_a_controller_is_answered_under_a_kept_factor():
    solver, rng = reschur.Solver(controller()), np.random.default_rng(1)
    result, rungs = steer(solver, 3, 0), []
    for _ in range(40):
        result = steer(solver, *moved(rng, result.x[:2], 0.03))
        assert errors(peek(solver), result) < 1e-9
        rungs.append(result.rung)
    assert rungs.count("kept_factor") >= 36


def test_a_warm_start_goes_on_with_the_analysis_of_the_newton_steps():
    def count(result, words):
        return sum(words in note["text"] for note in result.notes)

    solver = reschur.Solver(controller(100))
    assert count(steer(solver, 3, 0, 100), "presolve removed") == 1
    result = steer(solver, -20, 0, 100)
    assert result.rung == "warm_start" and result.newton_steps > 0
    assert count(result, "auto chose") == 1
    assert errors(peek(solver), result) < 1e-8


@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"time_limit": 0}])
def test_a_limit_gives_the_best_point_and_says_how_feasible_it_is(limit):
    problem = controller()
    start = steer(reschur.Solver(problem), 3, 0)
    solver = reschur.Solver(problem, **limit)
    solver.solve(start)
    result = steer(solver, -2, 0.5)
    assert result.status in ("iteration_limit", "time_limit")
    assert result.rung == "none"
    p = solver.problem
    assert (p.lower <= result.x).all() and (result.x <= p.upper).all()
    violation = abs(p.A @ result.x - p.row_lower).max()
    size = max(abs(result.x).max(), abs(p.A @ result.x).max())
    assert result.residuals["primal"] == pytest.approx(violation / (1 + size), abs=1e-12)


@pytest.mark.parametrize("stiffness", [0, 4])
def test_a_start_that_is_far_off_goes_on_only_if_its_bounds_settle(stiffness):
    """Springs under the nodes keep their bounds from affecting each other."""
    problem, rng, ends = floor_problem(), np.random.default_rng(0), []
    solver = reschur.Solver(problem.replace(Q=problem.Q + stiffness * sp.eye_array(1600)))
    result = solver.solve()
    for _ in range(5):
        solver.update(c=(1 + stiffness) * rng.standard_normal(1600))
        before, result = result, solver.solve()
        assert ((before.z > 0) != (result.z > 0)).sum() > 0.3 * (before.z > 0).sum()
        assert errors(peek(solver), result) < 1e-8
        ends.append((result.rung, result.newton_steps))
    if stiffness:
        assert ends == [("kept_factor", 4)] * 5
    else:
        assert ends[0][0] == "kept_factor"
        assert ends[1:] == [("cold_start", steps) for steps in (2, 2, 1, 1)]


def test_a_step_under_a_rough_seed_ends_with_the_budget_of_its_rung():
    membrane = floor_problem(70).Q
    c = np.random.default_rng(0).standard_normal(4900)
    easy = reschur.Problem(membrane + 100 * sp.eye_array(4900), c, lower=-1e3)
    solver = reschur.Solver(easy, {"preconditioner.type": "primal_diagonal"})
    assert solver.solve().totals["krylov_iterations"] < 40
    solver.update(Q=membrane)
    result = solver.solve()
    assert (result.status, result.newton_steps) == ("optimal", 1)
    assert result.rung in ("warm_start", "cold_start")
    iterated = sum(one["krylov_iterations"] for one in result.iterations)
    assert 80 < result.totals["krylov_iterations"] - iterated <= 90


@pytest.mark.parametrize("bad", [{"c": np.nan}, {"Q": -sp.eye_array(1600)}, {"A": np.ones((1, 3))}])
def test_a_refused_update_leaves_the_problem_and_the_factor(bad):
    solver = reschur.Solver(floor_problem())
    solver.solve()
    solver.update(c=np.full(1600, 3.1e-3))
    before = solver.solve()
    with pytest.raises(reschur.Error):
        solver.update(lower=np.zeros(1600), **bad)
    after = solver.solve()
    assert (after.rung, after.totals["factorizations"]) == ("kept_factor", 0)
    assert after.x == pytest.approx(before.x, abs=1e-12)


def test_arrays_that_are_written_in_place_are_seen():
    solver = reschur.Solver(reschur.Problem(np.eye(2), [-1.0, -1.0]))
    costs = np.array([-2.0, -2.0])
    for _ in range(2):
        solver.update(c=costs)
    costs[:] = 9
    assert solver.solve().x == pytest.approx([2, 2])
    problem = solver.problem
    problem.Q.data[:], problem.c[0] = 2, -6
    assert solver.solve().x == pytest.approx([3, 1])
    solver.update(c=np.array([-4.0, -4.0]))
    problem.Q.data[:] = 4
    assert solver.solve().x == pytest.approx(-solver.problem.c / solver.problem.Q.data)
    assert problem.c.tolist() == [-6, -2]


def test_rows_and_variables_come_and_go_with_their_names_and_the_start():
    problem = reschur.Problem(np.eye(3), [-1, -2, -3], upper=2.5, column_names="abc")
    solver = reschur.Solver(problem)
    solver.solve()
    solver.add_rows([[1, 1, 0], [0, 0, 1]], upper=[2, 9], names=["sum", "idle"])
    assert solver.solve().x == pytest.approx([0.5, 1.5, 2.5])
    solver.add_variables([-1], Q=[0, 0, 1, 2], A=[0, 1], lower=0, names=["d"])
    assert solver.solve().x == pytest.approx([0.5, 1.5, 2.5, 0])
    solver.remove_rows([True, False])
    solver.remove_variables(0)
    result = solver.solve()
    assert result.x == pytest.approx([2, 2.5, 0])
    assert (result.column_names, result.row_names) == (["b", "c", "d"], ["idle"])
    assert (result.rung, result.newton_steps) == ("kept_factor", 1)
    with pytest.raises(reschur.Error, match="not among the problem's 1 rows"):
        solver.remove_rows([1])
    with pytest.raises(reschur.Error, match="has row_names, so names must be given"):
        solver.add_rows([[1, 1, 1]])


def cube_problem(n=14):
    """As floor_problem(), in three dimensions, where a factor is dear."""
    chain = sp.diags_array([-1, 2.0, -1], offsets=[-1, 0, 1], shape=(n, n))
    grid = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    floor = 0.5 * np.einsum("i,j,k", grid, grid, grid).ravel() ** 2 - 0.3
    q = sp.kronsum(sp.kronsum(chain, chain), chain)
    return reschur.Problem(q, np.full(n**3, 3e-3), np.ones((1, n**3)), upper=9, lower=floor)


@pytest.mark.parametrize("strategy", ["direct", "primal"])
def test_rows_and_variables_come_and_go_under_one_factor(strategy):
    solver = reschur.Solver(cube_problem(), {"preconditioner.type": strategy})
    solver.solve()
    result = solver.solve()

    def cut(*places, units=1.0):
        row = np.zeros(result.x.size)
        row[list(places)] = units
        solver.add_rows(row, lower=row @ result.x + 1e-3 * units)

    def spring(j, cost, lower):
        column = np.zeros(result.x.size + 1)
        column[[j, -1]] = 0.01, 1
        solver.add_variables([cost], Q=column, A=np.arange(result.y.size) == 1, lower=lower)

    changes = [
        lambda: cut(20, 300),
        lambda: cut(50, 51, units=1e4),
        lambda: spring(40, -1e-3, 0),
        lambda: spring(90, 1, 1e-3),
        lambda: solver.update(c=peek(solver).c * 1.001),
        lambda: solver.remove_variables([5]),
        lambda: solver.remove_rows([2]),
        lambda: (cut(700), solver.remove_rows([0])),
    ]
    factors = 0
    for step, change in enumerate(changes):
        change()
        result = solver.solve()
        factors += result.totals["factorizations"]
        assert result.rung == "kept_factor" and errors(peek(solver), result) < 1e-10, step
    assert factors <= 1  # Corrections may add up to the price of one.
    assert result.y[-1] > 0 and result.z[-1] > 0 == result.z[-2]

    for step in range(30):
        cut(800 + 3 * step)
        result = solver.solve()
        factors += result.totals["factorizations"]
    assert 0 < factors < 8
    assert errors(peek(solver), result) < 1e-10


def test_a_new_shape_with_other_values_gets_a_factor_of_its_own():
    problem = cube_problem(10)
    solver = reschur.Solver(problem, {"preconditioner.type": "direct"})
    solver.solve()
    solver.solve()
    solver.update(Q=1.01 * problem.Q)
    solver.add_rows(np.eye(1, 1000), lower=0.01)
    result = solver.solve()
    assert (result.rung, result.totals["factorizations"] > 0) == ("kept_factor", True)
    assert errors(peek(solver), result) < 1e-10


@pytest.mark.parametrize(("width", "rung"), [(2.5, "active_set"), (0.01, "cold_start")])
def test_a_large_dense_problem_gets_the_dual_method_if_few_bounds_are_in_the_way(width, rung):
    rng, n = np.random.default_rng(0), 400
    roots = rng.standard_normal((2 * n, n))
    q = roots.T @ roots
    problem = reschur.Problem(q, q @ rng.standard_normal(n), lower=-width, upper=width)
    solver = reschur.Solver(problem)
    result = solver.solve()
    assert result.rung == rung and errors(problem, result) < 1e-8
    if rung == "active_set":
        solver.add_rows(np.ones(n), upper=result.x.sum() - 1)
        result = solver.solve()
        assert (result.rung, result.totals["factorizations"]) == (rung, 0)
        assert errors(peek(solver), result) < 1e-10 and result.y[0] < 0


def test_starts_from_other_patterns_rest_while_they_are_far_off():
    rng, problem = np.random.default_rng(0), floor_problem(70)
    solver, steps = reschur.Solver(problem), []
    solver.solve()
    for _ in range(12):
        row = sp.random_array((1, 4900), density=0.01, rng=rng)
        solver.update(c=rng.standard_normal(4900), A=row, row_lower=None, row_upper=1e3)
        steps.append(solver.solve().newton_steps)
    assert steps == [2, 2, 0, 0, 1] + [0] * 7


@pytest.mark.parametrize("n", [5, 40])
@pytest.mark.parametrize("form", ["plain", "a zero", "unsorted", "rounded", "rows"])
def test_an_update_keeps_the_matrices_as_they_were_given(n, form):
    roots = np.random.default_rng(0).standard_normal((n, n))
    q, a = sp.csc_array(roots @ roots.T + np.eye(n)), sp.csc_array(roots[:3])
    q = sp.csc_array((q + q.T) / 2)
    if form == "a zero":
        a.data[1] = 0
    elif form == "unsorted":
        for matrix in (q, a):
            matrix.indices[:2], matrix.data[:2] = matrix.indices[1::-1], matrix.data[1::-1]
    elif form == "rounded":
        q.data[1] *= 1 + 1e-14
    elif form == "rows":
        q, a = q.tocsr(), a.tocsr()
    expected = reschur.Problem(q, np.ones(n), a, row_lower=1)
    for changes in ({}, {"Q": q.copy(), "A": a.copy()}):
        first = expected.replace()
        solver = reschur.Solver(first)
        x = solver.solve().x
        solver.update(c=np.ones(n), **changes)
        for matrix in (first.Q, first.A, *changes.values()):
            matrix.data[:] = 7
        with pytest.raises(reschur.Error, match="convex"):
            solver.update(Q=-q)
        assert solver.solve().x == pytest.approx(x)
        solver.update(**{name: getattr(expected, name) for name in changes}, constant=1)
        with pytest.raises(reschur.Error, match=rf"A has the shape \(3, {n}\)"):
            solver.update(Q=np.eye(2), c=[1, 2])
        for name in "QA":
            own, given = getattr(solver.problem, name), getattr(expected, name)
            assert (own.shape, own.format) == (given.shape, "csc")
            for part in ("data", "indices", "indptr"):
                assert np.array_equal(getattr(own, part), getattr(given, part))


def test_neither_memory_nor_error_grows_over_100000_solves():
    solver, rng = reschur.Solver(controller()), np.random.default_rng(2)
    result = steer(solver, 1, 0)
    peaks, worst = [], []
    for _ in range(10):
        worst.append(0)
        for step in range(10000):
            result = steer(solver, *np.clip(moved(rng, result.x[:2], 0.03), [-2, -0.8], [2, 0.8]))
            assert result.status == "optimal"
            if step % 200 == 0:
                worst[-1] = max(worst[-1], errors(peek(solver), result))
        with open("/proc/self/statm") as sizes:
            peaks.append(int(sizes.read().split()[1]) * resource.getpagesize())
    assert max(worst) < 1e-8
    assert max(peaks[2:]) - peaks[1] < 1e6


def test_a_solve_that_is_cut_short_anywhere_leaves_a_sound_solver():
    problem, rng = floor_problem(50), np.random.default_rng(3)
    start = reschur.Solver(problem).solve()

    def rule(request):
        if rng.random() < 0.3:
            raise InterruptedError
        return np.flatnonzero(request.weights != request.seed_weights)[:50]

    solver = reschur.Solver(problem, {"preconditioner.type": "primal"}, update_rule=rule)
    outcomes = collections.Counter()
    for _ in range(30):
        solver.update(lower=moved(rng, problem.lower, 1e-4))
        try:
            result = solver.solve(start)
        except InterruptedError:
            outcomes["cut short"] += 1
            continue
        outcomes[result.rung] += 1
        assert result.status == "optimal"
        assert abs(problem.Q @ result.x + problem.c - result.z).max() < 1e-8
    assert outcomes["cut short"] > 0 and outcomes["kept_factor"] > 0
