import os

import pytest


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keeps the tests from reading or filling the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BENCHMARK_ACCEL_CACHE", os.fspath(tmp_path_factory.mktemp("cache")))
        yield
