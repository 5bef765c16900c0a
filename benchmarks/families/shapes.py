"""Matrices of grids and graphs."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from .model import Floats, Indices, Matrix


def eye(n: int, offset: int = 0) -> sp.sparray:
    return sp.eye_array(n, k=offset, format="csr")


def diagonal(values: ArrayLike) -> sp.sparray:
    return sp.diags_array(np.ravel(np.asarray(values, dtype=float)), format="csr")


def kron(*factors: Matrix) -> sp.sparray:
    product = sp.csr_array(factors[0])
    for factor in factors[1:]:
        product = sp.kron(product, sp.csr_array(factor), format="csr")
    return product


def tridiagonal(n: int, middle: float, side: float) -> sp.sparray:
    return middle * eye(n) + side * (eye(n, 1) + eye(n, -1))


def along_each_axis(active: Matrix, passive: Matrix, axes: int) -> list[sp.sparray]:
    """For each axis, the tensor product of `active` on it and `passive` on the others."""
    return [kron(*(active if a == axis else passive for a in range(axes))) for axis in range(axes)]


def laplacian(n: int, axes: int) -> sp.sparray:
    """The unscaled finite difference Laplacian, with zero boundary values."""
    return sum(along_each_axis(tridiagonal(n, 2, -1), eye(n), axes))


def image_gradient(n: int) -> sp.sparray:
    """Forward differences along both axes of an n x n array."""
    return sp.vstack(along_each_axis((eye(n, 1) - eye(n))[:-1], eye(n), 2))


def interior_points(n: int, axes: int) -> Floats:
    """The interior nodes of a uniform grid on the unit cube, one to a row."""
    return (np.indices((n,) * axes).reshape(axes, -1).T + 1.0) / (n + 1)


def bumps(rng: Generator, points: Floats, count: int = 8) -> Floats:
    """A smooth function of both signs and largest magnitude 1, at points of the unit cube."""
    centres = rng.uniform(0.2, 0.8, (count, points.shape[1]))
    widths = rng.uniform(0.1, 0.2, count)
    heights = rng.uniform(0.6, 1.0, count) * (-1.0) ** np.arange(count)
    values = np.exp(-cdist(points, centres, "sqeuclidean") / (2 * widths**2)) @ heights
    return np.asarray(values / values[np.abs(values).argmax()])


def placement(positions: Indices, count: int) -> sp.sparray:
    """The count x len(positions) matrix whose column j has a 1 in row positions[j]."""
    size = positions.size
    return sp.csr_array((np.ones(size), (positions, np.arange(size))), shape=(count, size))


def incidence(tails: Indices, heads: Indices, nodes: int) -> sp.sparray:
    """Maps flows on arcs to the net outflow of each node."""
    return placement(tails, nodes) - placement(heads, nodes)


def planar_graph(rng: Generator, nodes: int, density: float) -> tuple[Indices, Indices, Floats]:
    """The ends and lengths of the `density * nodes` edges of a connected graph in the plane.

    They are the shortest spanning tree of random points, and further Delaunay edges with a
    preference for short ones. Neighbouring points are about 1 apart.
    """
    points = rng.uniform(0, np.sqrt(nodes), (nodes, 2))
    corners = Delaunay(points).simplices.astype(np.int64)
    sides = np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    tails, heads = np.unique(sides, axis=0).T
    lengths = np.linalg.norm(points[tails] - points[heads], axis=1)
    tree = minimum_spanning_tree(sp.csr_array((lengths, (tails, heads)), shape=(nodes, nodes)))
    in_tree = (tree + tree.T)[tails, heads] > 0
    rank = np.where(in_tree, 0.0, lengths * rng.lognormal(0, 0.7, lengths.size))
    kept = np.sort(np.argsort(rank, kind="stable")[: int(density * nodes)])
    return tails[kept], heads[kept], lengths[kept]
