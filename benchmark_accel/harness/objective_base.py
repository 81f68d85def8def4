"""The objective's dealings with benchopt: its cache key and its default limits."""

import math
from typing import Any

from benchopt import BaseObjective
from benchopt.config import DEFAULT_GLOBAL_CONFIG

from benchmark_accel.harness.environment import LIBRARY_DIGEST, package_versions
from benchmark_accel.harness.invocation import limits_left_unset, remember_command
from benchmark_accel.harness.plain import InheritedCriterion
from benchmark_accel.harness.retries import retry_token

DEFAULT_SECONDS = 3.0

# benchopt imports this module in the thread that parsed the command, the only one that can see it.
remember_command()
_UNSET_LIMITS = limits_left_unset()


class FairObjective(BaseObjective):
    """benchopt copies an objective for each run, and sends it to workers, through `_get_state`.

    The same state is hashed into the key of the run in its cache.
    """

    stopping_criterion = InheritedCriterion()

    checksum = ""
    _unset_limits = _UNSET_LIMITS
    _library = LIBRARY_DIGEST
    _retry = ""

    def limits(self, timeout: float | None, max_runs: int) -> tuple[float, float]:
        """Seconds and points that a run may use.

        benchopt's defaults, 100 s and 100 points, are too long for a bare run of every solver on
        every dataset, and too few for a curve sampled at every 10%.
        """
        default_timeout = DEFAULT_GLOBAL_CONFIG["default_timeout"]
        if "timeout" in self._unset_limits and timeout == default_timeout:
            timeout = DEFAULT_SECONDS
        return (
            math.inf if timeout is None else timeout,
            math.inf if "max_runs" in self._unset_limits else max_runs,
        )

    def _get_state(self) -> dict[str, Any]:
        return {
            "checksum": self.checksum,
            "_unset_limits": self._unset_limits,
            "_library": self._library,
            "_packages": package_versions(),
            # A worker computes the key before it is told which run it has.
            "_retry": retry_token(self._run_context) if self._run_context else self._retry,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
