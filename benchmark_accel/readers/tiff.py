"""TIFF files as grey intensities.

tifffile reads deep pixels, which Pillow would cut to 8 bits or refuse. Pillow reads the rest,
since it knows palettes and colour spaces, and has the codecs that tifffile lacks.
"""

import lzma
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from benchmark_accel.readers.grey import grey_of, white_of
from benchmark_accel.readers.limits import check_pixels, check_size
from benchmark_accel.readers.picture import read_picture

_CHANNELS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.RGB: 3}
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
# What tifffile raises on a damaged file.
_DAMAGE = (struct.error, zlib.error, lzma.LZMAError, LookupError, TypeError, ArithmeticError)


def read_tiff(path: Path, notes: list[str], whole: bool, page: int | None = None) -> np.ndarray:
    """`page` counts from 1, and passes over thumbnails."""
    try:
        with tifffile.TiffFile(path) as file:
            chosen = _chosen_page(file, page, notes)
            if chosen.dtype is None or chosen.dtype.kind not in "biuf":
                raise ValueError(f"the pixels must be real numbers, not {chosen.dtype}")
            check_pixels(chosen.imagelength * chosen.imagewidth, whole)
            check_size(chosen.nbytes, "bytes")
            _check_channels(chosen)
            if chosen.dtype.kind in "bu" and chosen.dtype.itemsize == 1:
                return read_picture(path, notes, whole, frame=chosen.index)
            return _deep_grey(_pixels(path, chosen), chosen, notes)
    except (tifffile.TiffFileError, *_DAMAGE) as error:
        raise ValueError(f"the image is damaged ({error})") from error


def _chosen_page(file: Any, number: int | None, notes: list[str]) -> Any:
    pages = [page for page in file.pages if not page.is_reduced] or [file.pages[0]]
    if number is None and len(pages) == 1:
        return pages[0]
    if type(number) is not int or not 1 <= number <= len(pages):
        raise ValueError(
            f"the file has {len(pages)} page(s); choose one with page=, from 1 to {len(pages)}"
        )
    notes.append(f"page {number} of {len(pages)}")
    return pages[number - 1]


def _check_channels(page: Any) -> None:
    colours = _CHANNELS.get(page.photometric, page.samplesperpixel)
    extra = page.samplesperpixel - colours
    has_bands = extra > 1 or (extra == colours == 1 and not _has_alpha(page))
    if has_bands or page.imagedepth > 1:
        raise ValueError(
            f"the page has the shape {page.shape}, and is neither grey nor RGB; "
            "save the one band or slice to restore"
        )


def _has_alpha(page: Any) -> bool:
    return any(sample in _ALPHAS for sample in page.extrasamples)


def _pixels(path: Path, page: Any) -> np.ndarray:
    """Height × width × channels, upright."""
    try:
        pixels = page.asarray()
    except (ImportError, NotImplementedError):
        return _pixels_by_pillow(path, page)
    except ValueError as error:
        if "imagecodecs" not in str(error):
            raise ValueError(f"the image is damaged ({error})") from error
        return _pixels_by_pillow(path, page)
    pixels = np.moveaxis(pixels, 0, -1) if page.axes[0] == "S" else np.atleast_3d(pixels)
    # The orientation tag: 5 to 8 swap the axes, and then each four mirror them in the same order.
    swaps, mirror = divmod(int(page.tags.valueof("Orientation", 1) or 1) - 1, 4)
    return np.flip(pixels.swapaxes(0, 1) if swaps else pixels, ((), 1, (0, 1), 0)[mirror])


def _pixels_by_pillow(path: Path, page: Any) -> np.ndarray:
    is_exact = page.dtype == np.uint16 or (
        page.dtype.itemsize <= 4 and page.parent.byteorder == "<"
    )
    if is_exact and page.samplesperpixel == 1:
        with suppress(OSError), path.open("rb") as stream, Image.open(stream) as image:
            image.seek(page.index)
            return np.atleast_3d(np.asarray(image)).astype(page.dtype)
    raise ValueError(
        "this TIFF's compression needs the package imagecodecs; "
        "install it, or save the image uncompressed"
    )


def _deep_grey(pixels: np.ndarray, page: Any, notes: list[str]) -> np.ndarray:
    if page.photometric not in _CHANNELS:
        raise ValueError("an image of more than 8 bits must be grey or RGB")
    white = 2**page.bitspersample - 1 if white_of(pixels) > 1 else 1
    levels = pixels[..., : _CHANNELS[page.photometric]].astype(float)
    opacity = pixels[..., -1].astype(float) if _has_alpha(page) else white
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:  # the levels come multiplied by the opacity
        share = np.atleast_3d(opacity) / white
        levels = np.divide(levels, share, out=levels, where=share > 0).clip(max=white)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        levels = white - levels
    return grey_of(levels, opacity, white, notes)
