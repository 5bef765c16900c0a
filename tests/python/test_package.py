import dataclasses
import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import reschur
import scipy.sparse as sp

Q, C, A = np.array([[2, 0], [0, 2]]), np.array([-4, 0]), np.array([[1, 1]])


def small(**changes):
    return reschur.Problem(Q, C, A, 1, 1, 0).replace(**changes)


@pytest.fixture
def generated(run, tmp_path):
    def make(name, n):
        run("generate", name, "--n", n, "-o", "m.qps")
        return reschur.read(tmp_path / "m.qps")

    return make


@pytest.mark.parametrize("dtype", [np.int8, np.uint64, np.float32, ">f8", np.longdouble, object])
@pytest.mark.parametrize(
    "layout", [np.asfortranarray, lambda m: np.repeat(m, 2, 1)[:, ::2], np.ndarray.tolist]
)
def test_dense_data_of_any_type_and_layout(dtype, layout):
    result = reschur.solve_qp(
        layout(Q.astype(dtype)), C[:, None], layout(A.astype(dtype)), [1], [1], 0
    )
    assert result.status == "optimal"
    assert np.r_[result.x, result.y, result.z] == pytest.approx([1, 0, -2, 0, 2], abs=1e-7)


@pytest.mark.parametrize(
    "kind",
    [
        sp.csr_matrix,
        sp.csc_array,
        sp.coo_array,
        sp.lil_matrix,
        sp.dok_array,
        sp.dia_matrix,
        sp.bsr_array,
    ],
)
def test_every_sparse_format(kind):
    assert reschur.solve_qp(kind(Q), C, kind(A), 1, 1, 0).objective == pytest.approx(-3)


def test_repeated_entries_add_without_overflow():
    repeated = sp.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert reschur.solve_qp(repeated, [-200]).x == pytest.approx([1])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"c": [1, np.nan]}, "the cost of variable 1 is nan"),
        ({"c": [1j, 0]}, "c must hold real numbers"),
        ({"c": np.eye(2)}, "one dimension"),
        ({"lower": [0, 0, 0]}, "needs 2 entries"),
        ({"A": np.ones((1, 3))}, "c has 2 entries"),
        ({"A": None}, "no A"),
        ({"Q": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"Q": -Q}, "not convex"),
    ],
)
def test_bad_data_raises(changes, cause):
    with pytest.raises(reschur.Error, match=cause):
        reschur.Solver(small(**changes)).solve()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lower": [0, np.nan]}, "the lower bound of variable 1 is nan"),
        ({"lower": np.inf}, "the lower bound of variable 0 is inf"),
        ({"row_upper": -np.inf}, "the upper bound of row 0 is -inf"),
        ({"c": [np.inf, 0]}, "the cost of variable 0 is inf"),
        ({"constant": np.nan}, "constant is nan"),
        ({"upper": [1, 2, 3]}, "needs 2 entries"),
        ({"column_names": ["x"]}, "column_names has 1 entries"),
        ({"A": [[1, np.inf]]}, "the entry of A for row 0 and variable 1 is inf"),
        ({"Q": [[1, 0], [0, np.nan]]}, "the entry of Q"),
        ({"Q": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"Q": [[1, 2], [2, 1]]}, "not convex"),
        ({"maximize": True}, "not concave"),
    ],
)
def test_a_bad_update_is_refused_and_changes_nothing(changes, cause):
    solver, untouched = reschur.Solver(small()), reschur.Solver(small())
    solver.solve()
    untouched.solve()
    with pytest.raises(reschur.Error, match=cause):
        solver.update(**{"c": [0, -4], **changes})
    result, expected = solver.solve(), untouched.solve()
    assert result.x == pytest.approx([1, 0], abs=1e-7)
    assert result.totals["ip_iterations"] == expected.totals["ip_iterations"]


@pytest.mark.parametrize("changes", [{"c": [np.nan, 0]}, {"upper": -np.inf}, {"lower": [0, 0, 0]}])
def test_a_later_update_is_refused_too(changes):
    solver = reschur.Solver(small())
    solver.update(c=[0, -4])
    with pytest.raises(reschur.Error):
        solver.update(**changes)
    solver.update(upper=[1, 0.75], lower=None)
    assert solver.solve().x == pytest.approx([0.25, 0.75], abs=1e-7)


def test_a_problem_has_its_own_copies_and_a_solve_sees_changes_to_them():
    q, c = sp.csc_matrix(Q, dtype=float), C.astype(float)
    solver = reschur.Solver(reschur.Problem(q, c))
    q.data[:], c[:] = 0, 0
    assert isinstance(solver.problem.Q, sp.csc_array)
    assert solver.solve().x == pytest.approx([2, 0], abs=1e-7)
    solver.problem.Q.data[0] = 4
    assert solver.solve().x == pytest.approx([1, 0], abs=1e-7)
    solver.problem.Q, solver.problem.c = np.eye(2), [0, -3]
    assert solver.solve().x == pytest.approx([0, 3], abs=1e-7)


def test_a_result_has_the_fields_of_its_file(run, root, tmp_path):
    def timeless(steps):
        return [{**step, "seconds": list(step["seconds"])} for step in steps]

    model = root / "examples/portfolio.qps"
    run("solve", model, "--json", "r.json")
    file = json.loads((tmp_path / "r.json").read_text())
    reschur.Solver(reschur.read(model)).solve().config["ipm"].clear()
    result = reschur.Solver(reschur.read(model)).solve()
    assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]
    for name in ("status", "objective", "residuals", "totals", "notes", "config"):
        assert getattr(result, name) == file[name]
    assert timeless(result.iterations) == timeless(file["iterations"])


def test_an_update_is_checked_as_the_configuration_says():
    solver = reschur.Solver(small(), {"ipm.convexity.check": False})
    solver.update(Q=-Q)
    solver.update(Q=Q, lower=2)
    assert solver.solve().status == "primal_infeasible"


def test_a_single_precision_product_is_symmetric_enough():
    random = np.random.default_rng(1)
    factor, weights = random.normal(size=(200, 20)), random.uniform(1, 2, (200, 1))
    product = factor.astype(np.float32).T @ (weights * factor).astype(np.float32)
    assert (product != product.T).any()
    mean = (product.astype(float) + product.T) / 2
    assert reschur.solve_qp(product, -mean.sum(1)).x == pytest.approx(np.ones(20), abs=1e-7)


def test_configuration_from_a_dictionary_or_a_file(root):
    result = reschur.Solver(
        small(), {"ipm": {"max_iterations": 1}, "preconditioner.type": "exact"}
    ).solve()
    assert (result.status, result.iterations[0]["strategy"]) == ("iteration_limit", "exact")
    from_file = reschur.Solver(small(), root / "examples/low_rank.yaml").solve()
    assert from_file.config["preconditioner"]["update_rule"]["rank"] == 100
    with pytest.raises(ValueError, match='did you mean "tolerance"'):
        reschur.Solver(small(), {"ipm": {"tolerence": 1e-3}})


def test_read_gives_names_and_warnings(root):
    problem = reschur.read(root / "examples/portfolio.lp")
    assert problem.column_names[3] == "tech" and problem.Q[3, 2] == 0.04
    with pytest.warns(UserWarning, match="negative upper bound"):
        reschur.read(root / "tests/data/edge/negative_upper_bound.qps")


def test_updates_start_warm(generated):
    solver = reschur.Solver(generated("QPBAND", 200))
    first = solver.solve()
    solver.update(c=solver.problem.c * 1.01, Q=solver.problem.Q * 0.99)
    warm, cold = solver.solve(), solver.solve(warm_start=False)
    for result in (warm, solver.solve(first)):
        assert result.objective == pytest.approx(cold.objective)
        assert result.totals["ip_iterations"] < cold.totals["ip_iterations"]


def test_an_update_rule_in_python(generated):
    def furthest(request):
        assert request.leverage.size == request.weights.size
        return np.argsort(-np.abs(np.log(request.weights / request.seed_weights)))[:9]

    config = {"preconditioner.update_rule.probes": 8}
    result = reschur.Solver(generated("CVXQP1", 100), config, update_rule=furthest).solve()
    assert result.objective == pytest.approx(11590.718)
    assert {step["rank"] for step in result.iterations} == {0, 9}


@pytest.mark.parametrize(
    ("rule", "error"),
    [
        (lambda r: 1 / 0, ZeroDivisionError),
        (lambda r: [-1], reschur.Error),
        (lambda r: ([0], [-1.0]), reschur.Error),
    ],
)
def test_a_faulty_rule_raises(generated, rule, error):
    with pytest.raises(error):
        reschur.Solver(generated("CVXQP1", 100), update_rule=rule).solve()


def test_other_threads_run_and_ctrl_c_is_honoured(generated):
    solver = reschur.Solver(generated("CVXQP3-D", 12000))
    # A shell's background job starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire during the solve if that has let go of the interpreter's lock.
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solver.solve()
    solver.problem = small()
    assert solver.solve().status == "optimal"


def test_solvers_run_side_by_side(generated):
    problem, results = generated("CVXQP3", 1000), []
    threads = [
        threading.Thread(target=lambda: results.append(reschur.Solver(problem).solve()))
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [result.objective for result in results] == pytest.approx([1362828.742] * 3)


@pytest.mark.parametrize("order", ["{mpi}; {solve}", "{solve}; {mpi}"])
def test_it_coexists_with_mpi4py_and_numpys_blas(order, needs_mumps):
    steps = order.format(
        mpi="from mpi4py import MPI",
        solve="c = {'preconditioner.factorization.type': 'mumps'};"
        "r = reschur.solve_qp(m, -m.sum(1), config=c)",
    )
    script = (
        "import numpy as np, reschur; m = np.ones((99, 99)) @ np.eye(99) + np.eye(99);"
        f"{steps}; print(MPI.COMM_WORLD.allreduce(round(np.linalg.norm(r.x) ** 2)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (0, "99\n"), done.stderr
