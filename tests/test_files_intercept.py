"""The intercept is free of every penalty, and gives the models that scikit-learn fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import ElasticNet, LogisticRegression

import benchmark_accel as ba
from benchmark_accel.instances.files import from_file

RNG = np.random.default_rng(0)
X = RNG.normal(1, 1, (80, 4)) * (RNG.random((80, 4)) < 0.7)
SCORE = X @ [2, -1, 0, 0.5] + RNG.normal(size=80)
TARGETS = {"squared": SCORE + 50, "logistic": 1.0 * (np.quantile(SCORE, 0.8) < SCORE)}


@pytest.fixture(params=["dense", "sparse"])
def read(request, tmp_path):
    def read(kind, problem="lasso", **options):
        path = tmp_path / "data"
        if problem != "consensus":
            options["loss"] = kind
        if request.param == "sparse":
            dump_svmlight_file(X, TARGETS[kind], str(path))
        else:
            pd.DataFrame(X).add_prefix("x").assign(y=TARGETS[kind]).to_csv(path)
            options |= {"target": "y", "standardise": False}
        instance, account = from_file(path, problem, **options)
        is_sparse = request.param == "sparse" or problem == "consensus"
        assert sparse.issparse(instance.problem.f.A.matrix()) == is_sparse
        return instance.problem, account

    return read


def solution(problem):
    result = ba.solve(problem, tol=1e-10)
    assert result.converged
    return result.x


def test_elastic_net_agrees_with_scikit_learn(read):
    y = TARGETS["squared"]
    l1, l2 = 0.1 * np.abs(X.T @ (y - y.mean())).max(), 0.01 * np.linalg.norm(X, 2) ** 2
    model = ElasticNet(alpha=(l1 + l2) / len(y), l1_ratio=l1 / (l1 + l2), tol=1e-12).fit(X, y)
    x = solution(read("squared", reg=0.1, l2=0.01, intercept=True)[0])
    np.testing.assert_allclose(x, [*model.coef_, model.intercept_], atol=1e-4)


@pytest.mark.parametrize(
    ("problem", "options"), [("lasso", {"reg": 0}), ("consensus", {"nodes": 2})]
)
def test_logistic_regression_agrees_with_scikit_learn(read, problem, options):
    built = read("logistic", problem, l2=0.01, intercept=True, **options)[0]
    shares = np.array_split(X, options.get("nodes", 1))
    l2 = len(shares) * 0.01 * max(np.linalg.norm(share, 2) for share in shares) ** 2 / 4
    model = LogisticRegression(C=1 / l2, tol=1e-10).fit(X, TARGETS["logistic"])
    expected = np.tile([*model.coef_[0], *model.intercept_], len(shares))
    np.testing.assert_allclose(solution(built), expected, atol=1e-3)


@pytest.mark.parametrize("loss", TARGETS)
@pytest.mark.parametrize("problem", ["lasso", "fused-lasso", "huber-tv", "constrained"])
def test_no_penalty_or_constraint_sees_the_intercept(read, loss, problem):
    built = read(loss, problem, l2=0.1, intercept=True)[0]
    x = np.array([1.0, -2, 3, 4, 0])
    moved = x + [0, 0, 0, 0, 7]
    np.testing.assert_allclose(built.f.A(moved), X @ x[:4] + 7)
    assert built.g.value(moved) == built.g.value(x) > 0
    assert problem == "lasso" or np.array_equal(built.K(moved), built.K(x))


@pytest.mark.parametrize("loss", TARGETS)
def test_reg_1_is_where_only_the_intercept_is_left(read, loss):
    above, below = (solution(read(loss, reg=reg, intercept=True)[0]) for reg in (1.01, 0.95))
    assert np.abs(above[:4]).max() < 1e-6 < 1e-3 < np.abs(below[:4]).max()
    assert above[4] == pytest.approx(
        np.log(1 / 4) if loss == "logistic" else SCORE.mean() + 50, 1e-4
    )


@pytest.mark.parametrize("loss", TARGETS)
def test_there_is_none_by_default_and_the_account_says_so(read, loss):
    (default, advice), (declined, silence) = read(loss), read(loss, intercept=False)
    assert default.dim == 4 and default.fingerprint() == declined.fingerprint()
    assert "intercept=True" in advice and "intercept" not in silence.partition(": ")[2]


def test_a_standardised_table_keeps_its_target_and_a_file_its_operator(tmp_path):
    np.savez(tmp_path / "data.npz", A=X, b=TARGETS["squared"], K=[[1, 1, 0, -1]])
    instance, _ = from_file(tmp_path / "data.npz", "fused-lasso", standardise=True, intercept=True)
    assert instance.problem.K.dense().tolist() == [[1, 1, 0, -1, 0]]
    assert solution(instance.problem)[4] == pytest.approx(TARGETS["squared"].mean())
