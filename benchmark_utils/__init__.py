"""benchopt imports this first, in workers too, so a clone runs with only its dependencies."""

import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
if (_ROOT / "benchmark_accel").is_dir() and str(_ROOT) not in sys.path:
    sys.path.insert(0, str(_ROOT))
