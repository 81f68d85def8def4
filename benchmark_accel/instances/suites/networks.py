"""Problems on graphs: total variation, flows, and learning by nodes that must agree."""

from typing import Any

import numpy as np
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel.instances.suites.recipe import (
    Posed,
    Scatter,
    binned,
    grey,
    noise_level,
    problem,
    standardised,
)
from benchmark_accel.instances.suites.sources import load


@problem("denoising", "cortex", "clarabel")
def mesh_tv(points: np.ndarray, triangles: np.ndarray, curvature: np.ndarray, _: Any) -> Posed:
    """The folds of a brain's surface, as patches of constant curvature among flat ones."""
    K = ba.Incidence(_sides(triangles), len(points))
    noise = noise_level(K(curvature))
    stated = ba.Problem(ba.LeastSquares(None, curvature), ba.L1(noise), ba.L1(noise / 3), K)
    return Posed(stated, _from_the_left(points, curvature), lambda x: _from_the_left(points, x))


@problem("network flow", "flower", "clarabel")
def flow_small(picture: np.ndarray) -> Posed:
    """The flow between neighbouring pixels that spreads the light evenly."""
    image = binned(grey(picture[22:406, 128:512]), 16, 16)
    nodes = np.arange(image.size).reshape(image.shape)
    edges = np.vstack([np.c_[grid[:-1].ravel(), grid[1:].ravel()] for grid in (nodes, nodes.T)])
    middles = np.c_[nodes.ravel() % len(nodes), -(nodes.ravel() // len(nodes))][edges].mean(axis=1)
    stated = _flow(edges, np.ones(len(edges)), image.ravel() - image.mean())
    return Posed(stated, image, lambda x: Scatter(middles, np.abs(x)))


@problem("network flow", "roads", "clarabel")
def road_flow(junctions: np.ndarray, roads: np.ndarray) -> Posed:
    """The northernmost junction sends one unit, of which every junction takes an equal share."""
    points, edges = _in_kilometres(junctions), roads.astype(int)
    supply = (np.arange(len(points)) == junctions[:, 1].argmax()) - 1 / len(points)
    stated = _flow(edges, 1 + _lengths(points, edges), supply)  # some roads have no length
    middles = points[edges].mean(axis=1)
    return Posed(stated, Scatter(points, supply), lambda x: Scatter(middles, np.abs(x) ** 0.5))


@problem("network flow", "cortex")
def mesh_flow(points: np.ndarray, triangles: np.ndarray, _: Any, thickness: np.ndarray) -> Posed:
    """A QP: the flow that evens out the cortex's thickness, along edges of limited capacity."""
    edges, supply = _sides(triangles), thickness - thickness.mean()
    capacity = 15 * supply.std()  # without it, about one edge in a hundred would carry more
    stated = _flow(edges, _lengths(points, edges), supply, ba.Box(-capacity, capacity))
    middles = points[edges].mean(axis=1)
    return Posed(stated, _from_the_left(points, supply), lambda x: _from_the_left(middles, abs(x)))


@problem("decentralised learning", "breast-cancer", "clarabel")
def consensus_small(table: np.ndarray, is_benign: np.ndarray) -> Posed:
    n_nodes = 12
    path = np.c_[np.arange(n_nodes - 1), np.arange(1, n_nodes)]
    stated = _consensus(standardised(table), 2 * is_benign - 1, path)
    return Posed(stated, Scatter(table[:, :2], is_benign), lambda x: x.reshape(n_nodes, -1))


@problem("decentralised learning", "mnist", "clarabel")
def road_consensus(images: np.ndarray, digits: np.ndarray) -> Posed:
    """Each junction of Minnesota's roads has one or two images, to tell 0–4 from 5–9."""
    junctions, roads = load("roads")
    features = binned(images.reshape(-1, 28, 28)[:, 4:24, 4:24] / 255, 1, 5, 5).reshape(-1, 16)
    stated = _consensus(standardised(features), np.where(digits < 5, 1.0, -1.0), roads.astype(int))
    shown = Scatter(_in_kilometres(junctions), digits[_first_samples(len(digits), len(junctions))])
    return Posed(stated, shown, lambda x: x[:16].reshape(4, 4))


def _flow(edges: np.ndarray, resistances: np.ndarray, supply: np.ndarray, g: Any = None) -> Any:
    """The flow of least energy, ½ Σ resistance·x², that takes each node's supply away."""
    f = ba.LeastSquares(None, np.zeros(len(edges)), resistances)
    return ba.Problem(f, g, ba.Equality(-supply), sparse.csr_array(_incidence(edges).T))


def _consensus(features: np.ndarray, labels: np.ndarray, edges: np.ndarray) -> ba.Problem:
    """The samples are dealt out in order. The nodes' ridges add up to ½‖w‖², which is C = 1."""
    n_nodes = edges.max() + 1
    shares = np.split(features, _first_samples(len(labels), n_nodes)[1:])
    f = ba.Logistic(sparse.csr_array(sparse.block_diag(shares)), labels)
    K = sparse.kron(_incidence(edges), sparse.eye_array(features.shape[1]), "csr")
    return ba.Problem(f, ba.SquaredL2(1 / n_nodes), ba.Equality(np.zeros(K.shape[0])), K)


def _first_samples(n_samples: int, n_nodes: int) -> np.ndarray:
    return np.arange(n_nodes) * n_samples // n_nodes


def _incidence(edges: np.ndarray) -> Any:
    return ba.Incidence(edges, int(edges.max()) + 1).matrix()


def _sides(triangles: np.ndarray) -> np.ndarray:
    pairs = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).astype(int)
    return np.unique(np.sort(pairs, axis=1), axis=0)


def _lengths(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1)


def _in_kilometres(degrees: np.ndarray) -> np.ndarray:
    return degrees * (77.0, 111.0)  # at Minnesota's latitude


def _from_the_left(points: np.ndarray, values: np.ndarray) -> Scatter:
    far_to_near = np.argsort(-points[:, 0])
    return Scatter(points[far_to_near, 1:], values[far_to_near])
