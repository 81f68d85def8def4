"""Size limits, checked before the memory they guard is allocated."""

LIMITS = {
    "bytes": 2**30,  # of the file, and of its contents once decompressed
    "values": 50_000_000,  # cells, stored entries or pixels
    "unknowns": 20_000_000,  # a solver holds about twenty vectors of this length
    "characters in a line": 2**24,
}


def check_size(count: int, unit: str, advice: str = "") -> None:
    if count > LIMITS[unit]:
        raise ValueError(
            f"too large: at least {count:,} {unit}, and the limit is {LIMITS[unit]:,}{advice}"
        )


def check_pixels(count: int, whole: bool) -> None:
    """`whole` says that every pixel will be an unknown, which lowers the limit."""
    check_size(count, "values")
    if whole:
        check_size(count, "unknowns", "; shrink it with size=")
