"""Read by `benchopt test`."""

from typing import Any

import pytest


def check_test_solver_run(solver_class: Any) -> None:
    """The competitors are optional: pass over one whose library is not installed."""
    if hasattr(solver_class, "missing_module") and (reason := solver_class.missing_module()):
        pytest.skip(reason)
