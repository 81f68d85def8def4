"""A restored image and its input, in a form that benchopt can keep in a result file."""

import io
from typing import Any

import numpy as np
from PIL import Image


def encode_images(
    shape: tuple[int, ...], observed: np.ndarray, restored: np.ndarray
) -> dict[str, Any]:
    """Both as 8-bit PNG on one grey scale, on which 0 is black and 1 is white."""
    return {
        "shape": [int(n) for n in shape],
        "observed": _png(observed.reshape(shape)),
        "restored": _png(restored.reshape(shape)),
    }


def _png(image: np.ndarray) -> bytes:
    grey = np.rint(255 * np.clip(np.nan_to_num(image), 0, 1)).astype(np.uint8)
    stream = io.BytesIO()
    Image.fromarray(grey).save(stream, format="PNG")
    return stream.getvalue()
