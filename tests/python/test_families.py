"""Problems from the field, small enough to be quick: each strategy against a factor of K."""

import sys
from pathlib import Path

import numpy as np
import pytest
import reschur
import scipy.sparse as sp

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benchmarks"))
from checks import is_optimal
from families import FAMILIES, build


def solve(problem, strategy="auto"):
    result = reschur.Solver(problem, {"threads": 2, "preconditioner.type": strategy}).solve()
    assert result.status == "optimal" and is_optimal(problem, result.x, result.y, result.z)
    return result


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_is_solved_and_repeats(name):
    problem = build(name, FAMILIES[name].small, seed=2)
    assert np.array_equal(solve(problem).x, solve(problem).x)


@pytest.mark.parametrize(
    ("name", "size", "strategy"),
    [
        ("network", 3000, "dual_diagonal"),
        ("svm", 9000, "dual_diagonal"),
        ("lasso", 2000, "primal_diagonal"),
        ("obstacle3d", 32, "primal_diagonal"),
        ("poisson3d", 20, "control"),
        ("dense_portfolio", 1500, "nystrom"),
        ("kernel_svm", 200, "dense"),
        ("tv_denoise", 60, "primal"),
    ],
)
def test_auto_finds_the_structure(name, size, strategy):
    assert solve(build(name, size, seed=3)).iterations[0]["strategy"] == strategy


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
