"""solve_least_squares, against LAPACK, SciPy and planted solutions."""

import itertools

import numpy as np
import pytest
import reschur
import scipy.optimize
import scipy.sparse as sp
from reschur._squares import squares


def with_condition(random, shape, condition):
    left, right = (np.linalg.qr(random.standard_normal((n, min(shape))))[0] for n in shape)
    return left * np.geomspace(1, 1 / condition, min(shape)) @ right.T


def form_of(C, d):
    form = squares(sp.csc_array(C), d)
    return "gram" if form.Q is not None else "rows" if form.sides.size == d.size else "triangle"


@pytest.mark.parametrize(
    ("shape", "condition", "form"),
    [
        ((300, 20), 10, "gram"),
        ((300, 20), 1e4, "triangle"),
        ((300, 20), 1e7, "triangle"),
        ((30, 20), 1e7, "rows"),
        ((900, 200), 1e6, "triangle"),
    ],
)
def test_x_keeps_digits_that_the_normal_equations_would_lose(shape, condition, form):
    random = np.random.default_rng(1)
    C, x = with_condition(random, shape, condition), random.uniform(1, 2, shape[1])
    # A residual costs any method the condition's square.
    d = C @ x + random.standard_normal(shape[0]) / condition
    expected = np.linalg.lstsq(C, d, rcond=None)[0]
    assert form_of(C, d) == form
    for bound, eps in itertools.product((None, expected.min() - 1), (None, 1e-12)):
        result = reschur.solve_least_squares(C, d, lb=bound, eps=eps)
        limit = 1e-12 * condition
        if bound is not None and eps is None:
            # An unpolished end leaves a hundredth of the normal equations' error.
            limit = max(limit, 1e-18 * condition**2)
        assert result.status == "optimal"
        assert np.abs(result.x - expected).max() < limit * np.abs(expected).max()


def test_a_close_fit_is_not_left_to_cancel():
    random = np.random.default_rng(1)
    C, x = random.standard_normal((200, 10)), random.uniform(1, 2, 10)
    d = C @ x + 1e-7 * random.standard_normal(200)
    assert form_of(C, d) == "triangle"
    least = np.linalg.lstsq(C, d, rcond=None)[1][0] / 2
    assert reschur.solve_least_squares(C, d, lb=0).objective == pytest.approx(
        least, rel=1e-6, abs=0
    )


def test_a_full_row_does_not_fill_in():
    n = 50000
    C, d = sp.vstack([sp.identity(n), np.ones((1, n))]), np.r_[np.ones(n), 2 * n + 1]
    assert form_of(C, d) == "rows"
    assert reschur.solve_least_squares(C, d, lb=0).x == pytest.approx(2, rel=1e-8)


@pytest.mark.parametrize("shape", [(60, 15), (15, 60)])
@pytest.mark.parametrize("density", [1, 0.05])
def test_nonnegative_fits_match_scipy(shape, density):
    random = np.random.default_rng(2)
    C = random.standard_normal(shape) * (random.random(shape) < density)
    C[:, 3] = 0
    d = random.standard_normal(shape[0])
    result = reschur.solve_least_squares(sp.csr_matrix(C), d, lower=0)
    assert result.objective == pytest.approx(scipy.optimize.nnls(C, d)[1] ** 2 / 2, abs=1e-8)
    terms = (abs(C.T) @ abs(C) @ result.x).max()
    assert C.T @ (C @ result.x - d) == pytest.approx(result.z, abs=1e-8 * terms)


@pytest.mark.parametrize("condition", [3, 1e5])
def test_a_planted_optimum_comes_back_with_its_multipliers(condition):
    random = np.random.default_rng(3)
    C, A, G = with_condition(random, (50, 12), condition), *random.standard_normal((2, 2, 12))
    x, y, z = np.r_[0, 0, random.uniform(1, 2, 10)], np.array([1, -2, -3, 0]), np.r_[4, 5, [0] * 10]
    y, z = y / condition, z / condition
    d = C @ x - np.linalg.lstsq(C.T, np.vstack([A, G]).T @ y + z, rcond=None)[0]
    given = {"A": A, "b": A @ x, "G": G, "h": G @ x + [0, 1], "lb": 0}
    result = reschur.solve_least_squares(C, d, **given)
    assert result.x == pytest.approx(x, abs=1e-6)
    assert np.r_[result.y, result.z] == pytest.approx(np.r_[y, z], abs=1e-6 / condition)
    again = reschur.solve_least_squares(C, d, **given, warm_start=result)
    assert again.x == pytest.approx(x, abs=1e-6) and again.rung != "none"


def test_an_infeasible_fit_has_a_certificate_for_the_users_rows():
    result = reschur.solve_least_squares(np.ones((1, 2)), [1], A=[[1, 1]], b=-1, lb=0)
    assert result.status == "primal_infeasible" and np.isnan(result.objective)
    assert result.y[0] < 0 and result.z == pytest.approx([-result.y[0]] * 2)


@pytest.mark.parametrize(
    ("C", "d", "given", "message"),
    [
        ([1, 2], [1, 2], {}, "C has the shape .2,., but needs two"),
        (
            np.eye(2),
            [1, 2, 3],
            {},
            "d has the shape .3,., but needs 2 entries, one for each row of C",
        ),
        ([[1, 0], [np.nan, 1]], [1, 2], {}, r"C\[1, 0\] is nan"),
        (np.eye(2), [1, np.inf], {}, r"d\[1\] is inf"),
        (np.eye(2), [1, 2], {"lb": [0, 0, 0]}, "lb has the shape .3,., but needs 2.* of C"),
        (np.eye(2), [1, 2], {"A": [[1, 1, 1]], "b": 1}, "A has the shape .1, 3., but C has 2"),
    ],
)
def test_bad_data_are_named(C, d, given, message):
    with pytest.raises(reschur.Error, match=message):
        reschur.solve_least_squares(C, d, **given)
