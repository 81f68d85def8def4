"""Pixels of any kind as grey intensities."""

import numpy as np

_LUMA = np.array([0.299, 0.587, 0.114])  # the weights of Pillow's own conversion to grey


def luminance(rgb: np.ndarray) -> np.ndarray:
    # Written as a correction to green, so that a grey pixel keeps its value exactly.
    red, green, blue = (rgb[..., channel].astype(float) for channel in range(3))
    return green + _LUMA[0] * (red - green) + _LUMA[2] * (blue - green)


def white_of(levels: np.ndarray) -> int:
    """Only unsigned 8- and 16-bit levels have an agreed range. Others are taken as they are."""
    is_level = levels.dtype.kind == "u" and levels.itemsize <= 2
    return 256**levels.itemsize - 1 if is_level else 1


def grey_of(
    levels: np.ndarray, opacity: np.ndarray | int, white: int, notes: list[str]
) -> np.ndarray:
    """Grey or RGB `levels` as intensities. `white` is also the level of full opacity."""
    levels = np.atleast_3d(levels)
    if not np.isfinite(levels).all():
        row, column, _ = np.argwhere(~np.isfinite(levels))[0] + 1
        raise ValueError(f"the pixel in row {row}, column {column} is not a finite number")
    grey = (luminance(levels) if levels.shape[2] == 3 else levels[..., 0].astype(float)) / white
    if (levels != levels[..., :1]).any():
        notes.append("colour converted to grey")
    if np.any(opacity < white):
        notes.append("transparent parts laid on white")
        grey = 1 - opacity / white * (1 - grey)
    if levels.min() < 0 or levels.max() > white:
        notes.append(
            f"intensities from {grey.min():.4g} to {grey.max():.4g} are not rescaled, "
            "so weight and noise are in those units"
        )
    return grey
