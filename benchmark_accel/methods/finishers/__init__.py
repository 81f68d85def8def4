"""Methods of our own for one kind of problem, by which `solve` may finish another method's run."""

from benchmark_accel.methods.finishers.active_set import ActiveSet
from benchmark_accel.methods.finishers.swept_admm import SweptAdmm

FINISHERS = {finisher.name: finisher for finisher in (ActiveSet, SweptAdmm)}
