"""Problems from the field, small enough to be quick: each strategy against a factor of K."""

import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
import reschur
import scipy.sparse as sp

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benchmarks"))
from checks import is_optimal
from families import FAMILIES, HELD_OUT, build
from families.runs import RUNS, changes, record


def solve(problem, strategy="auto"):
    result = reschur.Solver(problem, {"threads": 2, "preconditioner.type": strategy}).solve()
    assert result.status == "optimal" and is_optimal(problem, result.x, result.y, result.z)
    return result


@pytest.mark.parametrize("name", FAMILIES | HELD_OUT)
def test_every_family_is_solved_and_repeats(name):
    problem = build(name, (FAMILIES | HELD_OUT)[name].small, seed=2)
    assert np.array_equal(solve(problem).x, solve(problem).x)


@pytest.mark.parametrize("name", RUNS)
def test_every_run_is_followed_without_the_iteration(name):
    run = record(name, RUNS[name].small, 6, seed=2)
    solver, iterated = reschur.Solver(run[0]), 0
    solver.solve()
    for old, new in itertools.pairwise(run):
        solver.update(**changes(old, new))
        result = solver.solve()
        assert result.status == "optimal" and is_optimal(new, result.x, result.y, result.z)
        iterated += result.totals["ip_iterations"] > 0
    assert iterated < 3


def counted_work(problem, result):
    """In entries read, from the result's own counts, whatever strategy they come from."""
    entries = problem.Q.nnz + 2 * problem.A.nnz + 10 * sum(problem.A.shape)
    total = 0
    for step in result.iterations:
        factor = step["factor_bytes"] / 8
        # A factor's flops are at least those of equal columns, and twenty take one entry's time.
        flops = factor**2 / sum(problem.A.shape)
        total += step["krylov_iterations"] * (entries + 2 * factor)
        total += max(step["factorizations"], 1) * entries
        total += step["factorizations"] * (10 * factor + flops / 20)
    return total


@pytest.mark.parametrize(
    ("name", "size", "share"),
    [
        ("network", 6000, 0.85),
        ("svm", 9000, 0.4),
        ("lasso", 2000, 0.3),
        ("obstacle3d", 32, 0.15),
        ("poisson3d", 20, 0.3),
        ("dense_portfolio", 1500, 0.2),
        ("kernel_svm", 200, 2),  # A small dense factor counts its whole square.
        ("tv_denoise", 60, 0.8),
    ],
)
def test_auto_takes_a_share_of_the_work_of_a_factor_of_k(name, size, share):
    problem = build(name, size, seed=3)
    # Where the iteration ends is another choice.
    configs = [{"preconditioner.type": one, "ipm.polish": "never"} for one in ("auto", "direct")]
    results = [reschur.Solver(problem, {"threads": 2, **config}).solve() for config in configs]
    assert all(one.status == "optimal" for one in results)
    assert all(is_optimal(problem, one.x, one.y, one.z) for one in results)
    work, direct = (counted_work(problem, result) for result in results)
    assert work <= share * direct, work / direct


def test_a_power_grid_needs_little_refinement():
    totals = solve(build("dispatch", 500)).totals
    assert totals["krylov_iterations"] <= 5 * totals["ip_iterations"]


@pytest.mark.parametrize("strategy", ["auto", "nystrom", "direct", "primal_diagonal"])
def test_a_dense_block_of_q_keeps_a_planted_optimum(strategy):
    rng = np.random.default_rng(1)
    n = 150
    root = rng.standard_normal((n, n + 20))
    q = root @ root.T
    for j in range(0, n, 9):
        q[j, :] = q[:, j] = 0
        q[j, j] = 1
    x = rng.uniform(-1, 1, n).clip(min=0)
    c = (x == 0) * rng.uniform(1, 2, n) + 3 - q @ x
    lower, upper = np.zeros(n), np.full(n, np.inf)
    lower[5:15] = upper[5:15] = x[5:15]
    for given in (q, np.asfortranarray(q), sp.csr_array(q)):
        problem = reschur.Problem(given, c, np.ones((1, n)), x.sum(), x.sum(), lower, upper)
        # A variable near its bound is off by its pair's product over its distance from there.
        config = {"preconditioner.type": strategy, "ipm.tolerance": 1e-10}
        assert np.allclose(reschur.Solver(problem, config).solve().x, x, atol=1e-5)


def test_a_dense_q_is_refused_as_a_sparse_one_is():
    root = np.random.default_rng(2).standard_normal((100, 90))
    q = root @ root.T
    assert reschur.solve_qp(q, np.ones(100), lower=-1, upper=1).status == "optimal"
    with pytest.raises(reschur.Error, match="not convex"):
        reschur.solve_qp(q - 0.1 * np.eye(100), np.ones(100), lower=-1, upper=1)
    q[3, 70] += 1
    with pytest.raises(reschur.Error, match="not symmetric: its entry for variable 3 and"):
        reschur.solve_qp(q, np.ones(100))
