"""Tells a file's format from its first bytes."""

from pathlib import Path

_SIGNATURES = {
    "picture": (b"\x89PNG", b"\xff\xd8\xff"),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "npz": (b"PK\x03\x04", b"PK\x05\x06"),
    "npy": (b"\x93NUMPY",),
}
# The version and the byte order, which end the 128 bytes of a MATLAB file's header.
_MATLAB_VERSIONS = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def format_of(path: Path) -> str:
    """One of "picture" (PNG or JPEG), "tiff", "npz", "npy", "mat" and "text"."""
    with path.open("rb") as stream:
        start = stream.read(128)
    for name, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return name
    is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in start[:4]  # it has no signature
    if start[124:] in _MATLAB_VERSIONS or is_version_4:
        return "mat"
    if start.startswith(b"# Created by Octave"):
        raise ValueError("Octave's text format is not read; save the file with save -v7")
    if start.startswith(b"\x89HDF"):
        raise ValueError("HDF5 is not read; save the arrays as NPZ, or in MATLAB with '-v7'")
    return "text"
