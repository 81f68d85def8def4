"""A reader of exported problems that follows docs/export.md, and imports nothing of the library."""

import numpy as np
from scipy import io, sparse
from scipy.special import xlogy

TEXTS = {"format", "name", "kind", "mode", "optimum_proof"}
PADDING = {"reflect": "symmetric", "wrap": "wrap", "constant": "constant"}
norm = np.linalg.norm


def read(path):
    if str(path).endswith(".mat"):
        held = io.loadmat(path)
        tree = {name: from_matlab(name, item) for name, item in held.items() if name[0] != "_"}
    else:
        tree = {}
        with np.load(path, allow_pickle=False) as held:
            for key, array in held.items():
                *parents, name = key.split(".")
                node = tree
                for parent in parents:
                    node = node.setdefault(parent, {})
                node[name] = bytes(array).decode() if name in TEXTS else array[()]
        tree = from_paths(tree)
    assert (tree["format"], tree["version"]) == ("benchmark-accel problem", 1)
    return tree


def from_matlab(name, item):
    if name in TEXTS:
        return "".join(item)
    if name == "matrix":
        return item
    if item.dtype.names:
        return {field: from_matlab(field, item[0, 0][field]) for field in item.dtype.names}
    if item.dtype == object:
        return [from_matlab("", cell) for cell in item.ravel()]
    assert item.dtype == float and item.shape[1] == 1
    return item.item() if item.size == 1 else item[:, 0]


def from_paths(node):
    if not isinstance(node, dict):
        return node
    if "count" in node:
        return [from_paths(node[str(k)]) for k in range(1, node["count"] + 1)]
    if isinstance(m := node.get("matrix"), dict):
        size = node["rows"], node["columns"]
        return node | {"matrix": sparse.coo_array((m["v"], (m["i"] - 1, m["j"] - 1)), size).tocsr()}
    return {name: from_paths(item) for name, item in node.items()}


def integers(values):
    return np.atleast_1d(values).astype(int)


def convolve(array, kernel, mode):
    padded = np.pad(array, [(side, side) for side in kernel.shape], PADDING[mode])
    sides, out = np.array(kernel.shape), np.zeros(array.shape)
    for j in np.ndindex(kernel.shape):
        start = sides - (np.array(j) + 1) + (sides // 2 + 1)
        out += kernel[j] * padded[tuple(map(slice, start, start + array.shape))]
    return out


def apply(op, v):
    assert v.size == op["columns"]
    parts = op.get("parts")
    array = v.reshape(integers(op.get("shape", -1)))
    match op["kind"]:
        case "Identity":
            out = v
        case "Matrix":
            out = op["matrix"] @ v
        case "Fourier":
            spectrum = np.fft.fftn(array) / np.sqrt(op["columns"])
            out = np.array([spectrum.real, spectrum.imag])
        case "Convolution":
            out = convolve(
                array, np.reshape(op["kernel"], integers(op["kernel_shape"])), op["mode"]
            )
        case "GaussianBlur":
            out = array
            for axis in np.eye(array.ndim):
                out = convolve(out, np.reshape(op["taps"], np.where(axis, -1, 1)), "reflect")
        case "Stack":
            out = np.concatenate([apply(part, v) for part in parts])
        case "Product":
            out = apply(parts[0], apply(parts[1], v))
        case "Sum":
            out = apply(parts[0], v) + apply(parts[1], v)
        case "Multiple":
            out = op["factor"] * apply(parts[0], v)
        case "OnComplex":
            out = np.concatenate([apply(parts[0], half) for half in np.split(v, 2)])
    assert out.size == op["rows"]
    return out.ravel()


def kl(t, v):
    w, counts = np.maximum(v + t["background"], 0), t["counts"]
    return w - counts + xlogy(counts, counts) - xlogy(counts, w)


def huber(t, v):
    delta = t["delta"]
    return t["weight"] * np.where(abs(v) <= delta, v**2 / (2 * delta), abs(v) - delta / 2)


def groups(t, v):
    labels = integers(t["groups"])
    return t["weight"] * np.array([norm(v[labels == k]) for k in range(1, labels.max() + 1)])


SUMMANDS = {
    "LeastSquares": lambda t, v: t["weights"] * (apply(t["A"], v) - t["b"]) ** 2 / 2,
    "Logistic": lambda t, v: t["weights"] * np.logaddexp(0, -t["labels"] * apply(t["A"], v)),
    "Poisson": lambda t, v: np.exp(apply(t["A"], v)) - t["counts"] * apply(t["A"], v),
    "KL": kl,
    "Hinge": lambda t, v: t["weight"] * np.maximum(0, 1 - t["labels"] * v),
    "Quantile": lambda t, v: np.maximum(t["level"] * (t["b"] - v), (t["level"] - 1) * (t["b"] - v)),
    "L1": lambda t, v: t["weight"] * abs(v - t["center"]),
    "SquaredL2": lambda t, v: t["weight"] * v**2 / 2,
    "ElasticNet": lambda t, v: t["l1"] * abs(v) + t["l2"] * v**2 / 2,
    "Huber": huber,
    "L2": lambda t, v: t["weight"] * norm(v - t["center"]),
    "GroupL2": groups,
    "L21": lambda t, v: t["weight"] * norm(np.split(v, int(t["ndim"])), axis=0),
    "Nuclear": lambda t, v: t["weight"] * norm(v.reshape(integers(t["shape"])), "nuc"),
    "TV1D": lambda t, v: t["weight"] * abs(v[1:] - v[:-1]),
    "Linear": lambda t, v: t["c"] * v,
    "Quadratic": lambda t, v: v * (apply(t["P"], v) / 2 + t["q"]),
    "Constant": lambda t, v: t["level"],
}
EXCESSES = {
    "Equality": lambda t, v: abs(v - t["b"]),
    "Box": lambda t, v: np.maximum(t["lower"] - v, v - t["upper"]),
    "Simplex": lambda t, v: np.append(-v, abs(v.sum() - t["total"])),
    "Ball": lambda t, v: norm(v - t["center"], t["norm"]) - t["radius"],
    "KL": lambda t, v: -v - t["background"],
}


def evaluate(problem, x):
    """F(x) with constraints counted as 0, and the most by which one of them fails."""
    value = excess = 0.0
    for name, u in (("f", x), ("g", x), ("h", apply(problem["K"], x))):
        for t in problem[name]:
            v = t.get("stretch", 1) * u[int(t["first"]) - 1 : int(t["last"])]
            if t["kind"] in EXCESSES:
                excess = max(excess, np.max(EXCESSES[t["kind"]](t, v)))
            if t["kind"] in SUMMANDS or t["kind"] not in EXCESSES:
                value += t["factor"] * np.sum(SUMMANDS[t["kind"]](t, v))
    return value, excess
