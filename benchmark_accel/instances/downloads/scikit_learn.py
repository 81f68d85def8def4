"""The sets that scikit-learn's `fetch_*` functions download, check and keep."""

import warnings
from collections.abc import Callable
from http.client import HTTPException
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import datasets

from benchmark_accel.instances.downloads.classes import signs, two_sided
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.samples import Samples


def fetch(name: str) -> Samples:
    match name:
        case "newsgroups":
            found = _fetched(datasets.fetch_20newsgroups_vectorized, subset="train")
            target = signs(found.target >= 10)
        case "rcv1" | "rcv1-all":
            found = _fetched(datasets.fetch_rcv1, subset="train" if name == "rcv1" else "all")
            target = signs(found.target[:, [list(found.target_names).index("CCAT")]].toarray())
        case "covertype":
            found = _fetched(datasets.fetch_covtype)
            target = signs(found.target == 2)
        case "olivetti":
            found = _fetched(datasets.fetch_olivetti_faces)
            target = signs(found.target >= 20)
        case _:
            found = _fetched(datasets.fetch_california_housing)
            target = found.target
    return Samples(_floats(found.data), target)


def fetch_openml(title: str) -> Samples:
    """By its number, or by its name."""
    chosen = {"data_id": int(title)} if title.isdigit() else {"name": title}
    found = _fetched(datasets.fetch_openml, **chosen)
    if len(found.target_names) != 1:
        raise ValueError(f"one target is needed, but OpenML names {len(found.target_names)}")
    A = _floats(found.data if sparse.issparse(found.data) else _encoded(found.data))
    if not np.isfinite(A.data if sparse.issparse(A) else A).all():
        raise ValueError("a feature has a missing or infinite value")
    if pd.api.types.is_numeric_dtype(found.target):
        return Samples(A, np.asarray(found.target, float))
    return Samples(A, two_sided(np.asarray(found.target, str)))


def _fetched(fetcher: Callable[..., Any], **options: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Retry downloading|A network error occurred")
            return fetcher(**options)
    except (OSError, HTTPException) as error:
        raise ValueError(
            f"it is not in {datasets.get_data_home()}, and could not be downloaded ({error}). "
            "Use it once on a machine that is online, and copy that folder here or name it in "
            "SCIKIT_LEARN_DATA"
        ) from error


def _encoded(table: pd.DataFrame) -> pd.DataFrame:
    """With a column of 0 and 1 for each value of a categorical feature."""
    width = 0
    for name, column in table.items():
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        if column.isna().any():
            raise ValueError(f"the feature {name!r} has missing values")
        if not (is_categorical or pd.api.types.is_numeric_dtype(column)):
            raise ValueError(f"the feature {name!r} is text")
        width += len(column.cat.categories) if is_categorical else 1
    if not width:
        raise ValueError("it has no features")
    check_size(len(table) * width, "values")
    return pd.get_dummies(table)


def _floats(A: Any) -> Any:
    if sparse.issparse(A):
        return sparse.csr_array(A, dtype=float)
    return np.ascontiguousarray(A, dtype=float)
