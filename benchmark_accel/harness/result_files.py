"""benchopt's result files, read without the columns that repeat a description on every row."""

import ast
import pickle
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet

from benchmark_accel.harness.benchopt_private import unpack

SUFFIXES = (".parquet", ".csv")


def latest_result_file(folder: Path) -> Path:
    paths = [path for suffix in SUFFIXES for path in folder.glob(f"*{suffix}")]
    if not paths:
        raise ValueError(f"no result file in {folder.absolute()}; run benchopt first, or name one")
    return max(paths, key=lambda path: path.stat().st_mtime)


def read_columns(path: Path, columns: Iterable[str]) -> pd.DataFrame:
    """Those of `columns` that the file has."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a result file in it")
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    if path.suffix not in SUFFIXES:
        raise ValueError(f"{path}: a benchopt result is a .parquet or .csv file")
    wanted = set(columns)
    try:
        if path.suffix == ".csv":
            return pd.read_csv(path, usecols=wanted.__contains__)
        with path.open("rb") as stream:
            file = pyarrow.parquet.ParquetFile(stream)
            return file.read([n for n in file.schema_arrow.names if n in wanted]).to_pandas()
    except (ValueError, pyarrow.ArrowException) as error:
        raise ValueError(f"{path} is damaged or is not a benchopt result file") from error


def final_results(cell: Any) -> dict[str, Any]:
    """What the objective saved at the end of a run. benchopt's unpickler admits only data."""
    try:
        saved = ast.literal_eval(cell) if isinstance(cell, str) else unpack(cell)
    except (ValueError, SyntaxError, EOFError, pickle.PickleError) as error:
        raise ValueError("the column final_results is damaged") from error
    return saved if isinstance(saved, dict) else {}
