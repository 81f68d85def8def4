"""A sparse matrix from the plain arrays that an NPZ file stores it in."""

from typing import Any

import numpy as np
from scipy import sparse

_COMPRESSED = {"csr": sparse.csr_array, "csc": sparse.csc_array}


def take_sparse(arrays: dict[str, Any], prefix: str, data: np.ndarray) -> Any:
    """Remove the arrays whose names start with `prefix`, and build their matrix around `data`.

    With no prefix, the names are those that `scipy.sparse.save_npz` writes.
    """

    def integers(part: str) -> np.ndarray:
        array = arrays.pop(prefix.lower() + part, None)
        if array is None or array.dtype.kind not in "iu":
            raise ValueError(f"a sparse matrix needs an array of integers {prefix}{part}")
        return array

    def holds(part: str) -> bool:
        return prefix.lower() + part in arrays

    arrays.pop(f"{prefix.lower()}_is_array", None)
    layout = arrays.pop(f"{prefix.lower()}format", None)
    if layout is not None:
        layout = "".join(layout.astype(str).flat).lower()
    if layout not in (None, "coo", *_COMPRESSED):
        raise ValueError(f"{prefix}format is {layout[:20]!r}; save the matrix as CSR, CSC or COO")
    shape = tuple(integers("shape").ravel().tolist())
    if len(shape) != 2:
        raise ValueError(f"{prefix}shape must hold two numbers, not {len(shape)}")
    if layout == "coo" or (layout is None and holds("row")):
        places = integers("coords") if holds("coords") else (integers("row"), integers("col"))
        return _built("coo", (data, tuple(places)), shape)

    indices, indptr = integers("indices"), integers("indptr")
    # indptr has one entry more than CSR has rows, or than CSC has columns.
    is_by_column = shape[0] != shape[1] == indptr.size - 1
    matrix = _built(layout or ("csc" if is_by_column else "csr"), (data, indices, indptr), shape)
    if layout is None and shape[0] == shape[1] and (matrix != matrix.T).nnz:
        raise ValueError(
            "the sparse matrix is square, so its arrays could be CSR or CSC, and each is the "
            f"other's transpose; say which by saving {prefix}format='csr' or 'csc' beside them"
        )
    return matrix


def _built(layout: str, parts: tuple[Any, ...], shape: tuple[int, ...]) -> Any:
    try:
        if layout == "coo":
            return sparse.coo_array(parts, shape=shape)
        matrix = _COMPRESSED[layout](parts, shape=shape)
        matrix.check_format(full_check=True)
        if parts[2][-1] != parts[0].size:
            raise ValueError("indptr does not end at the number of entries")
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"the arrays do not form a {layout.upper()} matrix ({error})") from error
    return matrix
