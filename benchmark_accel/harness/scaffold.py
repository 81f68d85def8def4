"""`benchmark-accel init`: the runnable benchmark, for someone who has the package and no clone."""

import shutil
from pathlib import Path

# pyproject.toml ships the same list in the wheel.
BENCHMARK_FILES = (
    "objective.py",
    "config.yml",
    "test_config.py",
    "benchmark_utils",
    "configs",
    "datasets",
    "examples",
    "plots",
    "solvers",
)


def write_benchmark(folder: Path) -> None:
    """Copy the benchmark into `folder`, which must be new or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} exists and is not an empty folder; choose another")
    copy_benchmark(folder)


def copy_benchmark(folder: Path) -> None:
    source = benchmark_source()
    folder.mkdir(parents=True, exist_ok=True)
    for name in BENCHMARK_FILES:
        for path in [source / name, *(source / name).rglob("*")]:
            relative = path.relative_to(source)
            if path.is_dir() or "__pycache__" in relative.parts:
                continue
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            # Contents only: the installed files may be read-only, and these are for editing.
            shutil.copyfile(path, folder / relative)


def benchmark_source() -> Path:
    """The wheel's copy beside the package, or else the checkout that holds the package."""
    root = Path(__file__).resolve().parents[2]
    packaged = root / "benchmark_accel_template"
    return packaged if packaged.is_dir() else root
