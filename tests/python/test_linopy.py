"""linopy and PyPSA by name, against HiGHS."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import reschur.linopy
from test_docs import blocks

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
QUIET = {"log_to_console": False}


def model(sense="min", quadratic=True, folder=None):
    """With masked variables and rows, so that labels are not places."""
    m = linopy.Model(solver_dir=folder)
    hours = pd.RangeIndex(5, name="hour")
    there = pd.Series([True, False, True, True, True], hours)
    x = m.add_variables(0, 9, [hours], name="x", mask=there)
    y = m.add_variables(1, coords=[hours], name="y")
    m.add_constraints(3 * x + 7 * y >= pd.Series([20, 5, 31, 45, 12], hours), name="a", mask=there)
    m.add_constraints(x.sum() - y.sum() <= 2, name="b")
    m.add_constraints(y.loc[0] + y.loc[1] == 4, name="c")
    cost = (x + 2.5 * y).sum()
    if quadratic:
        cost = (x * x + 0.5 * x * y + 2 * y * y).sum() + cost
    m.add_objective(cost if sense == "min" else -cost, sense=sense)
    return m


def outcome(m):
    parts = [*m.solution.values(), *m.dual.values()]
    return np.concatenate([np.ravel(part) for part in (m.objective.value, *parts)])


@pytest.mark.parametrize("io_api", [None, "direct", "lp"])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_match_highs(sense, io_api, tmp_path):
    ours, theirs = model(sense, folder=tmp_path), model(sense)
    assert ours.solve("reschur", io_api=io_api) == ("ok", "optimal")
    theirs.solve("highs", io_api="direct", **QUIET)
    assert outcome(ours) == pytest.approx(outcome(theirs), abs=1e-4, nan_ok=True)
    assert list(tmp_path.iterdir()) == []


def test_no_file_is_written_by_default(monkeypatch):
    monkeypatch.delattr(linopy.Model, "to_file")
    assert model(quadratic=False).solve("reschur") == ("ok", "optimal")


def test_its_own_choice_of_a_solver_stays():
    assert linopy.available_solvers[0] != "reschur" == linopy.available_solvers[-1]
    assert "reschur" in linopy.solvers.quadratic_solvers


def test_statuses_options_and_refusals(tmp_path, capsys):
    m = model()
    limited = m.solve("reschur", max_iter=1, config={"ipm.method": "interior_point"})
    assert limited == ("ok", "iteration_limit")
    m.solve("reschur", log_fn=tmp_path / "log")
    assert "optimal" in (tmp_path / "log").read_text() and capsys.readouterr().out == ""
    with pytest.raises(reschur.Error, match="did you mean 'max_iter'"):
        m.solve("reschur", max_iters=1)
    cap = m.add_constraints(m.variables["y"].loc[0] >= 4)
    assert m.solve("reschur") == ("warning", "infeasible")
    rows = [item.index for item in m.solver_model.conflict() if item.kind == "row"]
    assert set(m.matrices.clabels[rows]) == {int(m.constraints["c"].labels), int(cap.labels)}

    m = linopy.Model()
    m.add_objective(1 * m.add_variables(upper=3))
    assert m.solve("reschur") == ("warning", "unbounded")
    m.add_variables(binary=True, name="on")
    with pytest.raises(reschur.Error, match="'on' is integer"):
        m.solve("reschur")


def test_a_kept_solver_starts_from_its_last_optimum():
    m = model()
    solver = linopy.solvers.Solver.from_name("reschur", m, io_api="direct", track_updates=True)
    solver.solve(assign=True)
    first = solver.solver_model
    m.constraints["c"].rhs = 4.5
    solver.solve(m, assign=True)
    assert solver.solver_model is first
    assert m.solution["y"][:2].sum() == pytest.approx(4.5)


def grid():
    """A ring of buses over a day, with storage and quadratic costs."""
    random = np.random.default_rng(1)
    n = pypsa.Network(snapshots=range(24))
    n.add("Carrier", "AC")
    for k in range(5):
        n.add("Bus", f"b{k}", carrier="AC")
    for k in range(5):
        n.add("Line", f"l{k}", bus0=f"b{k}", bus1=f"b{(k + 1) % 5}", x=0.1, r=0.01, s_nom=25)
        costs = {"marginal_cost": 10 + 7 * k, "marginal_cost_quadratic": 0.05 + k / 20}
        n.add("Generator", f"g{k}", bus=f"b{k}", p_nom=130, **costs)
        n.add("Load", f"d{k}", bus=f"b{k}", p_set=random.uniform(20, 110, 24))
    store = {"efficiency_store": 0.9, "cyclic_state_of_charge": True, "max_hours": 3}
    n.add("StorageUnit", "s", bus="b3", p_nom=20, marginal_cost_quadratic=0.02, **store)
    return n


def test_the_example_of_the_manual_runs(root):
    (example,) = blocks(root / "docs/python.md", "py")
    exec(example, names := {})
    assert names["network"].model.solver_name == "reschur"


def test_pypsa_with_quadratic_costs_matches_highs():
    ours, theirs = grid(), grid()
    assert ours.optimize(solver_name="reschur", assign_all_duals=True) == ("ok", "optimal")
    theirs.optimize(solver_name="highs", assign_all_duals=True, **QUIET)
    assert ours.model.solver_name == "reschur" and ours.model.is_quadratic
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert ours.lines_t.mu_upper.abs().max().max() > 1
    for table, column in [
        ("generators_t", "p"),
        ("lines_t", "p0"),
        ("lines_t", "mu_upper"),
        ("buses_t", "marginal_price"),
    ]:
        one, other = (getattr(n, table)[column].to_numpy() for n in (ours, theirs))
        assert one == pytest.approx(other, abs=2e-3)
