"""An interior point solver for large sparse convex quadratic programs:

minimise    x'Qx/2 + c'x + constant
subject to  row_lower <= Ax <= row_upper,  lower <= x <= upper
"""

try:
    from ._core import Error
except ImportError as error:
    raise ImportError(
        f"reschur cannot load its compiled part: {error}. It needs the system's Trilinos, "
        "SuiteSparse, MUMPS, OpenBLAS, Open MPI, Boost, yaml-cpp and fmt libraries; "
        "on Debian, scripts/setup in its source installs them."
    ) from error

from ._config import UpdateRequest
from ._problem import Problem, read
from ._result import Result
from ._solver import Solver, solve_qp

__all__ = ["Error", "Problem", "Result", "Solver", "UpdateRequest", "read", "solve_qp"]
