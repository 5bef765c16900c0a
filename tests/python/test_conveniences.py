import importlib
import pickle
import sys
import warnings

import numpy as np
import pytest
import reschur
import tomllib
from reschur._versions import OLDEST

Q, C, ROW = 2 * np.eye(2), [-4, 0], [[1, 1]]


@pytest.fixture
def portfolio(root):
    return reschur.read(root / "examples/portfolio.qps")


def test_the_version_is_the_projects(root, run):
    assert (
        reschur.__version__
        == tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]
    )
    assert run("-v").stdout == f"reschur {reschur.__version__}\n"


def test_reprs_are_one_telling_line():
    solver = reschur.Solver(reschur.Problem(Q, C, ROW, 1, 1, 0))
    assert "minimise, 2 variables, 1 rows, 2 entries in A, 2 in Q" in repr(solver)
    assert repr(solver.solve()).startswith("<reschur.Result: optimal, objective -3, x = [1. 0.]")
    assert len(repr(reschur.solve_qp(None, np.ones(1000), lower=1))) < 150


@pytest.mark.parametrize("name", ["m.lp", "m.mps.gz"])
def test_what_is_written_is_read_back_with_its_names(portfolio, tmp_path, name):
    portfolio.write(tmp_path / name)
    again = reschur.read(tmp_path / name)
    assert (again.Q != portfolio.Q).nnz == 0 and (again.c == portfolio.c).all()
    result = reschur.Solver(again).solve()
    assert (result.column_names, result.row_names) == (portfolio.column_names, portfolio.row_names)


def test_a_callback_sees_each_iteration_and_can_stop(portfolio):
    config, seen = {"preconditioner.type": "direct"}, []
    whole = reschur.Solver(portfolio, config).solve(callback=seen.append)
    assert [step["mu"] for step in seen] == [step["mu"] for step in whole.iterations]
    solver = reschur.Solver(portfolio, config)
    stopped = solver.solve(callback=lambda step: step["iteration"] == 1)
    assert (stopped.status, stopped.totals["ip_iterations"]) == ("interrupted", 1)
    with pytest.raises(ZeroDivisionError):
        solver.solve(callback=lambda step: 1 / 0)
    assert solver.solve().status == "optimal"


def test_a_pickled_solver_keeps_its_settings_and_starts_warm(portfolio):
    config = {"preconditioner": {"type": "direct"}}
    solver = reschur.Solver(portfolio, config)
    cold = solver.solve()
    config["preconditioner"]["type"] = "exact"
    copy, result = pickle.loads(pickle.dumps((solver, cold)))
    warm = copy.solve()
    assert (result.x == cold.x).all() and warm.config == cold.config
    assert warm.objective == pytest.approx(cold.objective)
    assert 2 * warm.totals["ip_iterations"] <= cold.totals["ip_iterations"]


def test_four_positional_arguments_keep_their_meaning_with_a_warning():
    with pytest.warns(UserWarning, match="G= and h="):
        assert reschur.solve_qp(Q, C, ROW, [1]).x == pytest.approx([2, 0], abs=1e-6)
    with warnings.catch_warnings(action="error"):
        reschur.solve_qp(Q, C, ROW, 1, 1)
        reschur.solve_qp(Q, C, ROW, 1, row_upper=1)
        reschur.solve_qp(Q, C, ROW, row_lower=1)


def test_the_names_of_qpsolvers():
    assert reschur.solve_qp(Q, C, G=ROW, h=[1]).x == pytest.approx([1.5, -0.5])
    result = reschur.solve_qp(Q, C, A=[[1, -1]], b=0, G=ROW, h=1, lb=0, ub=[1, 1])
    assert result.x == pytest.approx([0.5, 0.5]) and result.y == pytest.approx([-2, -1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"G": ROW}, "G and h must both"),
        (
            {"G": ROW, "h": [1, 2]},
            r"h has the shape \(2,\), but needs 1 entries, one for each row of G",
        ),
        ({"G": [[1, 2, 3]], "h": 1}, r"G has the shape \(1, 3\), but c has 2 entries"),
        ({"b": 1}, "no A"),
        ({"lb": 0, "lower": 0}, "lower and lb cannot both"),
        ({"ub": [1, 2, 3]}, r"ub has the shape \(3,\)"),
        ({"constant": "x"}, "constant must be"),
    ],
)
def test_errors_name_the_argument(arguments, cause):
    with pytest.raises(reschur.Error, match=cause):
        reschur.solve_qp(Q, C, **arguments)


def test_lists_and_none_mean_what_they_do_in_yaml(portfolio, tmp_path):
    file = tmp_path / "same.yaml"
    file.write_text(
        "{dump: null, plugins: null, ipm: null, preconditioner.candidates: [low_rank, direct]}"
    )
    expected = reschur.Solver(portfolio, file).solve().config
    for kind in (list, tuple, np.array):
        names = {"candidates": kind(["low_rank", "direct"])}
        config = {"dump": None, "plugins": None, "ipm": None, "preconditioner": names}
        assert reschur.Solver(portfolio, config).solve().config == expected
    with pytest.raises(reschur.Error, match="dump: a list is not allowed"):
        reschur.Solver(portfolio, {"dump": ["here"]})


@pytest.mark.parametrize("name", ["Q", "c", "A", "row_upper", "lower"])
def test_a_masked_entry_is_refused_by_its_place(name):
    data = {"Q": Q, "c": C, "A": ROW, "row_upper": [1], "lower": [0, 0]}
    data[name] = np.ma.array(data[name], float)
    assert reschur.solve_qp(**data).x == pytest.approx([1, 0])
    data[name][(0,) * data[name].ndim] = np.ma.masked
    for value in (data[name], list(data[name])):
        with pytest.raises(reschur.Error, match=rf"^{name}\[0(, 0)?\] is masked"):
            reschur.solve_qp(**{**data, name: value})


def test_labels_of_any_type_become_names():
    solver = reschur.Solver(reschur.Problem(Q, C, ROW, 1, 1, column_names=np.arange(7, 9)))
    solver.problem.row_names = [2024]
    result = solver.solve()
    assert (result.column_names, result.row_names) == (["7", "8"], ["2024"])


def test_the_habits_of_other_solvers_are_taken_or_answered():
    ipm = reschur.solve_qp(Q, C, config={"threads": 1}, eps=1e-6, time_limit=5).config["ipm"]
    assert (ipm["tolerance"], ipm["time_limit"]) == (1e-6, 5)
    solver = reschur.Solver(reschur.Problem(Q, C), max_iter=30)
    solver.update(lb=[0, 1], ub=1.5)
    assert solver.solve().x == pytest.approx([1.5, 1])
    with pytest.raises(TypeError, match="no 'q': the costs are c"):
        solver.update(q=C)
    for key, meant in [
        ("eps", "tolerance"),
        ("ipm.eps", "tolerance"),
        ("time_limit", "time_limit"),
    ]:
        with pytest.raises(reschur.Error, match=f'did you mean "ipm.{meant}"'):
            reschur.solve_qp(Q, C, config={key: 1e-6})
    with pytest.raises(reschur.Error, match="one triangle"):
        reschur.solve_qp([[2, 1], [0, 2]], C)


@pytest.mark.parametrize("package", OLDEST)
def test_a_tool_that_is_too_old_is_named_with_the_declared_version(root, monkeypatch, package):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    (oldest,) = [requirement.split(">=")[1] for requirement in extras[package]]
    monkeypatch.setattr(importlib.import_module(package), "__version__", "0.1.2")
    monkeypatch.delitem(sys.modules, f"reschur.{package}", raising=False)
    with pytest.raises(ImportError, match=f"needs {package} {oldest} or later, not 0.1.2"):
        importlib.import_module(f"reschur.{package}")
