"""solve_batch: each answer and each gradient is that of the problem alone."""

import os
import pickle
import signal
import threading

import numpy as np
import pytest
import reschur
import scipy.sparse as sp
from differentiable import PARTS, dense_batch, direction, moved, planted

RANKS = {name: 2 if name in "QA" else 1 for name in PARTS}


def alone(data, k, **options):
    own = {name: part[k] if part.ndim > RANKS[name] else part for name, part in data.items()}
    solver = reschur.Solver(reschur.Problem(**own, **options))
    return solver, solver.solve()


def sparse_batch(seed, count, n=300):
    rng = np.random.default_rng(seed)
    problem, _ = planted(rng, n, n // 3, 3 / n)
    problems = [moved(problem, direction(rng, problem, "A"), 0.01) for _ in range(count)]
    data = {name: getattr(problem, name) for name in PARTS}
    costs = problem.c + 0.01 * rng.standard_normal((count, n))
    return data | {"A": [one.A for one in problems], "c": costs}


@pytest.mark.parametrize("seed", range(12))
def test_any_parts_may_be_shared(seed):
    rng = np.random.default_rng(seed)
    count, (n, m), maximize = rng.choice([1, 3, 9]), [(5, 3), (60, 20)][seed % 2], seed % 3 == 0
    data = {name: part[0] for name, part in dense_batch(rng, 1, n, m).items()}
    for name in {"c", *rng.choice(PARTS, 3)}:
        noise = 0.05 * rng.standard_normal((count, *data[name].shape))
        data[name] = data[name] + (noise @ noise.swapaxes(1, 2) if name == "Q" else noise)
    data |= {name: -data[name] for name in "Qc" if maximize}
    data["c"].flags.writeable = False
    batch = reschur.solve_batch(**data, constant=np.arange(count), maximize=maximize)
    loss = [rng.standard_normal(part.shape) for part in (batch.x, batch.y, batch.z)]
    gradient, each = batch.adjoint(*loss), []
    for k in range(count):
        solver, result = alone(data, k, constant=k, maximize=maximize)
        assert batch.status[k] == result.status == "optimal"
        for name in ("objective", "x", "y", "z"):
            assert getattr(batch, name)[k] == pytest.approx(getattr(result, name), abs=1e-6)
        each.append(solver.adjoint(*(part[k] for part in loss)))
    assert gradient.differentiable.all()
    for name, part in data.items():
        own = [getattr(one, name) for one in each]
        own = np.array([one.toarray() for one in own] if name in "QA" else own)
        truth = own if part.ndim > RANKS[name] else own.sum(axis=0)
        assert getattr(gradient, name) == pytest.approx(truth, abs=1e-5), name


@pytest.mark.parametrize("form", ["list", "rows", "pair", "shuffled pair", "stack", "dense"])
def test_sparse_matrices_in_every_form(form):
    data = sparse_batch(1, 6, 90)
    each, pattern = data["A"], data["A"][0].tocoo()
    values, order = (
        np.array([one.data for one in each]),
        np.random.default_rng(1).permutation(pattern.nnz),
    )
    shuffled = sp.coo_array(
        (np.ones(order.size), (pattern.row[order], pattern.col[order])), pattern.shape
    )
    dense = np.array([one.toarray() for one in each])
    given, entries = {
        "list": (each, lambda found: [one.data for one in found]),
        "rows": ([one.tocsr() for one in each], lambda found: [one.tocsc().data for one in found]),
        "pair": ((each[0], values), lambda found: found),
        "shuffled pair": ((shuffled, values[:, order]), lambda found: found[:, np.argsort(order)]),
        "stack": (sp.coo_array(dense), lambda found: [one.tocsc().data for one in found]),
        "dense": (dense, lambda found: found[:, pattern.row, pattern.col]),
    }[form]
    batch = reschur.solve_batch(**data | {"A": given})
    gradient, in_q = batch.adjoint(x=np.ones(90)), 0
    for k, matrix in enumerate(each):
        solver = reschur.Solver(reschur.Problem(**data | {"A": matrix, "c": data["c"][k]}))
        assert batch.x[k] == pytest.approx(solver.solve().x, abs=1e-5)
        own = solver.adjoint(x=1)
        assert entries(gradient.A)[k] == pytest.approx(own.A.data, abs=1e-4)
        in_q = in_q + own.Q
    assert gradient.Q.nnz == data["Q"].nnz and abs(gradient.Q - in_q).max() < 1e-4


def test_the_names_of_qpsolvers():
    # The nearest point to the origin with x + y + w = b, 2x <= h and w <= 0.
    batch = reschur.solve_batch(
        np.eye(3), np.zeros(3), [1, 1, 1], b=[[4], [6]], G=[[2, 0, 0]], h=[[2], [9]], ub=[9, 9, 0]
    )
    assert batch.x == pytest.approx(np.array([[1, 3, 0], [3, 3, 0]]))
    gradient = batch.adjoint(x=[0, 1, 0])
    assert gradient.b == pytest.approx(np.array([[1], [0.5]]))
    assert gradient.h == pytest.approx(np.array([[-0.5], [0]]))
    assert gradient.ub == pytest.approx([0, 0, -1.5])
    assert gradient.G[0, 0] == pytest.approx(0.5)


@pytest.mark.parametrize("shape", [(4, 3), (60, 20)])
def test_bad_problems_spoil_no_others(shape):
    data = dense_batch(np.random.default_rng(2), 40, *shape)
    sound = reschur.solve_batch(**data)
    data["c"][1, 2] = np.nan
    data["Q"][5] *= -1
    data["Q"][6, 0, 1] += 1
    data["A"][9, 0, 0] = np.inf
    data["lower"][13], data["upper"][13] = 500, 501
    data["Q"][17], data["A"][17], data["lower"][17], data["c"][17] = 0, 0, -np.inf, 1
    data["row_lower"][17], data["row_upper"][17] = -1, 1
    batch = reschur.solve_batch(**data)
    causes = {1: "cost of variable 2", 5: "convex", 6: "symmetric", 9: "inf"}
    assert batch.errors.keys() == causes.keys()
    assert all(cause in batch.errors[k] for k, cause in causes.items()), batch.errors
    assert list(batch.status[[1, 13, 17]]) == ["error", "primal_infeasible", "dual_infeasible"]
    others = np.setdiff1d(np.arange(40), [*causes, 13, 17])
    assert batch.x[others] == pytest.approx(sound.x[others], abs=1e-7)
    gradient = batch.adjoint(x=batch.x)
    assert list(np.flatnonzero(gradient.differentiable)) == list(others)
    assert gradient.reasons[13] == ("no_optimum",) and not gradient.A[[1, 9, 13]].any()
    assert gradient.Q[others] == pytest.approx(sound.adjoint(x=sound.x).Q[others], abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": np.ones((2, 4))}, "row_lower is for 3 problems, but c is for 2"),
        ({"lower": np.ones((3, 5))}, r"lower has the shape \(3, 5\), but needs \(4,\)"),
        ({"Q": np.ones((3, 4, 5))}, r"Q has matrices of the shape \(4, 5\)"),
        ({"Q": -np.eye(4)}, "convex"),
        ({"upper": np.full(4, np.nan)}, "variable 0"),
        ({"A": [sp.eye_array(3, 4, k=k) for k in (0, 0, 1)]}, r"A\[2\] has another pattern"),
        ({"A": (sp.eye_array(3, 4), np.ones((3, 2)))}, r"its pattern needs \(3,\)"),
        ({"warm_start": (np.ones((2, 4)), None, None)}, "x is for 2 problems, not 3"),
        ({"config": {"dump": "systems"}}, "a batch's systems cannot be dumped"),
    ],
)
def test_a_fault_of_the_whole_batch_raises(changes, message):
    with pytest.raises(reschur.Error, match=message):
        reschur.solve_batch(**dense_batch(np.random.default_rng(3), 3) | changes)


def test_a_sparse_batch_shares_its_factor_and_repeats_on_any_threads():
    data = sparse_batch(4, 20)
    data["A"] = data["A"][0]
    batches = [reschur.solve_batch(**data, config={"threads": threads}) for threads in (1, 2, 5)]
    gradients = [batch.adjoint(x=data["c"]) for batch in batches]
    assert (batches[0].status == "optimal").all()
    assert (batches[0].rung == "kept_factor").sum() == 15
    assert gradients[0].totals["factorizations"] < 10
    for batch, gradient in zip(batches, gradients, strict=True):
        assert np.array_equal(batch.x, batches[0].x) and np.array_equal(batch.y, batches[0].y)
        assert np.array_equal(gradient.A.data, gradients[0].A.data)


def test_a_batch_starts_from_an_earlier_one():
    data, steps = sparse_batch(5, 6), []
    first = reschur.solve_batch(**data | {"c": data["c"] * np.c_[[np.nan, 1, 1, 1, 1, 1]]})
    data["c"] = data["c"] + 1e-4
    cold = reschur.solve_batch(**data, callback=steps.append)
    warm = reschur.solve_batch(**data, warm_start=pickle.loads(pickle.dumps(first)))
    assert steps and warm.x == pytest.approx(cold.x, abs=1e-5)
    assert list(np.flatnonzero(cold.rung == "cold_start")) == [0, 2, 4]
    assert list(np.flatnonzero(warm.rung == "cold_start")) == [0]


def test_smoothing_gives_linear_programs_a_gradient():
    costs = np.array([[1.0, 1.2], [1, 0.5], [2, 1], [0, 1], [1, 3]])
    batch = reschur.solve_batch(None, costs, [[1, 1]], 1, 1, 0)
    assert batch.adjoint(x=[1, 0]).c == pytest.approx(0, abs=1e-9)
    # x solves  d = μ/x − μ/(1 − x),  where d is the difference of the costs.
    d, barrier = costs[:, 0] - costs[:, 1], 0.1
    x = (d + 2 * barrier - np.hypot(d, 2 * barrier)) / (2 * d)
    slope = -1 / (barrier / x**2 + barrier / (1 - x) ** 2)
    assert batch.adjoint(x=[1, 0], smoothing=barrier).c[:, 0] == pytest.approx(slope, rel=1e-5)


def test_an_empty_batch_and_a_copy():
    batch = reschur.solve_batch(np.eye(2), np.ones((0, 2)))
    assert batch.x.shape == (0, 2) and not batch.adjoint(x=[1, 1]).Q.any()
    with pytest.raises(reschur.Error, match="a copy of a BatchResult cannot be differentiated"):
        pickle.loads(pickle.dumps(batch)).adjoint()


def test_ctrl_c_stops_a_batch_that_has_let_other_threads_run():
    data = sparse_batch(6, 1, 3000)
    data |= {"A": data["A"][0], "c": np.random.default_rng(6).standard_normal((2000, 3000))}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        reschur.solve_batch(**data)
