"""Families that no constant or rule of the solver was tuned on.

They show what to expect on a new problem, and do so only for as long as nobody tunes on them.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.spatial import cKDTree

from .model import Model
from .shapes import (
    along_each_axis,
    bumps,
    diagonal,
    eye,
    image_gradient,
    interior_points,
    kron,
    placement,
    tridiagonal,
)


def radiotherapy(n: int, rng: Generator) -> Model:
    """Intensities of seven beams of n x n rays through n^3 voxels, for an even dose in a tumour.

    Healthy tissue pays for the square of its excess over a limit. Feasible with the beams off, and
    never negative.
    """
    points = interior_points(n, 3) - 0.5
    beams = []
    for angle in 2 * np.pi * (np.arange(7) + rng.uniform(0, 0.3, 7)) / 7:
        across = points[:, 1] * np.cos(angle) - points[:, 0] * np.sin(angle)
        depth = points[:, 0] * np.cos(angle) + points[:, 1] * np.sin(angle)
        place = (n - 1.001) * (across / np.sqrt(2) + 0.5)
        ray, beyond = place.astype(np.int64) * n + np.arange(n**3) % n, place % 1
        shares = placement(ray, n * n) @ diagonal(1 - beyond)
        shares += placement(ray + n, n * n) @ diagonal(beyond)
        beams.append(diagonal(np.exp(-1.5 * (depth + 0.5))) @ shares.T)
    dose = sp.hstack(beams, format="csr")
    tumour = np.linalg.norm(points - rng.uniform(-0.1, 0.1, 3), axis=1) < 0.25
    limits = np.where(bumps(rng, points + 0.5) > 0.3, 10.0, 30.0)[~tumour]
    inside, outside, changes = int(tumour.sum()), limits.size, image_gradient(n)
    model = Model()
    rays = model.variables(7 * n * n, 0, 40)
    received, excess = model.variables(inside, upper=66), model.variables(outside, lower=0)
    model.quadratic(0.05 * kron(eye(7), changes.T @ changes), rays)
    model.quadratic(10 * eye(inside), received, 60)
    model.quadratic(eye(outside), excess)
    model.equations((dose[tumour], rays), (-eye(inside), received))
    model.rows((dose[~tumour], rays), (-eye(outside), excess), upper=limits)
    return model


def convex_fit(samples: int, rng: Generator) -> Model:
    """Values and slopes of a function of four inputs, convex between each sample and 20 neighbours.

    Feasible at 0, and never negative.
    """
    inputs, neighbours = 4, 20
    points = rng.uniform(-1, 1, (samples, inputs))
    own = np.repeat(np.arange(samples), neighbours)
    other = cKDTree(points).query(points, neighbours + 1)[1][:, 1:].ravel()
    columns = (inputs * own[:, None] + np.arange(inputs)).ravel()
    steps = diagonal(points[other] - points[own]) @ placement(columns, samples * inputs).T
    rises = kron(eye(own.size), np.ones((1, inputs))) @ steps
    model = Model()
    values, slopes = model.variables(samples), model.variables(samples * inputs)
    model.quadratic(eye(samples), values, (points**2).sum(axis=1) + rng.normal(0, 0.3, samples))
    model.quadratic(1e-3 * eye(slopes.size), slopes)
    differences = (placement(other, samples) - placement(own, samples)).T
    model.rows((differences, values), (-rises, slopes), lower=0)
    return model


def charging(cars: int, rng: Generator) -> Model:
    """Charging of cars over 96 quarter hours, which levels the load of feeders and of the town.

    An even rate over each car's stay is feasible, and the objective is never negative.
    """
    periods, feeders = 96, max(2, cars // 40)
    stays = rng.integers(16, 48, cars)
    car = np.repeat(np.arange(cars), stays)
    since_arrival = np.arange(car.size) - np.repeat(np.cumsum(stays) - stays, stays)
    period = (rng.normal(70, 12, cars).astype(np.int64)[car] + since_arrival) % periods
    even = rng.uniform(1, 5, cars)
    loads = placement(rng.integers(feeders, size=cars)[car] * periods + period, feeders * periods)
    homes = np.outer(rng.uniform(20, 60, feeders), 1.5 + np.sin(np.arange(periods) / 15 + 3))
    peaks = (homes + (loads @ even[car]).reshape(homes.shape)).max(axis=1)
    model = Model()
    rates, town = model.variables(car.size, 0, 11), model.variables(periods)
    feeder = model.variables(homes.size, upper=np.repeat(1.02 * peaks, periods))
    model.quadratic(0.01 * eye(car.size), rates)
    model.quadratic(0.1 * eye(homes.size), feeder)
    model.quadratic(eye(periods) / feeders, town)
    model.equations((placement(car, cars), rates), equal=even * stays)
    model.equations((eye(homes.size), feeder), (-loads, rates), equal=homes)
    model.equations((kron(np.ones((1, feeders)), eye(periods)), feeder), (-eye(periods), town))
    return model


def heating(n: int, rng: Generator) -> Model:
    """Heating of a plate of n x n bilinear elements over n implicit steps, after a moving target.

    Feasible at 0, and never negative.
    """
    h, points = 1 / (n + 1), interior_points(n, 2)
    line_mass = tridiagonal(n, 4, 1) * h / 6
    mass = kron(line_mass, line_mass)
    stiffness = 0.05 * sum(along_each_axis(tridiagonal(n, 2, -1) / h, line_mass, 2))
    times = np.arange(1, n + 1) / n
    target = np.outer(np.sin(np.pi * times), bumps(rng, points))
    target += np.outer(times, bumps(rng, points))
    masses = kron(eye(n), mass)
    model = Model()
    heat, power = model.variables(n**3), model.variables(n**3, -4, 4)
    model.quadratic(n * n * masses, heat, target)
    model.quadratic(1e-3 * n * n * masses, power)
    steps = kron(n * (eye(n) - eye(n, -1)), mass) + kron(eye(n), stiffness)
    model.equations((steps, heat), (-masses, power))
    return model
