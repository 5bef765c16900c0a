"""Runs of related QPs. Each yields a problem, is sent its optimal x, and yields the next."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

import numpy as np
import reschur
import scipy.linalg
import scipy.sparse as sp

from . import build
from .model import Floats, Model
from .shapes import (
    bumps,
    diagonal,
    eye,
    image_gradient,
    interior_points,
    kron,
    laplacian,
    placement,
    tridiagonal,
)

Run = Generator[reschur.Problem, Floats, None]


def growing_costs(family: str, first: float, growth: float, size: int, seed: int) -> Run:
    problem = build(family, size, seed)
    for step in itertools.count():
        yield problem.replace(c=first * growth**step * problem.c)


def moving_floor(size: int, seed: int) -> Run:
    """An obstacle takes on the shape of another."""
    problem, other = build("obstacle3d", size, seed), build("obstacle3d", size, seed + 1)
    for step in itertools.count():
        share = np.sin(0.04 * step) ** 2
        yield problem.replace(lower=problem.lower + share * (other.lower - problem.lower))


def rolling_dispatch(buses: int, seed: int) -> Run:
    """Each offer moves by about 1 %, and demand by 0.2 %."""
    problem, rng = build("dispatch", buses, seed), np.random.default_rng(seed)
    while True:
        level = np.where(problem.row_lower == problem.row_upper, 1 - 0.004 * rng.random(), 1)
        yield problem.replace(
            c=problem.c * rng.normal(1, 0.01, problem.c.size),
            row_lower=level * problem.row_lower,
            row_upper=level * problem.row_upper,
        )


def back_test(assets: int, seed: int) -> Run:
    """Capped mean-variance weights, on five years of returns that move on by a week."""
    rng = np.random.default_rng(seed)
    exposures = np.vstack([rng.normal(1, 0.3, assets), rng.normal(0, 0.3, (12, assets))])
    own_risk = rng.lognormal(np.log(0.012), 0.4, assets)
    window = np.zeros((0, assets))
    while True:
        days = 5 if len(window) else 1260
        returns = 0.008 * rng.standard_t(5, (days, len(exposures))) @ exposures
        window = np.vstack([window[5:], returns + own_risk * rng.standard_t(4, (days, assets))])
        sample = np.cov(window, rowvar=False)
        model = Model()
        x = model.variables(assets, 0, max(0.02, 4 / assets), -0.2 * window.mean(axis=0))
        model.quadratic(9.5 * sample + 0.5 * np.diag(sample.diagonal()), x)
        model.equations((np.ones((1, assets)), x), equal=1)
        yield model.problem()


def controller(hardening: float, masses: int, seed: int) -> Run:
    """A shaken chain of masses in closed loop, with boxed forces and soft limits on positions.

    Springs that harden are linearised about the last plan, so that A changes.
    """
    rng, stages, tick = np.random.default_rng(seed), 30, 0.25
    pushed = placement(np.arange(0, masses - 1, 2), masses)
    (start, pace), plan = rng.uniform(-1, 1, (2, masses)), np.zeros((stages, masses))
    size = stages * masses
    one, earlier = eye(size), kron(eye(stages, -1), eye(masses))

    def first(values: Floats) -> Floats:
        return np.append(values, np.zeros(size - masses))

    while True:
        model = Model()
        force = model.variables(stages * pushed.shape[1], -0.4, 0.4)
        position, speed = model.variables(size), model.variables(size)
        excess = model.variables(size, lower=0, cost=5)
        for weight, part in ((0.1, force), (2, position), (1, speed), (20, excess)):
            model.quadratic(weight * eye(part.size), part)
        about = np.append(start, plan[:-1])
        chain = kron(eye(stages), tridiagonal(masses, 2, -1))
        springs = tick * (chain + diagonal(3 * hardening * about**2))
        model.equations(
            (one - 0.99 * earlier, speed),
            (springs @ earlier, position),
            (-tick * kron(eye(stages), pushed), force),
            equal=first(0.99 * pace) - springs @ first(start) + 2 * tick * hardening * about**3,
        )
        model.equations((one - earlier, position), (-tick * one, speed), equal=first(start))
        model.rows((one, position), (-one, excess), upper=0.7)
        model.rows((one, position), (one, excess), lower=-0.7)
        x = yield model.problem()
        path = x[position].reshape(stages, masses)
        start, pace = path[0], x[speed[:masses]] + rng.normal(0, 0.1, masses)
        plan = np.vstack([path[1:], path[-1]])


def condensed_controller(masses: int, seed: int) -> Run:
    """Such a chain with its states eliminated, so that Q and A are dense."""
    rng, stages, states = np.random.default_rng(seed), 40, 2 * masses
    pushed = placement(np.arange(0, masses - 1, 2), masses).toarray()
    inputs = pushed.shape[1]
    flow = np.zeros((states + inputs, states + inputs))
    flow[:masses, masses:states] = np.eye(masses)
    flow[masses:states, :masses] = -tridiagonal(masses, 2, -1).toarray()
    flow[masses:states, states:] = pushed
    moved, driven = np.hsplit(scipy.linalg.expm(0.5 * flow)[:states], [states])
    powers = [np.linalg.matrix_power(0.99 * moved, k) for k in range(stages + 1)]
    response = sp.csr_array(sum(kron(eye(stages, -k), powers[k] @ driven) for k in range(stages)))
    curvature = response.T @ response + eye(stages * inputs)
    state = rng.uniform(-1, 1, states)
    while True:
        drift, model = np.vstack(powers[1:]) @ state, Model()
        force = model.variables(stages * inputs, -0.5, 0.5, response.T @ drift)
        model.quadratic(curvature, force)
        model.rows((response, force), lower=-6 - drift, upper=6 - drift)
        state = powers[1] @ state + driven @ (yield model.problem())[:inputs]
        state[masses:] += rng.uniform(-0.3, 0.3, masses)


def semilinear(n: int, seed: int) -> Run:
    """Gauss-Newton steps for the control of -Laplace y + 40 y^3 = u, as the target moves."""
    nodes, rng = n**3, np.random.default_rng(seed)
    one, other = (bumps(rng, interior_points(n, 3)) for _ in range(2))
    about = 0.2 * one
    for step in itertools.count():
        model = Model()
        y, u = model.variables(nodes, -0.6, 0.6), model.variables(nodes, -100, 100)
        model.quadratic(eye(nodes), y, np.cos(0.03 * step) * one + np.sin(0.03 * step) * other)
        model.quadratic(1e-5 * eye(nodes), u)
        operator = (n + 1) ** 2 * laplacian(n, 3) + diagonal(120 * about**2)
        model.equations((operator, y), (-eye(nodes), u), equal=80 * about**3)
        about = (yield model.problem())[y]


def reweighted(n: int, seed: int) -> Run:
    """Smooths an image and keeps its edges, by reweighted least squares."""
    rng, gradient = np.random.default_rng(seed), image_gradient(n)
    image = np.clip(3 * bumps(rng, interior_points(n, 2), 30), -0.2, 1.2)
    x = noisy = image + rng.normal(0, 0.1, n * n)
    while True:
        model = Model()
        pixels = model.variables(n * n, 0, 1)
        model.quadratic(eye(n * n), pixels, noisy)
        weights = diagonal(0.3 / np.hypot(gradient @ x, 0.01))
        model.quadratic(gradient.T @ weights @ gradient, pixels)
        x = yield model.problem()


class Kind(NamedTuple):
    start: Callable[[int, int], Run]
    large: int
    small: int


RUNS = {
    "frontier": Kind(partial(growing_costs, "portfolio", 1, 1.05), 10000, 500),
    "lasso_path": Kind(partial(growing_costs, "lasso", 20, 0.93), 2000, 200),
    "load_steps": Kind(partial(growing_costs, "contact", 1, 1.03), 16, 5),
    "moving_floor": Kind(moving_floor, 30, 10),
    "rolling_dispatch": Kind(rolling_dispatch, 500, 30),
    "back_test": Kind(back_test, 1200, 100),
    "controller": Kind(partial(controller, 0), 100, 4),
    "nonlinear_controller": Kind(partial(controller, 0.5), 100, 4),
    "condensed_controller": Kind(condensed_controller, 24, 6),
    "semilinear": Kind(semilinear, 20, 7),
    "reweighted": Kind(reweighted, 250, 30),
}


def changes(old: reschur.Problem, new: reschur.Problem) -> dict[str, object]:
    """The arguments of Solver.update()."""

    def differs(name: str) -> bool:
        unequal = getattr(old, name) != getattr(new, name)
        return bool(unequal.nnz if sp.issparse(unequal) else unequal.any())

    names = ("Q", "c", "A", "row_lower", "row_upper", "lower", "upper")
    return {name: getattr(new, name) for name in names if differs(name)}


def record(name: str, size: int, steps: int, seed: int = 1) -> list[reschur.Problem]:
    """The first problem, and so many more."""
    source = RUNS[name].start(size, seed)
    run = [next(source)]
    for _ in range(steps):
        run.append(source.send(reschur.Solver(run[-1]).solve().x))
    return run
