"""PNG, JPEG and 8-bit TIFF files as grey intensities from 0 to 1, turned upright."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from benchmark_accel.readers.grey import grey_of
from benchmark_accel.readers.limits import LIMITS, check_pixels

# Pillow keeps only the high byte of 16-bit colour. Unpacking the same pixels in a second way
# yields the low bytes: {its raw mode: (the second raw mode, the channels that hold them)}.
_LOW_BYTES = {
    "RGB;16B": ("RGB;16L", [0, 1, 2]),
    "RGBA;16B": ("RGBA;16L", [0, 1, 2, 3]),
    "LA;16B": ("RGBA", [1, 1, 1, 3]),
}

# Pillow stretches grey levels of 2 and 4 bits to 8, but not the level named as transparent.
_TOP_LEVELS = {"L;2": 3, "L;4": 15}


def read_picture(path: Path, notes: list[str], whole: bool, frame: int = 0) -> np.ndarray:
    try:
        # Given a path, Pillow maps a plain TIFF into memory, and scrambles one that is turned.
        stream = io.BytesIO(path.read_bytes())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is lower
            image = Image.open(stream, formats=["PNG", "JPEG", "TIFF"])
        with image:
            image.seek(frame)
            check_pixels(image.width * image.height, whole)
            if image.format == "PNG" and getattr(image, "n_frames", 1) > 1:
                raise ValueError("an animation; save the one frame to restore")
            levels, opacity, white = _levels(image, path)
    except Image.DecompressionBombError as error:
        raise ValueError(f"too large: the limit is {LIMITS['values']:,} pixels") from error
    except (OSError, SyntaxError, EOFError) as error:
        raise ValueError(f"the image is damaged ({error})") from error
    return grey_of(levels, opacity, white, notes)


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
        top = _TOP_LEVELS.get(raw_mode or "")
        if top and image.info.get("transparency", 256) <= top:
            image.info["transparency"] *= 255 // top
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
