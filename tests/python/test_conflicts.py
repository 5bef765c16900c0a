"""Conflicts and rays, against planted ones and HiGHS."""

import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import reschur
import reschur.cvxpy
import scipy.sparse as sp

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benchmarks"))
from conflicts import confirm, planted


def sides(conflict):
    return {(item.kind, item.index, item.side) for item in conflict}


def farm(**changes):
    names = {"column_names": ["wheat", "rye"], "row_names": ["land", "demand"]}
    problem = reschur.Problem(None, [1, 1], [[1, 1], [1, 2.5]], [-np.inf, 4], [9, np.inf], 0, 1)
    return problem.replace(**names, **changes)


def tangled(rng, n):
    """Random rows around a box, among which there are many conflicts."""
    a = sp.random_array(
        (3 * n, n), density=min(1, 4 / n), rng=rng, data_sampler=rng.standard_normal
    )
    rows, columns = 10 ** rng.uniform(-2, 2, 3 * n), 10 ** rng.uniform(-2, 2, n)
    a = sp.diags_array(rows) @ a @ sp.diags_array(columns)
    lower = rows * rng.uniform(0.1, 1, 3 * n) * (np.diff(a.tocsr().indptr) > 1)
    upper = np.where(rng.random(3 * n) < 0.1, lower, np.inf)
    box = np.where(rng.random(n) < 0.7, 3 / columns, np.inf)
    return reschur.Problem(None, rng.normal(size=n), a, lower, upper, -box, box)


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_conflict_is_found_whole(seed):
    rng = np.random.default_rng(seed)
    problem, expected = planted(rng, int(rng.choice([60, 300, 2000])), int(rng.integers(2, 50)))
    conflict = reschur.Solver(problem).conflict()
    assert (conflict.status, conflict.irreducible) == ("primal_infeasible", True)
    assert sides(conflict) == expected


@pytest.mark.parametrize("seed", range(12))
def test_one_of_many_conflicts_is_irreducible(seed):
    rng = np.random.default_rng(seed)
    solver = reschur.Solver(problem := tangled(rng, int(rng.choice([8, 30, 100]))))
    result = solver.solve()
    conflict = solver.conflict()
    assert conflict.irreducible and confirm(problem, conflict) == ""
    assert len(conflict) <= np.count_nonzero(np.r_[result.y, result.z])


def test_a_search_that_is_cut_short_says_so_and_is_still_a_conflict():
    problem = tangled(np.random.default_rng(0), 100)
    solver, hasty = reschur.Solver(problem), reschur.Solver(problem, time_limit=0)
    assert (hasty.conflict().status, len(hasty.conflict())) == ("time_limit", 0)
    hasty._certificate = solver.solve().y
    conflict = hasty.conflict()
    assert not conflict.irreducible and "cut short" in str(conflict)
    assert len(conflict) > len(solver.conflict()) and confirm(problem, conflict).endswith("needed")


def test_items_have_names_and_follow_the_data():
    solver = reschur.Solver(farm())
    assert solver.solve().status == "primal_infeasible"
    conflict = solver.conflict()
    assert [(item.name, item.side) for item in conflict] == [
        ("demand", "lower"),
        ("wheat", "upper"),
        ("rye", "upper"),
    ]
    assert 'row "demand": wheat + 2.5 rye >= 4' in str(conflict)
    solver.update(upper=20, row_upper=[1, np.inf])
    assert sides(solver.conflict()) == {
        ("row", 0, "upper"),
        ("row", 1, "lower"),
        ("column", 0, "lower"),
    }
    solver.update(lower=[0, 21])
    assert sides(solver.conflict()) == {("column", 1, "lower"), ("column", 1, "upper")}
    solver.update(lower=0, row_upper=None)
    assert solver.conflict().status == "optimal" and not solver.conflict()


def test_rounding_is_no_part_of_a_real_conflict():
    conflict = reschur.Solver(farm(lower=[0.1 + 0.2, 0], upper=[0.3, 1])).conflict()
    assert sides(conflict) == {("row", 1, "lower"), ("column", 0, "upper"), ("column", 1, "upper")}


def test_a_ray_names_the_bounds_that_its_variables_lack():
    conflict = reschur.Solver(farm(c=[2, 1], lower=None, upper=None)).conflict()
    assert conflict.status == "dual_infeasible"
    assert [(item.name, item.side) for item in conflict] == [("wheat", "lower"), ("rye", "upper")]


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("saved", ["part.lp", "part.mps"])
def test_the_command_line_prints_it_whole_and_saves_it(run, tmp_path, saved, ranks):
    problem, expected = planted(np.random.default_rng(1), 100, 17)
    problem.write(tmp_path / "model.qps")
    done = run("solve", "model.qps", "--conflict", saved, ranks=ranks)
    names = {f"r{index + 1}" for _, index, _ in expected}
    assert done.returncode == 1 and "these 17 cannot all hold, but without" in done.stdout
    assert all(f'row "{name}": ' in done.stdout for name in names)
    part = reschur.read(tmp_path / saved)
    assert set(part.row_names) == names and len(reschur.Solver(part).conflict()) == 17


def test_nothing_is_saved_without_a_conflict(run, root, tmp_path):
    done = run("solve", root / "examples/portfolio.qps", "--conflict", "part.lp")
    assert done.returncode == 0 and "not written" in done.stderr
    assert not (tmp_path / "part.lp").exists()


def test_cvxpy_gets_its_own_constraints_and_variables():
    x, spare = cp.Variable((2, 2), bounds=[0, 1]), cp.Variable(name="spare")
    budget, harmless = cp.abs(x[0, 1]) + spare <= 0.5, cp.sum(x) <= 9
    needs = x[:, 1] + x[:, 0] >= [1.75, 0.5]
    constraints = [harmless, budget, needs, floor := spare == 0]
    model = cp.Problem(cp.Minimize(cp.sum_squares(x)), constraints)
    conflict = reschur.cvxpy.conflict(model)
    assert {(item.source.id, item.index) for item in conflict} == {
        (budget.id, 0),
        (needs.id, 0),
        (floor.id, 0),
        (x.id, 0),
    }
    assert str(budget) in str(conflict) and str(harmless) not in str(conflict)
    ray = reschur.cvxpy.conflict(cp.Problem(cp.Minimize(spare), [budget]))
    assert [(item.name, item.side) for item in ray] == [("spare", "lower")]
