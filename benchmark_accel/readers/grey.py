"""Pixels of any kind as grey intensities."""

import numpy as np

_LUMA = np.array([0.299, 0.587, 0.114])  # the weights of Pillow's own conversion to grey


def luminance(rgb: np.ndarray) -> np.ndarray:
    # Written as a correction to green, so that a grey pixel keeps its value exactly.
    red, green, blue = (rgb[..., channel].astype(float) for channel in range(3))
    return green + _LUMA[0] * (red - green) + _LUMA[2] * (blue - green)
