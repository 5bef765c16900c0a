"""Statistics and learning."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from scipy.spatial.distance import cdist

from .model import INF, Floats, Model
from .shapes import (
    along_each_axis,
    diagonal,
    eye,
    image_gradient,
    interior_points,
)


def text_features(rng: Generator, documents: int, vocabulary: int) -> sp.sparray:
    """Tf-idf rows of unit length; words follow Zipf's law, and unused ones are dropped."""
    lengths = 5 + rng.lognormal(np.log(30), 0.6, documents).astype(np.int64)
    frequency = 1 / (np.arange(vocabulary) + 3.0) ** 1.1
    words = rng.permutation(vocabulary)[
        rng.choice(vocabulary, lengths.sum(), p=frequency / frequency.sum())
    ]
    owners = np.repeat(np.arange(documents), lengths)
    counts = sp.csc_array((np.ones(words.size), (owners, words)), shape=(documents, vocabulary))
    counts = counts[:, np.unique(words)]
    counts.data = 1 + np.log(counts.data)
    weighted = counts @ diagonal(1 + np.log(documents / np.diff(counts.indptr)))
    return diagonal(1 / np.sqrt(weighted.power(2).sum(axis=1))) @ weighted


def linear_signal(rng: Generator, features: sp.sparray, share: float) -> Floats:
    """The response, of variance 1, of a linear model that uses a share of the features."""
    count = features.shape[1]
    signal = features @ (rng.standard_normal(count) * (rng.random(count) < share))
    return np.asarray(signal / (signal.std() or 1.0))


def lasso(samples: int, rng: Generator) -> Model:
    """Lasso on text with a vocabulary of twice the samples, in the form of the OSQP paper.

    min r'r + penalty sum t  with  r = Xw - b, -t <= w <= t. Feasible at w = 0; never negative.
    """
    features = text_features(rng, samples, 2 * samples)
    count = features.shape[1]
    response = linear_signal(rng, features, 0.1) + 0.3 * rng.standard_normal(samples)
    all_zero_penalty = 2 * np.abs(features.T @ response).max()
    model = Model()
    w = model.variables(count)
    r = model.variables(samples)
    t = model.variables(count, cost=0.01 * all_zero_penalty)
    model.quadratic(2 * eye(samples), r)
    model.equations((features, w), (-eye(samples), r), equal=response)
    model.rows((eye(count), w), (-eye(count), t), upper=0)
    model.rows((eye(count), w), (eye(count), t), lower=0)
    return model


def svm(samples: int, rng: Generator) -> Model:
    """The primal linear support vector machine on text, three samples to a word.

    min 1/2 w'w + sum t  with  y (Xw + b) + t >= 1, t >= 0. Feasible at t = 1; never negative.
    """
    features = text_features(rng, samples, max(2, samples // 3))
    score = linear_signal(rng, features, 0.5) + 0.3 * rng.standard_normal(samples)
    labels = np.where(score > np.quantile(score, 0.6), 1.0, -1.0)
    model = Model()
    w = model.variables(features.shape[1])
    b = model.variables(1)
    t = model.variables(samples, lower=0, cost=1)
    model.quadratic(eye(w.size), w)
    model.rows((diagonal(labels) @ features, w), (labels[:, None], b), (eye(samples), t), lower=1)
    return model


def kernel_svm(samples: int, rng: Generator) -> Model:
    """The dual support vector machine with an RBF kernel, on overlapping clusters.

    min 1/2 a'(yy' * K)a - sum a  with  y'a = 0, 0 <= a <= 10. Feasible at 0, within a box.
    """
    dimension, clusters = 20, 16
    cluster = rng.permutation(samples) % clusters
    points = rng.normal(0, 0.6, (clusters, dimension))[cluster]
    points += rng.standard_normal((samples, dimension))
    labels = (-1.0) ** cluster
    kernel = np.exp(-cdist(points, points, "sqeuclidean") / (dimension * points.var()))
    model = Model()
    a = model.variables(samples, lower=0, upper=10, cost=-1)
    model.quadratic(np.outer(labels, labels) * kernel, a)
    model.equations((labels[None, :], a))
    return model


def tv_denoise(n: int, rng: Generator) -> Model:
    """Anisotropic total variation denoising of an n x n image of discs and squares.

    min 1/2 |x - f|^2 + 0.08 sum (p + q)  with  Dx = p - q, p, q >= 0.
    Feasible at 0; never negative.
    """
    points = interior_points(n, 2)
    image = 0.3 + 0.3 * points[:, 0]
    for shape in range(40):
        distance = np.linalg.norm(points - rng.random(2), ord=2 if shape % 2 else INF, axis=1)
        image[distance < rng.uniform(0.02, 0.15)] = rng.random()
    gradient = image_gradient(n)
    edges = gradient.shape[0]
    model = Model()
    x = model.variables(n * n)
    p = model.variables(edges, lower=0, cost=0.08)
    q = model.variables(edges, lower=0, cost=0.08)
    model.quadratic(eye(n * n), x, image + 0.1 * rng.standard_normal(n * n))
    model.equations((gradient, x), (-eye(edges), p), (eye(edges), q))
    return model


def transport(n: int, rng: Generator) -> Model:
    """Quadratically regularised transport between two clouds of n points in the plane.

    min <C, P> + 5 |P|^2 over plans P >= 0. Both marginals sum to exactly 1, so their product is
    feasible, and one row is redundant.
    """

    def cloud() -> Floats:
        return rng.random((5, 2))[rng.integers(5, size=n)] + rng.normal(0, 0.12, (n, 2))

    def marginal() -> Floats:
        return rng.multinomial(2**40, rng.dirichlet(np.full(n, 5.0))) / 2**40

    distances = cdist(cloud(), cloud(), "sqeuclidean")
    model = Model()
    plan = model.variables(n * n, lower=0, cost=distances / distances.max())
    model.quadratic(10 * eye(n * n), plan)
    for sums in along_each_axis(np.ones((1, n)), eye(n), 2):
        model.equations((sums, plan), equal=marginal())
    return model
