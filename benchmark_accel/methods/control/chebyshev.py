"""Chebyshev acceleration of Kx = b, as in Salim, Condat, Kovalev and Richtárik (2022).

With Q a polynomial in KK*, the constraint becomes Q^½(Kx − b) = 0, whose operator has condition
number below 2. Writing the multiplier as y = Q^½·y' removes the square root: the dual step reads
Q(Kx − b), the primal step still reads K*y, and y is the multiplier of the original constraint.
"""

import math

from benchmark_accel.methods.rewriting import OutsideClass, Rewriting
from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.counting import counted_operator
from benchmark_accel.model.functions.sets import Equality
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.problem import Problem


class ChebyshevResidual(Operator):
    """x ↦ Q(Kx − b). It may be affine, as the iterations apply it to affine combinations.

    The constants are those of Q^½K. One call and one adjoint make `degree` products with each of
    K and K*.
    """

    is_preconditioned = True

    def __init__(self, K: Operator, b: Parameter) -> None:
        self.K, self.b, self.shape = counted_operator(K), b, K.shape
        top, bottom = K.norm**2, K.lambda_min_plus
        root = math.sqrt(max(top / bottom, 1.0))
        self.degree = math.ceil(root - 1e-9)
        self.middle, self.spread = (top + bottom) / 2, ((top - bottom) / (top + bottom)) ** 2 / 4
        zeta = ((root - 1) / (root + 1)) ** self.degree
        ripple = 2 * zeta / (1 + zeta**2)
        self.norm = math.sqrt(1 + ripple)
        self.lambda_min_plus = self.lambda_min = 1 - ripple

    def __call__(self, x: Vector) -> Vector:
        """`degree` Chebyshev steps on KK*q = Kx − b, from q = 0."""
        K, residual = self.K, self.K(x) - self.b
        q = move = residual / self.middle
        c = 0.5
        for _ in range(self.degree - 1):
            e = self.spread / c
            c = 1 - e
            move = ((residual - K(K.adjoint(q))) / self.middle + e * move) / c
            q = q + move
        return q

    def adjoint(self, y: Vector) -> Vector:
        return self.K.adjoint(y)

    @property
    def cost(self) -> int:
        return self.degree * self.K.cost


def precondition(problem: Problem) -> Rewriting:
    if (b := problem.h.equality()) is None:
        raise OutsideClass("Chebyshev acceleration needs h to be the constraint Kx = b")
    if problem.lambda_min_plus == 0:
        raise OutsideClass("Chebyshev acceleration needs a bound on λ⁺_min(KK*); none was found")
    K = ChebyshevResidual(problem.K, b)
    note = f"Kx = b is preconditioned by a Chebyshev polynomial of degree {K.degree}"
    return Rewriting(problem.with_terms(h=Equality(0.0), K=K), notes=(note,))
