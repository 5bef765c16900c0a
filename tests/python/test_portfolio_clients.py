"""skfolio and PyPortfolioOpt, as their manuals use them, against Clarabel."""

import numpy as np
import pypfopt
import pytest
import reschur.cvxpy  # noqa: F401
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.optimization import MaximumDiversification, MeanRisk, ObjectiveFunction
from skfolio.preprocessing import prices_to_returns

TIGHT = {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-13, "tol_feas": 1e-13, "max_step_fraction": 0.9}
SOLVERS = (("RESCHUR", {}), ("CLARABEL", TIGHT))
PRICES = load_sp500_dataset().iloc[-500:]
RETURNS = prices_to_returns(PRICES)
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def duals(problem):
    values = [constraint.dual_value for constraint in problem.constraints]
    parts = [part for value in values for part in (value if isinstance(value, list) else [value])]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"objective_function": ObjectiveFunction.MAXIMIZE_RATIO},
        {"objective_function": ObjectiveFunction.MAXIMIZE_UTILITY, "risk_aversion": 5},
        {"l1_coef": 1e-5, "l2_coef": 1e-4, "min_weights": -0.2},
        {"risk_measure": RiskMeasure.STANDARD_DEVIATION, "min_return": 1e-3},
        {"risk_measure": RiskMeasure.SEMI_VARIANCE},
        {"risk_measure": RiskMeasure.SEMI_DEVIATION},
        {"risk_measure": RiskMeasure.CVAR, "max_weights": 0.2},
    ],
    ids=str,
)
def test_skfolios_mean_risk(settings):
    ours, theirs = (
        MeanRisk(solver=name, solver_params=options, save_problem=True, **settings).fit(RETURNS)
        for name, options in SOLVERS
    )
    assert ours.problem_.solver_stats.solver_name == "RESCHUR"
    assert ours.problem_.value == pytest.approx(theirs.problem_.value, rel=1e-7)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-6)
    expected = duals(theirs.problem_)
    assert duals(ours.problem_) == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(
    "make", [MaximumDiversification, lambda **given: MeanRisk(efficient_frontier_size=5, **given)]
)
def test_skfolios_other_models(make):
    ours, theirs = (make(solver=name, solver_params=o).fit(RETURNS) for name, o in SOLVERS)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-4)


def test_skfolios_cap_on_the_variance_is_refused_with_its_cause():
    capped = MeanRisk(ObjectiveFunction.MAXIMIZE_RETURN, max_variance=2e-4, solver="RESCHUR")
    with pytest.raises(Exception, match="failed") as caught:
        capped.fit(RETURNS)
    assert "constraint" in str(caught.value.__cause__) and "cone" in str(caught.value.__cause__)


@pytest.mark.parametrize(
    ("kind", "method", "arguments"),
    [
        ("EfficientFrontier", "max_sharpe", ()),
        ("EfficientFrontier", "min_volatility", ()),
        ("EfficientFrontier", "max_quadratic_utility", (5,)),
        ("EfficientFrontier", "efficient_return", (0.3,)),
        ("EfficientSemivariance", "efficient_return", (0.3,)),
        ("EfficientCVaR", "min_cvar", ()),
    ],
)
def test_pyportfolioopt(kind, method, arguments):
    means = pypfopt.expected_returns.mean_historical_return(PRICES)
    risk = pypfopt.risk_models.sample_cov(PRICES) if kind == "EfficientFrontier" else RETURNS
    ours, theirs = (
        getattr(getattr(pypfopt, kind)(means, risk, solver=name, solver_options=options), method)(
            *arguments
        )
        for name, options in SOLVERS
    )
    assert dict(ours) == pytest.approx(dict(theirs), abs=1e-6)
