"""svmlight files, NumPy archives and images."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from benchmark_accel.instances.files import from_file
from benchmark_accel.readers.limits import LIMITS

A = np.array([[1.5, 0, 2], [0, -3, 0], [4, 0, 0.25], [0, 1, 1]])
B = np.array([1.0, -1, -1, 1])
GREY = np.random.default_rng(0).integers(0, 256, (5, 7), dtype=np.uint8)


def problem_of(path, *arguments, **options):
    return from_file(path, *arguments, **options)[0].problem


def pixels_of(path):
    instance, _ = from_file(path, noise=0)
    return instance.observed.reshape(instance.image_shape)


@pytest.mark.parametrize("zero_based", [True, False])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_svmlight_is_known_by_its_content_and_stays_sparse(tmp_path, zero_based, encoding, newline):
    path = tmp_path / "data.txt"
    dump_svmlight_file(A, B, str(path), zero_based=zero_based, comment="a comment")
    path.write_text(path.read_text(), encoding=encoding, newline=newline)
    f = problem_of(path, "fused-lasso", loss="logistic").f
    assert sparse.issparse(f.A.matrix())
    assert np.array_equal(f.A.matrix().toarray(), A) and np.array_equal(f.labels, B)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2:1 1:1 2:3", "the index 2 occurs twice"),
        ("1,3 1:1", "multi-label"),
        ("1, 3 1:1", "multi-label"),
        ("1,3", "multi-label"),
        (" 1:1 2:1", "no label"),
        ("1 1:0,5", "expected a number"),
        ("1 1:nan", "not a finite number"),
        ("1 2000000000:1", "too large"),
        ("1 99999999999999999999:1", "too large"),
    ],
)
def test_svmlight_fault_names_its_row(tmp_path, line, message):
    path = tmp_path / "data.svm"
    path.write_text("1 1:2\n" * 1200 + line + "\n-1 2:1\n")
    with pytest.raises(ValueError, match=f"data.svm: row 1201: .*{message}"):
        from_file(path)


def test_svmlight_indices_in_any_order(tmp_path):
    (tmp_path / "data").write_text(
        "# made by a hash table\n1 qid:1 3:2 1:1.5\n-1 qid:1 2:-3 # 9:9\n\n"
        "-1 qid:2 1:4 3:.25\n1 qid:2 3:1 2:1\n"
    )
    f = problem_of(tmp_path / "data").f
    assert np.array_equal(f.A.matrix().toarray(), A) and np.array_equal(f.b, B)


@pytest.mark.parametrize("first", [[1, 0, 1], [0, 1, 0], [0, 0, 0]])
def test_multi_label_svmlight_as_scikit_learn_writes_it(tmp_path, first):
    labels = np.array([first, [1, 1, 0], [0, 0, 1], [1, 0, 0]])
    dump_svmlight_file(A, labels, str(tmp_path / "data"), multilabel=True)
    with pytest.raises(ValueError, match="row [12]: .*multi-label"):
        from_file(tmp_path / "data")


def test_npz_brings_its_own_operator(tmp_path):
    K, path = np.array([[1, 1, 0], [0, 2, -1]], dtype=np.int8), tmp_path / "data.npz"
    np.savez(path, A=A, b=B[:, None], K=K, c=[1, 2])
    fused, constrained = problem_of(path, "fused-lasso"), problem_of(path, "constrained")
    assert np.array_equal(fused.f.A.matrix(), A) and np.array_equal(fused.f.b, B)
    assert np.array_equal(fused.K.matrix(), K) and constrained.h.b.tolist() == [1, 2]
    assert "K is not used by lasso" in from_file(path, "lasso")[1]


def test_npz_with_a_sparse_matrix_and_words(tmp_path):
    S, path = sparse.csr_array(A), tmp_path / "data.npz"
    parts = {f"X_{part}": getattr(S, part) for part in ("data", "indices", "indptr", "shape")}
    np.savez_compressed(path, **parts, y=np.where(B > 0, "spam", "ham"))
    f = problem_of(path, loss="logistic").f
    assert np.array_equal(f.A.matrix().toarray(), A) and np.array_equal(f.labels, B)


def test_npz_is_never_unpickled(tmp_path):
    witness = tmp_path / "unpickled"

    class Pickled:
        def __reduce__(self):
            return witness.touch, ()

    np.savez(tmp_path / "data.npz", A=np.array([Pickled()]), b=B)
    with pytest.raises(ValueError, match="'A' holds Python objects"):
        from_file(tmp_path / "data.npz")
    assert not witness.exists()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"A": A}, "needs a matrix A .* holds 'a'"),
        ({"A": A, "b": B[:3]}, "A has 4 rows"),
        ({"A": np.where(A == 4, np.nan, A), "b": B}, r"A\[2, 0\] is nan"),
        ({"A": A + 1j, "b": B}, "real numbers"),
        ({"A": A, "b": B, "K": np.eye(2)}, "K has 2 columns"),
        ({"A": A, "b": B, "weights": B}, "ignore='weights'"),
        (
            {"A_data": [1.0], "A_indices": [5], "A_indptr": [0, 1], "A_shape": [1, 2], "b": [1]},
            "do not form a CSR matrix",
        ),
    ],
)
def test_npz_faults(tmp_path, arrays, message):
    np.savez(tmp_path / "data.npz", **arrays)
    with pytest.raises(ValueError, match=f"data.npz: .*{message}"):
        from_file(tmp_path / "data.npz")


def test_npz_size_is_judged_before_decompressing(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "data.npz", A=np.zeros((1000, 100)), b=np.zeros(1000))
    monkeypatch.setitem(LIMITS, "bytes", 100_000)
    with pytest.raises(ValueError, match="at least 808,000 bytes"):
        from_file(tmp_path / "data.npz")


@pytest.mark.parametrize("problem", ["constrained", "consensus"])
def test_a_family_that_would_multiply_a_wide_file_is_refused(tmp_path, problem):
    (tmp_path / "wide.svm").write_text("1 1:1\n-1 15000000:1\n" * 4)
    with pytest.raises(ValueError, match="too large"):
        from_file(tmp_path / "wide.svm", problem)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P", "I;16"])
def test_every_image_mode_gives_the_same_intensities(tmp_path, mode):
    if mode == "I;16":
        image = Image.fromarray(GREY.astype(np.uint16) * 257)
    elif mode == "P":  # with a palette that is not the identity
        image = Image.fromarray(255 - GREY)
        image.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    else:
        image = Image.fromarray(GREY).convert(mode)
    image.save(tmp_path / "image.png")
    np.testing.assert_allclose(pixels_of(tmp_path / "image.png"), GREY / 255, atol=1e-15)


def png_of(width, height, colour_type, rows, bits=16, extra=()):
    """Pillow cannot write 16-bit colour, or grey of 2 and 4 bits."""
    header = struct.pack(">IIBBBBB", width, height, bits, colour_type, 0, 0, 0)
    chunks = (b"IHDR" + header, *extra, b"IDAT" + zlib.compress(rows), b"IEND")
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.mark.parametrize(("colour_type", "colours", "alphas"), [(2, 3, 0), (6, 3, 1), (4, 1, 1)])
def test_16_bit_colour_keeps_its_low_byte(tmp_path, colour_type, colours, alphas):
    levels = np.random.default_rng(0).integers(0, 65536, (3, 4))
    channels = np.dstack([levels] * colours + [np.full((3, 4), 65535)] * alphas).astype(">u2")
    rows = b"".join(b"\0" + row.tobytes() for row in channels)
    (tmp_path / "image.png").write_bytes(png_of(4, 3, colour_type, rows))
    assert np.array_equal(pixels_of(tmp_path / "image.png"), levels / 65535)


@pytest.mark.parametrize("has_palette", [False, True])
@pytest.mark.parametrize(
    ("bits", "clear"), [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (4, 3), (8, 3)]
)
def test_a_transparent_level_is_white_at_any_depth(tmp_path, bits, clear, has_palette):
    top = 2**bits - 1
    levels = (np.arange(32) % (top + 1)).reshape(4, 8).astype(np.uint8)
    packed = (np.packbits(np.unpackbits(row[:, None], axis=1)[:, -bits:]) for row in levels)
    rows = b"".join(b"\0" + row.tobytes() for row in packed)
    extra = [b"tRNS" + struct.pack(">H", clear)]
    if has_palette:
        greys = np.repeat(np.arange(top + 1) * (255 // top), 3).astype(np.uint8)
        extra = [b"PLTE" + greys.tobytes(), b"tRNS" + b"\xff" * clear + b"\0"]
    (tmp_path / "image.png").write_bytes(png_of(8, 4, 3 * has_palette, rows, bits, extra))
    expected = np.where(levels == clear, 1, levels / top)
    np.testing.assert_allclose(pixels_of(tmp_path / "image.png"), expected, atol=1e-15)


def test_colour_and_transparency_look_as_in_pillow(tmp_path):
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (5, 7, 4), dtype=np.uint8))
    image.save(tmp_path / "image.png")
    shown = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("L")
    np.testing.assert_allclose(255 * pixels_of(tmp_path / "image.png"), shown, atol=1)


def test_jpeg_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # orientation: turn clockwise to view
    Image.fromarray(GREY).save(tmp_path / "image.jpg", quality=100, exif=exif)
    np.testing.assert_allclose(255 * pixels_of(tmp_path / "image.jpg"), np.rot90(GREY, -1), atol=2)


@pytest.mark.parametrize(("side", "message"), [(4, "damaged"), (5000, "size="), (10**5, "large")])
def test_image_without_its_pixels(tmp_path, side, message):
    (tmp_path / "image.png").write_bytes(png_of(side, side, 0, b"\0")[:-20])
    with pytest.raises(ValueError, match=f"image.png: .*{message}"):
        from_file(tmp_path / "image.png")
