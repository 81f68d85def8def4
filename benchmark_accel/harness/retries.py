"""Keeps a failed run out of benchopt's cache, though its curve goes into the result file.

benchopt caches whatever returns a curve. So a failure leaves a random token on disk, and that
token is part of the run's cache key from then on: the failed entry is never looked up again.
"""

import hashlib
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmark_accel.harness.benchopt_private import cache_folder, run_identity
from benchmark_accel.storage import write_text


def retry_token(run_context: Any) -> str:
    with suppress(OSError):
        return _token_path(run_context).read_bytes().hex()
    return ""


def retry_next_time(run_context: Any) -> None:
    with suppress(OSError):  # where no token can be written, nothing is cached either
        write_text(_token_path(run_context), uuid.uuid4().hex)


def _token_path(run: Any) -> Path:
    key = repr(run_identity(run))
    return cache_folder() / "retries" / hashlib.sha256(key.encode()).hexdigest()
