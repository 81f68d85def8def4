"""Sparse matrices, .npy and MATLAB files, and TIFF images, as the usual libraries write them."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from scipy import io, sparse
from test_files_formats import GREY, A, B, pixels_of, problem_of

from benchmark_accel.instances.files import from_file
from benchmark_accel.readers.limits import LIMITS

SQUARE = np.triu(np.arange(1.0, 17).reshape(4, 4))
DEEP = np.random.default_rng(0).integers(0, 65536, (5, 7, 4), dtype=np.uint16)
LUMA = [0.299, 0.587, 0.114]


def assert_holds(path, matrix, b, is_sparse, **options):
    f = problem_of(path, **options).f
    assert sparse.issparse(f.A.matrix()) == is_sparse
    assert np.array_equal(f.A.dense(), matrix) and np.array_equal(f.b, b)


def parts_of(matrix, name="A"):
    return {f"{name}_{p}": getattr(matrix, p) for p in ("data", "indices", "indptr", "shape")}


@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_a_sparse_matrix_is_never_transposed(tmp_path, layout):
    path = tmp_path / "data.npz"
    for matrix, said in ((SQUARE, {"A_format": layout}), (A, {}), (SQUARE + SQUARE.T, {})):
        np.savez(path, b=B, **parts_of(sparse.coo_array(matrix).asformat(layout)), **said)
        assert_holds(path, matrix, B, True)
    unsaid = sparse.coo_array(SQUARE).asformat(layout)
    for name, others in (("A", {}), ("K", {"A": SQUARE})):
        np.savez(path, b=B, **parts_of(unsaid, name), **others)
        with pytest.raises(ValueError, match=f"square.*CSR or CSC.*{name}_format"):
            from_file(path)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
def test_save_npz(tmp_path, layout, kind):
    alone, both = tmp_path / "alone.npz", tmp_path / "both.npz"
    sparse.save_npz(alone, kind(SQUARE).asformat(layout))
    np.savez(both, **np.load(alone), b=B)
    assert_holds(both, SQUARE, B, True)
    assert_holds(alone, SQUARE[:, 1:3], SQUARE[:, 3], True, target=-1, ignore=1)
    with pytest.raises(ValueError, match="target=-1"):
        from_file(alone)


def test_another_sparse_format_is_named(tmp_path):
    sparse.save_npz(tmp_path / "data.npz", sparse.bsr_array(SQUARE))
    with pytest.raises(ValueError, match="format is 'bsr'"):
        from_file(tmp_path / "data.npz", target=1)


def test_npy_as_a_table_equals_the_csv(tmp_path):
    table = np.asfortranarray(np.column_stack([A, np.full(4, np.nan), B]), dtype=">f4")
    np.save(tmp_path / "data.npy", table)
    np.savetxt(tmp_path / "data.csv", table, delimiter=",")
    text = problem_of(tmp_path / "data.csv", target=-1, ignore=4, header=False).f
    assert_holds(tmp_path / "data.npy", text.A.matrix(), text.b, False, target=-1, ignore=4)
    with pytest.raises(ValueError, match=r"\[0, 3\] is nan"):
        from_file(tmp_path / "data.npy", target=-1)
    with pytest.raises(ValueError, match="target=-1.*problem=tv-denoising"):
        from_file(tmp_path / "data.npy")


@pytest.mark.parametrize(
    ("array", "grey"),
    [
        (GREY, GREY / 255),
        (GREY > 100, GREY > 100),
        (GREY / 255, GREY / 255),
        (GREY - 9.5, GREY - 9.5),
        (DEEP[..., 0], DEEP[..., 0] / 65535),
        (DEEP[..., :3], DEEP[..., :3] @ LUMA / 65535),
        (DEEP, 1 - DEEP[..., 3] / 65535 * (1 - DEEP[..., :3] @ LUMA / 65535)),
        (DEEP[..., :3] / 65535, DEEP[..., :3] @ LUMA / 65535),
    ],
)
@pytest.mark.parametrize("name", ["image.npy", "image.mat", "image.tif"])
def test_an_array_as_an_image(tmp_path, array, grey, name):
    path = tmp_path / name
    if path.suffix == ".tif":
        tifffile.imwrite(path, array, photometric="rgb" if array.ndim == 3 else "minisblack")
    elif path.suffix == ".mat":
        io.savemat(path, {"scan": array})
    else:
        np.save(path, array)
    np.testing.assert_allclose(pixels_of(path), grey, atol=1e-14)
    assert ("not rescaled" in from_file(path, noise=0)[1]) == (grey.max() > 1)


@pytest.mark.parametrize("stored", [np.array, sparse.csc_array])
@pytest.mark.parametrize("dtype", [float, np.float32, np.uint8, bool])
@pytest.mark.parametrize(
    "options", [{"oned_as": "row"}, {"oned_as": "column", "do_compression": True}]
)
def test_mat(tmp_path, stored, dtype, options):
    matrix = (SQUARE * 15).astype(dtype)
    io.savemat(tmp_path / "data.bin", {"X": stored(matrix), "y": B.astype(np.int8)}, **options)
    assert_holds(tmp_path / "data.bin", matrix, B, stored is not np.array)


def test_mat_with_words_a_sparse_target_and_more_variables(tmp_path):
    path = tmp_path / "data.mat"
    words = np.where(B > 0, "spam", "ham")
    for target in (words, words.astype(object), sparse.csc_array(B[:, None])):
        io.savemat(path, {"X": A, "Y": target, "x": np.ones(3), "info": {"year": 2024}})
        assert_holds(path, A, B, False, ignore="x,info")
    with pytest.raises(ValueError, match="named 'X' and 'x'"):
        from_file(path)
    with pytest.raises(ValueError, match="'info' is a MATLAB struct"):
        from_file(path, ignore="x")
    io.savemat(path, {"A": A, "b": B}, format="4")
    assert_holds(path, A, B, False)


def test_doubles_that_matlab_stored_as_bytes_are_not_levels(tmp_path):
    path = tmp_path / "image.mat"
    io.savemat(path, {"scan": GREY})
    content = bytearray(path.read_bytes())
    assert content[144] == 9  # the array's class: uint8
    content[144] = 6  # double
    path.write_bytes(content)
    assert np.array_equal(pixels_of(path), GREY)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF", "v7.3.*'-v7'"),
        (b"# Created by Octave 9.2.0\n# name: A\n", "Octave.*-v7"),
        ({"A": A + 1j, "b": B}, "real numbers"),
        ({"A": sparse.csc_array(A + 1j), "b": B}, "real numbers"),
        ({"A": A.T, "b": B}, "A has 3 rows"),
        ({"A": np.eye(4)}, "a target b"),
    ],
)
def test_mat_faults(tmp_path, content, message):
    path = tmp_path / "data.mat"
    path.write_bytes(content) if isinstance(content, bytes) else io.savemat(path, content)
    with pytest.raises(ValueError, match=message):
        from_file(path)


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "tiff_adobe_deflate", "packbits"])
@pytest.mark.parametrize(
    ("array", "white"),
    [(GREY, 255), (DEEP[..., 0], 65535), (GREY / np.float32(7), 1), (GREY - np.int32(99), 1)],
)
def test_tiff_as_pillow_writes_it(tmp_path, compression, array, white):
    Image.fromarray(array).save(tmp_path / "image.tif", compression=compression)
    assert np.array_equal(pixels_of(tmp_path / "image.tif"), array / white)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_tiff_layouts(tmp_path, dtype):
    path, rgb, white = tmp_path / "image.tif", DEEP[..., :3].astype(dtype), np.iinfo(dtype).max
    for pixels, options in (
        (rgb, {"byteorder": ">"}),
        (rgb, {"bigtiff": True, "tile": (16, 16), "compression": "zlib"}),
        (np.moveaxis(rgb, 2, 0), {"planarconfig": "separate"}),
    ):
        tifffile.imwrite(path, pixels, photometric="rgb", **options)
        np.testing.assert_allclose(pixels_of(path), rgb @ LUMA / white)
    tifffile.imwrite(path, rgb[..., 0], photometric="miniswhite")
    np.testing.assert_allclose(pixels_of(path), 1 - rgb[..., 0] / white, atol=1e-15)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_tiff_is_turned_upright(tmp_path, orientation, compression):
    shown = Image.fromarray(GREY)
    shown.getexif()[0x0112] = orientation
    expected = np.asarray(ImageOps.exif_transpose(shown)) / 255
    for array in (GREY, GREY * np.uint16(257)):
        tags = {0x0112: orientation}
        Image.fromarray(array).save(tmp_path / "a.tif", tiffinfo=tags, compression=compression)
        np.testing.assert_allclose(pixels_of(tmp_path / "a.tif"), expected)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_page_of_a_tiff_stack_must_be_chosen(tmp_path, dtype):
    path, stack = tmp_path / "stack.tif", np.moveaxis(DEEP, 2, 0).astype(dtype)
    tifffile.imwrite(path, stack, photometric="minisblack")
    for options in ({}, {"page": 0}, {"page": 5}):
        with pytest.raises(ValueError, match="has 4 page.*page="):
            from_file(path, **options)
    instance, account = from_file(path, page=3, noise=0)
    assert np.array_equal(instance.observed, stack[2].ravel() / np.iinfo(dtype).max)
    assert "page 3 of 4" in account


def test_tiff_faults(tmp_path):
    path = tmp_path / "image.tif"
    tifffile.imwrite(path, np.where(GREY[1, 2] == GREY, np.nan, GREY))
    with pytest.raises(ValueError, match="row 2, column 3 is not a finite number"):
        from_file(path)
    tifffile.imwrite(path, DEEP, photometric="minisblack", planarconfig="contig")
    with pytest.raises(ValueError, match="neither grey nor RGB"):
        from_file(path)


@pytest.mark.parametrize("name", ["data.npy", "data.mat", "data.tif"])
def test_a_file_that_is_too_large_or_cut_short(tmp_path, monkeypatch, name):
    path, array = tmp_path / name, DEEP[..., 0]
    write = {".npy": np.save, ".tif": tifffile.imwrite}.get(path.suffix)
    write(path, array) if write else io.savemat(path, {"scan": array})
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="too large"):
        patch.setitem(LIMITS, "values", 30)
        from_file(path)
    content = path.read_bytes()
    for length in range(1, len(content) - 8, 7):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=name):
            from_file(path)
