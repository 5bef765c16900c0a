"""The AMPL protocol, through Pyomo, against HiGHS."""

import os
import shutil

import pyomo.environ as pyo
import pytest


@pytest.fixture
def solver(run):
    return pyo.SolverFactory("reschur", executable=run.program)


def dispatch(sense=pyo.minimize):
    """Three generators over four hours, with ramps, and costs as nested and named expressions."""
    m = pyo.ConcreteModel()
    units, hours = range(3), range(4)
    m.p = pyo.Var(units, hours, bounds=lambda m, g, t: (5, 60 + 20 * g))
    m.total = pyo.Expression(hours, rule=lambda m, t: sum(m.p[g, t] for g in units))
    m.fuel = pyo.Expression(
        units, hours, rule=lambda m, g, t: (m.p[g, t] + 3 * g) ** 2 / (50 - 9 * g) + 2 * m.p[g, t]
    )
    m.wear = pyo.Expression(expr=0.01 * (m.total[0] - m.total[1]) * (m.total[0] - m.total[1] + 4))
    cost = 2 * (sum(m.fuel.values()) + m.wear) + 7
    m.cost = pyo.Objective(expr=cost if sense == pyo.minimize else -cost, sense=sense)
    m.demand = pyo.Constraint(hours, rule=lambda m, t: m.total[t] + 1 >= [70, 150, 190, 110][t])
    m.ramp = pyo.Constraint(range(3), rule=lambda m, t: (-20, m.p[0, t + 1] - m.p[0, t], 20))
    m.contract = pyo.Constraint(expr=m.p[2, 0] == 2 * m.p[1, 0])
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def outcome(m):
    duals = [m.dual[row] for row in m.component_data_objects(pyo.Constraint)]
    return [pyo.value(m.cost), *(p.value for p in m.p.values()), *duals]


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_and_duals_match_highs(solver, sense, labels):
    ours, theirs = dispatch(sense), dispatch(sense)
    assert pyo.check_optimal_termination(solver.solve(ours, symbolic_solver_labels=labels))
    pyo.SolverFactory("highs").solve(theirs)
    assert outcome(ours) == pytest.approx(outcome(theirs), abs=1e-3)


def ending(solver, m, **options):
    found = solver.solve(
        m, load_solutions=False, symbolic_solver_labels=True, options=options
    ).solver
    return str(found.termination_condition), found.message


def test_statuses_and_options(solver):
    m = dispatch()
    assert ending(solver, m, max_iter=1, **{"preconditioner.type": "direct"})[0] == "maxIterations"
    m.spare = pyo.Var()
    m.cost.expr += m.spare
    assert ending(solver, m)[0] == "unbounded"
    m.cap = pyo.Constraint(expr=m.total[2] <= 100)
    m.spare.setlb(0)
    assert ending(solver, m)[0] == "infeasible"


def test_a_conflict_and_a_ray_come_back_on_the_users_own_objects(solver):
    m = dispatch()
    m.iis = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.p[1, 2].setub(20)
    m.p[2, 2].setub(20)
    m.ramp.deactivate()
    message = ending(solver, m)[1]
    assert 'row "demand[2]" >= 189' in message and 'variable "p[1,2]" <= 20' in message
    solver.solve(m)
    assert list(m.iis) == [m.demand[2]] and m.p[0, 0].value is None
    solver.solve(m, options={"iisfind": 1})
    assert {part.name: side for part, side in m.iis.items()} == {
        "demand[2]": 1,
        **{f"p[{g},2]": 3 for g in range(3)},
    }
    m = dispatch()
    m.spare = pyo.Var()
    m.cost.expr += m.spare
    assert 'variable "spare" down' in ending(solver, m)[1]


def test_what_is_no_convex_qp_is_refused_by_name(solver):
    m = dispatch()
    m.losses = pyo.Constraint(expr=m.p[0, 0] * m.p[1, 0] <= 900)
    assert 'row "losses" is quadratic' in ending(solver, m)[1]
    m.losses.deactivate()
    m.cost.expr *= -1
    condition, message = ending(solver, m)
    assert condition == "internalSolverError" and '"cost"' in message and "not convex" in message
    m.cost.expr *= -1
    m.p[1, 2].domain = pyo.Integers
    assert 'variable "p[1,2]" is integer' in ending(solver, m)[1]
    assert ending(solver, m, relax_integrality=1)[0] == "optimal"


def test_the_files_and_options_of_ampl_itself(run, solve, root, tmp_path):
    shutil.copy(root / "examples/small.nl", tmp_path)
    done = run("small", "-AMPL", env={**os.environ, "reschur_options": "outlev 1 eps = '1e-9'"})
    assert done.returncode == 0 and "iter " in done.stdout
    lines = (tmp_path / "small.sol").read_text().splitlines()
    assert lines[1:11] == ["", "Options", *"31101122"] and lines[-1] == "objno 0 0"
    assert [float(line) for line in lines[11:-1]] == pytest.approx([-2, 1, 0], abs=1e-7)
    assert solve("small.nl")["column_names"] == ["x", "y"]
    refused = run("small", "-AMPL", "max_itr=3")
    assert refused.returncode == 2 and 'did you mean "max_iter"' in refused.stderr
