"""The LIBSVM collection, by the names of its files."""

from http.client import HTTPException
from itertools import product
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from benchmark_accel.instances.downloads.classes import two_sided
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.svmlight import read_svmlight
from benchmark_accel.readers.text import TextFile
from benchmark_accel.storage import atomic_path, cache_folder

SITE = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets"
TASKS, SUFFIXES = ("binary", "regression", "multiclass"), ("", ".bz2", ".xz")
PATIENCE = 60  # seconds without a byte
# Sets that papers call by another name than their file's.
FILES = {
    "covtype.binary": "covtype.libsvm.binary",
    "gisette": "gisette_scale",
    "leukemia": "leu",
    "rcv1.binary": "rcv1_train.binary",
}


def fetch(name: str) -> Samples:
    """The file is looked for in each task's folder: first in the cache, and then on the site."""
    folder, stem = cache_folder() / "libsvm", FILES.get(name, name)
    places = [(task, stem + suffix) for task, suffix in product(TASKS, SUFFIXES)]
    for task, file in places:
        if (path := folder / task / file).is_file():
            try:
                return _read(path, task)
            except (OSError, ValueError) as error:
                raise ValueError(f"{path}: {error}; delete it to download it again") from error
    for task, file in places:
        url = f"{SITE}/{task}/{file}"
        try:
            with atomic_path(folder / task / file) as scratch:
                _copy(url, scratch)
                return _read(scratch, task)  # so that only a whole, readable file is kept
        except ValueError as error:
            raise ValueError(f"{url}: {error}") from error
        except (OSError, HTTPException) as error:
            if not (isinstance(error, HTTPError) and error.code == 404):
                raise ValueError(
                    f"it is not in {folder}, and could not be downloaded ({error}). Get the file "
                    f"{stem} from {SITE}/ and put it, compressed or not, in the subfolder "
                    f"{', '.join(TASKS[:-1])} or {TASKS[-1]}"
                ) from error
    raise ValueError(f"{SITE}/ has no file {stem} under {', '.join(TASKS)}")


def _copy(url: str, path: Path) -> None:
    with urlopen(url, timeout=PATIENCE) as response, path.open("wb") as stream:
        check_size(promised := int(response.headers.get("Content-Length", 0)), "bytes")
        while block := response.read(2**20):
            stream.write(block)
            check_size(stream.tell(), "bytes")
        if stream.tell() < promised:
            raise OSError(f"only {stream.tell():,} of {promised:,} bytes arrived")


def _read(path: Path, task: str) -> Samples:
    samples = read_svmlight(TextFile(path, "utf-8"), [])
    return samples if task == "regression" else samples._replace(target=two_sided(samples.target))
