"""The objective's dealings with benchopt: its cache key and its default budget."""

import math
import re
from typing import Any

from benchopt import BaseObjective
from benchopt.config import DEFAULT_GLOBAL_CONFIG

from benchmark_accel.harness.environment import LIBRARY_DIGEST, package_versions
from benchmark_accel.harness.invocation import observe_command, typed_timeout
from benchmark_accel.harness.plain import InheritedCriterion
from benchmark_accel.harness.retries import retry_token

# With benchopt's default of 100, a bare run of every solver on every dataset would last hours.
DEFAULT_SECONDS = 3.0

# Before any worker starts, so that each inherits the command.
observe_command()


class FairObjective(BaseObjective):
    """benchopt copies an objective for each run, and sends it to workers, through `_get_state`.

    The same state is hashed into the key of the run in its cache.
    """

    stopping_criterion = InheritedCriterion()

    checksum = ""
    _library = LIBRARY_DIGEST
    _retry = ""

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        observe_command()
        typed = typed_timeout()
        self._timeout_unset = typed == ""
        # benchopt rounds a plain number down, so that 0.5 would mean no time at all.
        self._dropped_fraction = 0.0
        if typed and (number := re.fullmatch(r"\d*(\.\d+)", typed)):
            self._dropped_fraction = float(number[1])

    def time_limit(self, timeout: float | None) -> float:
        """The seconds that a run may use, given what benchopt made of the command."""
        if timeout is None:
            return math.inf
        if self._timeout_unset and timeout == DEFAULT_GLOBAL_CONFIG["default_timeout"]:
            return DEFAULT_SECONDS
        return timeout + self._dropped_fraction

    def _get_state(self) -> dict[str, Any]:
        return {
            "checksum": self.checksum,
            "_timeout_unset": self._timeout_unset,
            "_dropped_fraction": self._dropped_fraction,
            "_library": self._library,
            "_packages": package_versions(),
            # A worker computes the key before it is told which run it has.
            "_retry": retry_token(self._run_context) if self._run_context else self._retry,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
