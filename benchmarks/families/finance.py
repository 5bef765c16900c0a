"""Portfolios."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .model import Model
from .shapes import (
    diagonal,
    eye,
    placement,
)


def portfolio(n: int, rng: Generator) -> Model:
    """Long-only Markowitz with n assets and n/100 factors, as in the OSQP paper.

    min x'Dx + y'y - mu'x  with  y = F'x, sum x = 1, x >= 0. The feasible set is a simplex.
    """
    factors = max(1, n // 100)
    loadings = rng.standard_normal((factors, n)) * (rng.random((factors, n)) < 0.5)
    model = Model()
    x = model.variables(n, lower=0, cost=-rng.standard_normal(n))
    y = model.variables(factors)
    model.quadratic(diagonal(2 * rng.uniform(0, np.sqrt(factors), n)), x)
    model.quadratic(2 * eye(factors), y)
    model.equations((loadings, x), (-eye(factors), y))
    model.equations((np.ones((1, n)), x), equal=1)
    return model


def dense_portfolio(n: int, rng: Generator) -> Model:
    """Mean-variance on the sample covariance of five years of daily returns of n assets.

    The covariance (entries near 1e-4) is shrunk by 5% towards its diagonal. Positions are capped,
    and sector weights and beta stay near those of a benchmark, which is itself feasible.
    """
    days, sectors, styles, risk_aversion = 1260, 11, 8, 10.0
    membership = placement(rng.permutation(n) % sectors, sectors)
    beta = rng.normal(1, 0.3, n)
    returns = (
        np.outer(0.008 * rng.standard_t(5, days), beta)
        + 0.005 * rng.standard_t(5, (days, sectors)) @ membership
        + 0.002 * rng.standard_t(5, (days, styles)) @ rng.standard_normal((styles, n))
        + rng.standard_t(4, (days, n)) * rng.lognormal(np.log(0.012), 0.4, n)
    )
    sample = np.cov(returns, rowvar=False)
    covariance = 0.95 * sample + 0.05 * np.diag(np.diag(sample))
    forecast = 3e-4 * beta + 1e-4 * rng.standard_normal(n)
    benchmark = rng.lognormal(0, 1.2, n)
    benchmark /= benchmark.sum()

    model = Model()
    x = model.variables(n, lower=0, upper=np.maximum(0.02, 1.5 * benchmark), cost=-forecast)
    model.quadratic(risk_aversion * covariance, x)
    model.equations((np.ones((1, n)), x), equal=1)
    weights = membership @ benchmark
    model.rows((membership, x), lower=weights - 0.02, upper=weights + 0.02)
    model.rows((beta[None, :], x), lower=beta @ benchmark - 0.1, upper=beta @ benchmark + 0.1)
    return model
