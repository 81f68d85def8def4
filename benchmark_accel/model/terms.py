"""What `Problem` makes of its arguments: lists of h and K, and the shape of x."""

from typing import Any

import numpy as np

from benchmark_accel.model.functions.base import Function, Zero
from benchmark_accel.model.functions.blocks import Blocks
from benchmark_accel.model.functions.user import as_function
from benchmark_accel.model.operators import Identity, Operator, Stack, as_operator
from benchmark_accel.model.operators.data import Shape, are_at_odds, shape_of_input

Term = tuple[Function, Operator]  # hᵢ and Kᵢ


def paired(h: Any, K: Any, dim: int | None) -> list[Term]:
    """Each function of h with its operator. `dim` is the length of x, if it is known."""
    is_list = isinstance(h, list | tuple)
    named = {f"h[{i}]": part for i, part in enumerate(h)} if is_list else {"h": h}
    functions = [as_function(name, part) for name, part in named.items()]
    operators = _operators(K, len(functions))
    if not functions:
        functions, operators = [Zero()], [None]
    if all(operator is None for operator in operators):
        size = dim or next((function.dim for function in functions if function.dim), 0)
        if not size and len(functions) > 1:
            raise ValueError("no term gives the length of x: pass dim to Problem")
        operators = [Identity(size)] * len(functions)
    parts = (
        Stack(operators, name="K").parts if len(operators) > 1 else [as_operator("K", *operators)]
    )
    return [(f.adapted_to(part), part) for f, part in zip(functions, parts, strict=True)]


def stacked(terms: list[Term]) -> Term:
    if len(terms) == 1:
        return terms[0]
    functions, operators = zip(*terms, strict=True)
    return Blocks(functions, [K.shape[0] for K in operators]), Stack(operators)


def shape_of_x(f: Function, g: Function, terms: list[Term]) -> Shape | None:
    """That of the first data that is an image or a volume. Any grid must agree with it."""
    data = {"f": f.data_shape, "g": g.data_shape}
    grids = {}
    for i, (function, K) in enumerate(terms):
        index = f"[{i}]" * (len(terms) > 1)
        grids[f"K{index}"] = K.input_shape
        if function.data_shape:
            data[f"h{index}"] = shape_of_input(K, f"the data of h{index}", function.data_shape)
    source = next((name for name, shape in data.items() if shape), None)
    if source is None:
        return None
    for name, shape in (data | grids).items():
        if are_at_odds(shape, data[source]):
            raise ValueError(
                f"the data of {source} gives x the shape {data[source]}, but {name} needs {shape}"
            )
    return data[source]


def _operators(K: Any, count: int) -> list[Any]:
    if K is None:
        return [None] * count
    if isinstance(K, list | tuple) and (not K or any(map(_is_operator, K))):
        operators = list(K)
    else:
        operators = K.parts if isinstance(K, Stack) and count > 1 else [K]
    if len(operators) != count:
        raise ValueError(
            f"h and K must be lists of equal length, but h has {count} and K has {len(operators)}; "
            "None stands for the identity, and Stack([...]) makes one operator of several"
        )
    return operators


def _is_operator(entry: Any) -> bool:
    """As against a row of numbers, in a matrix that is written as nested lists."""
    if isinstance(entry, list | tuple):
        return bool(entry) and isinstance(entry[0], list | tuple | np.ndarray)
    return entry is None or len(getattr(entry, "shape", ())) == 2
