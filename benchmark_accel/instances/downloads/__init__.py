"""Public data sets that are downloaded on first use; see docs/downloads.md."""

import re

from benchmark_accel.readers.samples import Samples

SCIKIT_LEARN = ("newsgroups", "rcv1", "rcv1-all", "covertype", "olivetti", "california")
DOWNLOADS = (*SCIKIT_LEARN, "openml-NAME", "libsvm-NAME")


def is_download(name: object) -> bool:
    return isinstance(name, str) and (
        name in SCIKIT_LEARN or name.startswith(("openml-", "libsvm-"))
    )


def download(name: str) -> Samples:
    # Imported here because scikit-learn takes a second to load.
    from benchmark_accel.instances.downloads import libsvm, scikit_learn

    site, _, title = name.partition("-")
    try:
        if name in SCIKIT_LEARN:
            return scikit_learn.fetch(name)
        if not re.fullmatch(r"\w[\w.-]*", title, re.ASCII):  # it goes into a path and a URL
            raise ValueError(f"{site}- must be followed by letters, digits, '.', '-' or '_'")
        return libsvm.fetch(title) if site == "libsvm" else scikit_learn.fetch_openml(title)
    except ValueError as error:
        raise ValueError(f"design {name!r}: {error}") from error
