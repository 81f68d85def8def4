"""Linear operators: what may serve as A or K."""

from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.matrices import Identity, Matrix
from benchmark_accel.model.operators.stack import Stack
from benchmark_accel.model.operators.user import as_operator

__all__ = ["Identity", "Matrix", "Operator", "Stack", "as_operator"]
