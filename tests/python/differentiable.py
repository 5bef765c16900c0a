"""Problems whose optimum is smooth in the data, and known by construction."""

import numpy as np
import reschur
import scipy.sparse as sp

PARTS = ("Q", "c", "A", "row_lower", "row_upper", "lower", "upper")


def _bounds(rng, values, most_active):
    """Bounds around the values, and multipliers. Each has a clear slack or a clear multiplier."""
    size = values.size
    kinds = rng.choice(["slack", "free", "lower", "upper", "equal"], size, p=[0.3, 0.1, *[0.2] * 3])
    kinds[np.cumsum(~np.isin(kinds, ["slack", "free"])) > most_active] = "slack"
    lower = np.where(np.isin(kinds, ["lower", "equal"]), values, values - rng.uniform(0.5, 2, size))
    upper = np.where(np.isin(kinds, ["upper", "equal"]), values, values + rng.uniform(0.5, 2, size))
    lower[(kinds == "free") | (kinds == "upper") & (rng.random(size) < 0.5)] = -np.inf
    upper[(kinds == "free") | (kinds == "lower") & (rng.random(size) < 0.5)] = np.inf
    signs = (
        (kinds == "lower")
        - 1.0 * (kinds == "upper")
        + (kinds == "equal") * rng.choice([-1, 1], size)
    )
    return lower, upper, signs * rng.uniform(0.5, 2, size)


def planted(rng, n, m, density=1.0, maximize=False):
    """A problem and its x. Row i alone has variable i for its largest entry, and those are between
    their bounds, so the active rows and bounds are independent."""
    roots = sp.random_array((n, n), density=density, rng=rng, data_sampler=rng.standard_normal)
    q = roots.T @ roots / max(1, n * density) + sp.diags_array(rng.uniform(0.5, 2, n))
    a = sp.random_array((m, n), density=density, rng=rng, data_sampler=rng.standard_normal)
    a = a / max(1, n * density) + 3 * sp.eye_array(m, n)
    x = rng.standard_normal(n)
    row_lower, row_upper, y = _bounds(rng, a @ x, m)
    lower, upper, z = np.hstack([_bounds(rng, x[:m], 0), _bounds(rng, x[m:], n)])
    sign = -1 if maximize else 1
    c = a.T @ y + z - q @ x
    data = (sign * (q + q.T) / 2, sign * c, a, row_lower, row_upper, lower, upper)
    return reschur.Problem(*data, maximize=maximize), x


def direction(rng, problem, name):
    """A change in that part, as a dictionary. An equality's two sides move together."""
    value = getattr(problem, name)
    if name in ("Q", "A"):
        change = sp.csc_array(value, copy=True)
        change.data = rng.standard_normal(change.nnz)
        return {name: (change + change.T) / 2 if name == "Q" else change}
    change = np.where(np.isfinite(value), rng.standard_normal(value.size), 0)
    if name == "c":
        return {name: change}
    other = name.replace("lower", "upper") if "lower" in name else name.replace("upper", "lower")
    return {name: change, other: np.where(value == getattr(problem, other), change, 0)}


def moved(problem, change, step):
    return problem.replace(
        **{name: getattr(problem, name) + step * change[name] for name in change}
    )


def slope(gradient, change):
    return sum((getattr(gradient, name) * change[name]).sum() for name in change)


def whole(point):
    return np.r_[point.x, point.y, point.z]


def dense_batch(rng, count, n=4, m=3):
    """Arguments that all have a batch axis. No two bounds meet, so each can move alone."""
    problems = [planted(rng, n, m)[0] for _ in range(count)]
    data = {name: [getattr(problem, name) for problem in problems] for name in PARTS}
    data |= {name: [matrix.toarray() for matrix in data[name]] for name in "QA"}
    data = {name: np.array(values) for name, values in data.items()}
    for lower, upper in (("row_lower", "row_upper"), ("lower", "upper")):
        data[lower] = np.maximum(data[lower], -99)
        data[upper] = np.minimum(data[upper] + (data[lower] == data[upper]), 99)
    return data
