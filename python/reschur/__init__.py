"""An interior point solver for large sparse convex quadratic programs:

minimise    x'Qx/2 + c'x + constant
subject to  row_lower <= Ax <= row_upper,  lower <= x <= upper
"""

try:
    from ._core import Error
    from ._core import version as __version__
except ImportError as error:
    raise ImportError(
        f"reschur cannot load its compiled part: {error}. A package that was built from source "
        "needs the system libraries that it was built with; on Debian, scripts/setup installs them."
    ) from error

from ._batch import BatchResult, solve_batch
from ._config import UpdateRequest
from ._conflict import Conflict
from ._derivatives import Derivative, Gradient
from ._least_squares import solve_least_squares
from ._problem import Problem, read, write
from ._result import Result
from ._solve_qp import solve_qp
from ._solver import Solver

__all__ = [
    "BatchResult",
    "Conflict",
    "Derivative",
    "Error",
    "Gradient",
    "Problem",
    "Result",
    "Solver",
    "UpdateRequest",
    "__version__",
    "read",
    "solve_batch",
    "solve_least_squares",
    "solve_qp",
    "write",
]
