"""Linear operators: what may serve as A or K."""

from benchmark_accel.model.operators.base import Identity, Matrix, Operator
from benchmark_accel.model.operators.user import as_operator

__all__ = ["Identity", "Matrix", "Operator", "as_operator"]
