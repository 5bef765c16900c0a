"""The AMPL protocol, through Pyomo, against HiGHS."""

import os
import shutil
import subprocess
import sys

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


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_duals_of_bounds_match_highs_under_each_tools_name(solver, sense):
    ours, theirs = dispatch(sense), dispatch(sense)
    pairs = [("lower_bound_duals", "upper_bound_duals"), ("ipopt_zL_out", "ipopt_zU_out")]
    for m in (ours, theirs):
        m.p[1, 2].setub(30)
        m.p[0, 3].setlb(58)
        for name in ("rc", *pairs[0], *pairs[1]):
            m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    solver.solve(ours)
    pyo.SolverFactory("highs").solve(theirs)
    expected = [theirs.rc[p] for p in theirs.p.values()]
    assert [ours.rc[p] for p in ours.p.values()] == pytest.approx(expected, abs=1e-3)
    for lower, upper in (map(ours.component, pair) for pair in pairs):
        capped, held = ours.p[1, 2], ours.p[0, 3]
        assert (lower[capped], upper[capped]) == (0, ours.rc[capped]) != (0, 0)
        assert (lower[held], upper[held]) == (ours.rc[held], 0) != (0, 0)


IN_A_JOB = """
import sys
from mpi4py import MPI
import pyomo.environ as pyo

m = pyo.ConcreteModel()
m.x = pyo.Var(range(2), bounds=(0, None))
m.cost = pyo.Objective(expr=m.x[0] ** 2 + m.x[1] ** 2)
m.total = pyo.Constraint(expr=m.x[0] + m.x[1] >= 2 + 2 * MPI.COMM_WORLD.rank)
solver = pyo.SolverFactory("reschur", executable=sys.argv[1])
assert solver.version()
solver.solve(m, options=dict(word.split("=") for word in sys.argv[2:]))
assert MPI.COMM_WORLD.allgather(round(m.x[0].value, 5)) == [1, 2]
"""


@pytest.mark.parametrize("factorization", ["ldl", "mumps"])
def test_each_rank_of_an_mpi_job_solves_its_own_model(run, request, factorization):
    if shutil.which("mpirun") is None:
        pytest.skip("there is no MPI launcher")
    if factorization == "mumps":
        request.getfixturevalue("needs_mumps")
    key = f"preconditioner.factorization.type={factorization}"
    command = ["mpirun", "-np", "2", sys.executable, "-c", IN_A_JOB, run.program, key]
    subprocess.run(command, check=True, timeout=120)


def test_options_as_jump_and_ampl_pass_them(run, root, tmp_path):
    shutil.copy(root / "examples/small.nl", tmp_path)
    (tmp_path / "my settings.yaml").write_text("ipm: {max_iterations: 0}")
    done = run("small.nl", "-AMPL", 'config="my settings.yaml"', 'preset="paper"', "wantsol=1")
    assert done.returncode == 0 and "iteration_limit" in done.stdout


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
    text, *suffixes = (tmp_path / "small.sol").read_text().split("suffix ")
    assert suffixes[0].startswith("4 2 3 0 0\nrc\n0 ")
    lines = text.splitlines()
    assert lines[1:11] == ["", "Options", *"31101122"] and lines[-1] == "objno 0 0"
    assert [float(line) for line in lines[11:-1]] == pytest.approx([-2, 1, 0], abs=1e-7)
    assert solve("small.nl")["column_names"] == ["x", "y"]
    refused = run("small", "-AMPL", "max_itr=3")
    assert refused.returncode == 2 and 'did you mean "max_iter"' in refused.stderr
