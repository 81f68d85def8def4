"""Public data sets, from stand-ins in their real formats. Nothing here leaves the loopback."""

import bz2
import gzip
import hashlib
import io
import json
import socket
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from benchopt_runs import run_here
from scipy import sparse
from scipy.io import savemat
from sklearn.datasets import (
    _base,
    _california_housing,
    _covtype,
    _olivetti_faces,
    _openml,
    _rcv1,
    _twenty_newsgroups,
)

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.harness.scaffold import write_benchmark
from benchmark_accel.instances.designs import load_design
from benchmark_accel.instances.downloads import SCIKIT_LEARN, libsvm

ARCHIVES = {
    "newsgroups": (_twenty_newsgroups, "ARCHIVE"),
    "covertype": (_covtype, "ARCHIVE"),
    "olivetti": (_olivetti_faces, "FACES"),
    "california": (_california_housing, "ARCHIVE"),
    "rcv1": (_rcv1, "TOPICS_METADATA"),
}
SVMLIGHT = b"2 1:0.5 3:1\n1 2:2\n2 1:1 2:-1\n1 3:4\n"
rng = np.random.default_rng(0)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if (body := self.server.files.get(self.path)) is None:
            return self.send_error(412 if self.path.startswith("/api") else 404)  # as OpenML does
        self.send_response(200)
        self.send_header("Content-Length", len(body) + self.server.shortfall)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Site(HTTPServer):
    def __init__(self, patch):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.patch = f"http://127.0.0.1:{self.server_port}", patch
        self.files, self.shortfall = {}, 0
        threading.Thread(target=self.serve_forever, args=[0.01]).start()

    def offer(self, name, body):
        """In place of one of scikit-learn's archives."""
        module, attribute = ARCHIVES[name]
        self.files[f"/{name}"] = body
        ours = {"url": f"{self.url}/{name}", "checksum": hashlib.sha256(body).hexdigest()}
        self.patch.setattr(module, attribute, getattr(module, attribute)._replace(**ours))

    def close(self):
        self.shutdown()
        self.server_close()


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    """Every address is this server's. Should one be missed, its host is not even looked up."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        assert host == "127.0.0.1"
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path / "sklearn"))
    monkeypatch.setenv("BENCHMARK_ACCEL_CACHE", str(tmp_path / "cache"))
    for module in (_base, _openml):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=lambda seconds: None))
    site = Site(monkeypatch)
    for name in ARCHIVES:
        site.offer(name, b"")
    vectors = [each._replace(url=f"{site.url}/vectors") for each in _rcv1.XY_METADATA]
    monkeypatch.setattr(_rcv1, "XY_METADATA", vectors)
    for name in ("_SEARCH_NAME", "_DATA_INFO", "_DATA_FEATURES", "_DATA_QUALITIES"):
        path = getattr(_openml, name).partition("/api/")[2]
        monkeypatch.setattr(_openml, name, f"{site.url}/api/{path}")
    monkeypatch.setattr(libsvm, "SITE", site.url)
    yield site
    site.close()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, body in files.items():
            (entry := tarfile.TarInfo(name)).size = len(body)
            archive.addfile(entry, io.BytesIO(body))
    return buffer.getvalue()


def csv(table):
    return "".join(",".join(map(str, row)) + "\n" for row in table.tolist()).encode()


def standard(columns):
    columns = np.asarray(columns, float)
    return pytest.approx((columns - columns.mean(axis=0)) / columns.std(axis=0), abs=1e-5)


def test_california_is_a_regression_and_is_kept(site):
    table = rng.uniform(1, 9, (30, 9))
    site.offer("california", tarred({"CaliforniaHousing/cal_housing.data": csv(table)}))
    design = load_design("california")
    assert design.A.shape == (30, 8) and design.A[:, 0] == standard(table[:, 7])
    assert design.target == pytest.approx((table[:, 8] - table[:, 8].mean()) / 1e5)
    site.close()
    assert (load_design("california", classes=True).target > 0).sum() == 15


def test_covertype_is_the_second_type_against_the_rest(site):
    features, kinds = rng.integers(0, 99, (21, 54)), np.arange(21) % 7 + 1
    site.offer("covertype", gzip.compress(csv(np.column_stack([features, kinds]))))
    design = load_design("covertype", classes=True)
    assert standard(features) == design.A
    assert design.target.tolist() == np.where(kinds == 2, 1, -1).tolist()


def test_olivetti_is_in_double_precision(site):
    faces = rng.integers(0, 256, (4096, 400), np.uint8)
    savemat(buffer := io.BytesIO(), {"faces": faces})
    site.offer("olivetti", buffer.getvalue())
    design = load_design("olivetti", classes=True)
    assert design.A.dtype == float and design.A[:, 1] == standard(faces[64])  # stored by columns
    assert design.target.tolist() == [-1] * 200 + [1] * 200


def test_newsgroups_stay_sparse(site):
    posts = {
        f"20news-bydate-{part}/group.{k:02}/{k}": b"Subject: hello\n\n" + b"late " * (k >= 10)
        for part in ("train", "test")
        for k in range(20)
    }
    site.offer("newsgroups", tarred(posts))
    design = load_design("newsgroups")
    assert sparse.issparse(design.A) and design.A.shape == (20, 3)  # hello, late, subject
    assert design.A.toarray()[:, 1] == pytest.approx((design.target > 0) / np.sqrt(3))


def test_rcv1_from_the_files_that_scikit_learn_keeps(tmp_path):
    """Its reader of the archives has the real set's size built in, so these are its own files."""
    n = 23_149 + 5
    A = sparse.random_array((n, 40), density=0.02, format="csr", rng=rng)
    topics = rng.random((n, 3)) < 0.5
    (folder := tmp_path / "sklearn" / "RCV1").mkdir(parents=True)
    for name, held in {
        "samples": A,
        "sample_id": np.arange(n, dtype=np.uint32),
        "sample_topics": sparse.csr_array(topics, dtype=np.uint8),
        "topics_names": np.array(["C11", "CCAT", "ECAT"], object),
    }.items():
        joblib.dump(held, _base._pkl_filepath(str(folder), f"{name}.pkl"))
    for name, rows in (("rcv1", n - 5), ("rcv1-all", n)):
        design = load_design(name)
        assert (A[:rows] != design.A).nnz == 0
        assert np.array_equal(design.target, 2.0 * topics[:rows, 1] - 1)


def offer_openml(site, columns, rows, form="ARFF"):
    """As the set number 7, named toy, whose target is the column y."""
    header = "".join(f"@attribute {name} {kind}\n" for name, kind in columns.items())
    site.files["/data/toy.arff"] = arff = f"@relation toy\n{header}@data\n{rows}\n".encode()
    about = {"id": "7", "name": "toy", "version": "1", "status": "active", "format": form}
    about |= {"url": f"{site.url}/data/toy.arff", "md5_checksum": hashlib.md5(arff).hexdigest()}
    features = [
        {"index": str(i), "name": name, "data_type": "nominal" if "{" in kind else kind}
        | {"is_target": str(name == "y").lower(), "number_of_missing_values": "0"}
        | {"is_ignore": "false", "is_row_identifier": "false"}
        for i, (name, kind) in enumerate(columns.items())
    ]
    for path, answer in {
        "list/data_name/toy/limit/2/status/active/": {"data": {"dataset": [{"did": 7}]}},
        "7": {"data_set_description": about | {"description": ""}},
        "features/7": {"data_features": {"feature": features}},
        "qualities/7": {"data_qualities": {"quality": []}},
    }.items():
        site.files[f"/api/v1/json/data/{path}"] = json.dumps(answer).encode()


@pytest.mark.parametrize("name", ["openml-7", "openml-toy"])
def test_openml_encodes_categories_and_classes(site, name):
    columns = {"size": "numeric", "colour": "{blue,red}", "y": "{a,b,c}"}
    offer_openml(site, columns, "1,red,a\n2,blue,b\n4,red,b\n8,red,c")
    design = load_design(name, classes=True)
    assert standard([[1, 0, 1], [2, 1, 0], [4, 0, 1], [8, 0, 1]]) == design.A
    assert design.target.tolist() == [-1, 1, 1, -1]
    site.close()
    assert load_design(name).A.shape == (4, 3)


def test_a_sparse_openml_regression(site):
    columns = dict.fromkeys("uvy", "numeric")
    offer_openml(site, columns, "{0 3,2 1.5}\n{1 4,2 -2}\n{0 1,2 7}", "Sparse_ARFF")
    design = load_design("openml-7")
    assert design.A.toarray().tolist() == [[3, 0], [0, 4], [1, 0]]
    assert design.target.tolist() == [1.5, -2, 7]


@pytest.mark.parametrize(
    ("columns", "rows", "name", "cause"),
    [
        ({"u": "numeric", "y": "numeric"}, "?,1\n2,3", "openml-7", "'u' has missing values"),
        ({"u": "string", "y": "numeric"}, "hi,1\nho,3", "openml-7", "'u' is text"),
        ({"u": "numeric", "v": "numeric"}, "1,1\n2,3", "openml-7", "one target is needed"),
        ({}, "", "openml-8", "8 not found"),
        ({}, "", "openml-", "must be followed by"),
        ({}, "", "libsvm-../a9a", "must be followed by"),
        ({}, "", "libsvm-b9b", "has no file b9b"),
    ],
)
def test_what_cannot_be_a_design_is_refused(site, columns, rows, name, cause):
    offer_openml(site, columns, rows)
    with pytest.raises(ValueError, match=f"design '{name}': .*{cause}"):
        load_design(name)


@pytest.mark.parametrize(
    ("name", "path", "extra", "target"),
    [
        ("a9a", "/binary/a9a", b"", [1, -1, 1, -1]),
        ("rcv1.binary", "/binary/rcv1_train.binary.bz2", b"", [1, -1, 1, -1]),
        ("housing", "/regression/housing", b"", [2, 1, 2, 1]),
        ("mnist", "/multiclass/mnist.bz2", b"1 1:1\n3 1:1\n", [-1, 1, -1, 1, 1, -1]),
    ],
)
def test_libsvm_is_found_by_name_and_kept(site, name, path, extra, target):
    site.files[path] = (bz2.compress if path.endswith(".bz2") else bytes)(SVMLIGHT + extra)
    for _ in range(2):
        design = load_design(f"libsvm-{name}")
        assert design.A.toarray()[:2].tolist() == [[0.5, 0, 1], [0, 2, 0]]
        assert design.target.tolist() == target
        site.close()


@pytest.mark.parametrize(
    ("body", "shortfall", "cause"),
    [
        (SVMLIGHT, 9, "bytes arrived"),
        (b"<html>Log in</html>", 0, "row 1"),
        (b"", 2**31, "too large"),
    ],
)
def test_a_bad_download_is_not_kept(site, body, shortfall, cause):
    site.files["/binary/a9a"], site.shortfall = body, shortfall
    with pytest.raises(ValueError, match=cause):
        load_design("libsvm-a9a")
    site.files["/binary/a9a"], site.shortfall = SVMLIGHT + SVMLIGHT, 0
    assert load_design("libsvm-a9a").A.shape == (8, 3)


@pytest.mark.parametrize("name", [*SCIKIT_LEARN, "openml-7", "openml-toy", "libsvm-a9a"])
def test_offline_the_message_names_the_set_and_its_folder(site, tmp_path, name, recwarn):
    site.close()
    with pytest.raises(ValueError, match=f"design '{name}'.*could not be downloaded") as error:
        instances.lasso(name)
    assert f"not in {tmp_path}" in str(error.value) and "refused" in str(error.value)
    assert not [each for each in recwarn if each.category is UserWarning]


@pytest.mark.parametrize("family", ["lasso", "fused_lasso", "huber_tv", "constrained", "consensus"])
def test_every_regression_family_takes_a_download(site, family):
    site.files["/binary/a9a"] = 4 * SVMLIGHT
    assert ba.solve(getattr(instances, family)("libsvm-a9a").problem).converged


def test_benchopt_runs_on_a_file_that_was_put_in_the_cache(tmp_path):
    (folder := tmp_path / "cache" / "libsvm" / "binary").mkdir(parents=True)
    (folder / "news20.binary").write_bytes(SVMLIGHT)
    write_benchmark(tmp_path / "benchmark")
    dataset = "lasso[design=libsvm-news20.binary,reg=0.1,l2=0,loss=logistic]"
    end = run_here(tmp_path / "benchmark", "-d", dataset, "-s", "ACV-I", "--timeout", 60).iloc[-1]
    assert end.objective_status == "converged"
