"""Seeded batches of QPs with rows Gx <= h. Each Q is definite, and zero is feasible."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from .model import Floats
from .shapes import bumps, eye, image_gradient, interior_points


class Batch(NamedTuple):
    """A matrix has a batch axis, or is shared."""

    q: Any
    c: Floats
    g: Any
    h: Floats


def gaussian(n: int, rows: int, is_shared: bool, count: int, rng: Generator) -> Batch:
    """Ridge regressions on as many samples as variables, under random rows."""
    matrices = 1 if is_shared else count
    samples = rng.normal(0, n**-0.5, (matrices, n, n))
    q = np.einsum("kij,kil->kjl", samples, samples) + np.eye(n) / 10
    g = rng.normal(size=(matrices, rows, n))
    c, h = rng.normal(size=(count, n)), rng.uniform(0.1, 1.1, (count, rows))
    return Batch(q[0], c, g[0], h) if is_shared else Batch(q, c, g, h)


def images(side: int, count: int, rng: Generator) -> Batch:
    """Noisy pictures are smoothed, and no pixel may rise far above its neighbour."""
    differences, pixels = sp.csr_array(image_gradient(side)), interior_points(side, 2)
    noisy = [rng.normal(bumps(rng, pixels), 0.3) for _ in range(count)]
    rises = rng.uniform(0.1, 0.3, (count, differences.shape[0]))
    q = sp.csr_array(differences.T @ differences + eye(side * side))
    return Batch(q, -np.array(noisy), differences, rises)


# With the number of problems.
BATCHES: dict[str, tuple[int, Callable[[int, Generator], Batch]]] = {
    "tiny": (3000, partial(gaussian, 10, 15, False)),
    "own_matrices": (128, partial(gaussian, 80, 120, False)),
    "shared_matrices": (256, partial(gaussian, 150, 200, True)),
    "images": (32, partial(images, 40)),
    "one_large": (1, partial(images, 120)),
}
