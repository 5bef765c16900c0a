"""Other solvers read the files that we write as the same model."""

import re
import subprocess

import highspy
import numpy as np
import pytest
import reschur
import scipy.sparse as sp


def read_with_highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("small_matrix_value", 1e-12)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    return solver


def assert_highs_reads(path, problem):
    solver = read_with_highs(path)
    status, stand_in = solver.getColByName("~constant")
    if status == highspy.HighsStatus.kOk:
        _, cost, lower, upper, entries = solver.getCol(stand_in)
        assert (lower, upper, entries) == (1, 1, 0)
        solver.deleteCols(1, np.array([stand_in]))
        solver.changeObjectiveOffset(cost)
    model = solver.getModel()
    lp, hessian = model.lp_, model.hessian_
    assert (lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize) == (
        problem.constant,
        problem.maximize,
    )
    np.testing.assert_array_equal(lp.col_cost_, problem.c)
    np.testing.assert_array_equal([lp.col_lower_, lp.col_upper_], [problem.lower, problem.upper])
    np.testing.assert_array_equal(lp.row_lower_, problem.row_lower)
    np.testing.assert_array_equal(lp.row_upper_, problem.row_upper)
    for theirs, ours in ((lp.a_matrix_, problem.A), (hessian, sp.tril(problem.Q))):
        arrays = (theirs.value_, theirs.index_, theirs.start_)
        matrix = sp.csc_array(arrays if theirs.value_ else ours.shape, shape=ours.shape)
        assert (matrix != ours).nnz == 0


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize(
    ("name", "n"), [("CVXQP3-D", 60), ("STCQP2", 65), ("MOSARQP1", 64), ("QPBAND", 40)]
)
def test_highs_reads_a_generated_model(run, tmp_path, name, n, extension):
    run("generate", name, "--n", n, "-o", "original.qps")
    run("convert", "original.qps", f"written.{extension}")
    assert_highs_reads(tmp_path / f"written.{extension}", reschur.read(tmp_path / "original.qps"))


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize("name", ["maximise_concave", "negative_upper_bound", "all_fixed"])
@pytest.mark.filterwarnings("ignore:.*negative upper bound")
def test_highs_reads_senses_constants_and_bounds(run, root, tmp_path, name, extension):
    original = root / f"tests/data/edge/{name}.qps"
    run("convert", original, f"written.{extension}")
    assert_highs_reads(tmp_path / f"written.{extension}", reschur.read(original))


def highs(path):
    solver = read_with_highs(path)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def number_printed(pattern, *command):
    text = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    found = re.search(pattern, text, re.MULTILINE)
    assert found, text
    return float(found[1])


def glpk(path):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    return number_printed(r"^s bas \d+ \d+ f f (\S+)", "glpsol", form, path, "-w", "/dev/stdout")


def cbc(path):
    return number_printed(r"^Optimal objective (\S+)", "cbc", path, "-solve")


def with_names(names):
    """Each name is a variable, and a row that holds that variable at 1 or more."""
    lines = ["ROWS", " N cost", *(f" G {name}" for name in names), "COLUMNS"]
    lines += [f" {name} cost 1 {name} 1" for name in names]
    lines += ["RHS", *(f" set {name} 1" for name in names)]
    lines += ["BOUNDS", *(f" LO set {name} -1" for name in names), "ENDATA"]
    return "\n".join(lines), len(names)


# The text of each model, and its optimum.
LINEAR = {
    "ranges": ("min x - y\nst\n a: -2 <= x <= 7\n b: 0.1 <= x + y <= 4\nbounds\n x free\nend", -8),
    "constant": ("min 2 x - 7.5\nst\n r: x >= 1\nend", -5.5),
    "maximum": ("max 3 x + 1\nst\n r: 1 <= x <= 4\nend", 13),
    "no_rows": ("min x - y\nbounds\n x >= -3\n -inf <= y <= -1\nend", -2),
    "no_costs": ("min\nst\n r: x + y = 1\nend", 0),
    "idle_parts": (
        "min x + f\nst\n r: x >= -1\n open: x >= -inf\n none: 0 x <= 1\n"
        "bounds\n x free\n f = 2\n idle <= 4\nend",
        1,
    ),
    "keywords": with_names(["e1", "E", "st", "End", "free", "bound", "rhs", "name", "inflow"]),
    "characters": with_names(["café", "x[1]", "a:b", "2nd", "-", "(a)", "a#b", "n" * 200]),
}
QUADRATIC = "min - 3 x - 3 y + [ 2 x^2 + 2 x*y + 2 y^2 ]/2 + 10\nst\n r: -1 <= x + y <= 1\nend"


def converted(run, folder, text, extension):
    (folder / "original").write_text(text, encoding="utf-8")
    done = run("convert", "original", f"written.{extension}")
    assert done.returncode == 0, done.stderr
    return folder / f"written.{extension}", done.stderr


@pytest.mark.parametrize("extension", ["mps", "lp"])
@pytest.mark.parametrize("name", LINEAR)
def test_other_solvers_find_the_optimum(run, solve, tmp_path, name, extension):
    text, optimum = LINEAR[name]
    path, warnings = converted(run, tmp_path, text, extension)
    lacks_support = (name, extension) == ("maximum", "mps")
    assert ("CBC ignores and GLPK refuses" in warnings) == lacks_support
    for solver in [highs] if lacks_support else [highs, glpk, cbc]:
        assert solver(path) == pytest.approx(optimum), solver.__name__
    assert solve(path)["objective"] == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize(("solver", "extension"), [(highs, "mps"), (highs, "lp"), (cbc, "mps")])
def test_other_solvers_find_a_quadratic_optimum(run, tmp_path, solver, extension):
    assert solver(converted(run, tmp_path, QUADRATIC, extension)[0]) == pytest.approx(7.75)
