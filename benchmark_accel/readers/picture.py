"""PNG and JPEG files as grey intensities from 0 to 1, upright as a viewer shows them."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from benchmark_accel.readers.grey import luminance
from benchmark_accel.readers.limits import LIMITS, check_size

# Pillow keeps only the high byte of 16-bit colour. Unpacking the same pixels in a second way
# yields the low bytes: {its raw mode: (the second raw mode, the channels that hold them)}.
_LOW_BYTES = {
    "RGB;16B": ("RGB;16L", [0, 1, 2]),
    "RGBA;16B": ("RGBA;16L", [0, 1, 2, 3]),
    "LA;16B": ("RGBA", [1, 1, 1, 3]),
}


def read_picture(path: Path, notes: list[str], whole: bool) -> np.ndarray:
    """`whole` says that every pixel will be an unknown, which lowers the size limit."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is lower
            image = Image.open(path, formats=["PNG", "JPEG"])
        with image:
            check_size(image.width * image.height, "values")
            if whole:
                check_size(image.width * image.height, "unknowns", "; shrink it with size=")
            if image.format == "PNG" and getattr(image, "n_frames", 1) > 1:
                raise ValueError("an animation; save the one frame to restore")
            levels, opacity, white = _levels(image, path)
    except Image.DecompressionBombError as error:
        raise ValueError(f"too large: the limit is {LIMITS['values']:,} pixels") from error
    except (OSError, SyntaxError) as error:
        raise ValueError(f"the image is damaged ({error})") from error
    grey = (luminance(levels) if levels.ndim == 3 else levels) / white
    if levels.ndim == 3 and (levels != levels[..., :1]).any():
        notes.append("colour converted to grey")
    if (opacity < white).any():
        notes.append("transparent parts laid on white")
        grey = 1 - opacity / white * (1 - grey)
    return grey


def _levels(image: Any, path: Path) -> tuple[np.ndarray, np.ndarray, int]:
    """Integer grey or RGB levels, their opacity, and the level of white."""
    raw_mode = image.tile[0][3] if image.format == "PNG" and image.tile else None
    if raw_mode in _LOW_BYTES:
        levels = 256 * _upright(image).astype(np.uint16) + _low_bytes(path, *_LOW_BYTES[raw_mode])
        if levels.shape[2] == 4:
            return levels[..., :3], levels[..., 3], 65535
    elif image.mode.startswith("I"):
        levels = _upright(image)
    else:
        levels = _upright(image, "RGBA")
        return levels[..., :3], levels[..., 3], 255
    # Without an alpha channel, a PNG may still name one colour as transparent.
    is_clear = np.atleast_3d(levels == np.array(image.info.get("transparency", -1))).all(axis=2)
    return levels, np.where(is_clear, np.uint16(0), np.uint16(65535)), 65535


def _low_bytes(path: Path, raw_mode: str, channels: list[int]) -> np.ndarray:
    image: Any
    with Image.open(path) as image:
        image.tile = [(*tile[:3], raw_mode) for tile in image.tile]
        return _upright(image)[..., channels]


def _upright(image: Image.Image, mode: str | None = None) -> np.ndarray:
    turned = ImageOps.exif_transpose(image)
    return np.asarray(turned.convert(mode) if mode else turned)
