"""Another solver reads the files that we write as the same model."""

import highspy
import numpy as np
import pytest
import reschur
import scipy.sparse as sp


def assert_highs_reads(path, problem):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("small_matrix_value", 1e-12)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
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
