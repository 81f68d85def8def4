"""Design matrices and their targets, from the tables that scikit-learn ships or a download."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.instances.downloads import DOWNLOADS, download, is_download
from benchmark_accel.instances.parameters import check_choice

# name: (scikit-learn's table, degree of the polynomial expansion)
_EXPANSIONS = {
    "diabetes": ("diabetes", 1),
    "diabetes-quadratic": ("diabetes", 2),
    "diabetes-cubic": ("diabetes", 3),
    "breast-cancer": ("breast_cancer", 1),
    "breast-cancer-quadratic": ("breast_cancer", 2),
    "wine": ("wine", 1),
    "wine-quadratic": ("wine", 2),
    "wine-cubic": ("wine", 3),
    "digits": ("digits", 1),
}
DESIGNS = (*_EXPANSIONS, "digits-dictionary", "correlated")


@dataclass(frozen=True, eq=False)
class Design:
    """Features A (dense or sparse) and a target. A user's file may add K, and c for Kx = c.

    `intercepts` are the columns of A whose coefficients no penalty may touch.
    """

    A: Any
    target: np.ndarray
    K: Any = None
    c: np.ndarray | None = None
    intercepts: tuple[int, ...] = ()

    def with_intercept(self) -> "Design":
        """A gains a last column of ones. K still acts on the features alone."""
        n_samples, n_features = self.A.shape
        return replace(self, A=with_column(self.A, np.ones(n_samples)), intercepts=(n_features,))

    def standardised(self) -> "Design":
        """Features of mean 0 and variance 1, and a centred target.

        Centring would fill a sparse matrix, so there the columns are only scaled, to a mean
        square of 1, and the target is left alone. A constant dense column becomes zero.
        """
        if sparse.issparse(self.A):
            return replace(self, A=_unit_sparse_columns(self.A))
        # Subtracting a row first makes a constant column exactly zero; its mean need not.
        A = self.A - self.A[0]
        A -= A.mean(axis=0)
        A /= _nonzero(np.abs(A).max(axis=0))  # so that squares neither overflow nor vanish
        A /= _nonzero(A.std(axis=0))
        return replace(self, A=A, target=self.target - self.target.mean())


def with_column(matrix: Any, column: np.ndarray) -> Any:
    if sparse.issparse(matrix):
        return sparse.hstack([matrix, sparse.csr_array(column[:, None])], format="csr")
    return np.column_stack([matrix, column])


def load_design(design: str | Design, classes: bool = False) -> Design:
    """A named design, standardised unless it is sparse; a `Design` is taken as it is.

    With `classes` the target is ±1: the larger of two values is +1, and a named design with
    more than two values is split at its median.
    """
    if not isinstance(design, Design):
        design = Design(*download(design)) if is_download(design) else _shipped_design(design)
        design = design if sparse.issparse(design.A) else design.standardised()
        if classes and np.unique(design.target).size > 2:
            design = replace(design, target=1.0 * (design.target > np.median(design.target)))
    if not classes:
        return design
    values = np.unique(design.target)
    if values.size != 2:
        raise ValueError(f"the logistic loss needs a target with two classes, not {values.size}")
    return replace(design, target=np.where(design.target == values[1], 1.0, -1.0))


def correlated_design(rows: int, columns: int, correlation: float = 0.99) -> Design:
    """Gaussian features with AR(1) correlation, and a noisy piecewise-constant sparse signal."""
    from scipy.signal import lfilter  # slow to import

    rng = np.random.default_rng(0)
    A = lfilter([1.0], [1.0, -correlation], rng.standard_normal((rows, columns)))
    levels = rng.standard_normal(20) * (rng.random(20) < 0.5)
    signal = A @ levels[np.arange(columns) * 20 // columns]
    return Design(A, signal + 0.1 * signal.std() * rng.standard_normal(rows))


def _shipped_design(name: str) -> Design:
    # Imported here because scikit-learn takes a second to load.
    from sklearn import datasets
    from sklearn.preprocessing import PolynomialFeatures

    check_choice("design", name, (*DESIGNS, *DOWNLOADS))
    if name == "digits-dictionary":
        images = datasets.load_digits().data
        return Design(np.ascontiguousarray(images[1:].T), images[0])
    if name == "correlated":
        return correlated_design(600, 400)
    table, degree = _EXPANSIONS[name]
    features, target = getattr(datasets, f"load_{table}")(return_X_y=True)
    expanded = PolynomialFeatures(degree, include_bias=False).fit_transform(features)
    return Design(expanded, target.astype(float))


def _unit_sparse_columns(A: Any) -> Any:
    A = sparse.csr_array(A, dtype=float, copy=True)
    A.data /= _nonzero(abs(A).max(axis=0).toarray().ravel())[A.indices]
    mean_squares = np.bincount(A.indices, A.data**2, minlength=A.shape[1]) / A.shape[0]
    A.data /= _nonzero(np.sqrt(mean_squares))[A.indices]
    return A


def _nonzero(scales: np.ndarray) -> np.ndarray:
    return np.where(scales > 0, scales, 1.0)
