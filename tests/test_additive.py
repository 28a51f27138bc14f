import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from bsgs.regression.additive import AdditiveBasis


def frame(rows=80, columns="abc"):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, len(columns))), columns=list(columns))


def test_passes_the_estimator_checks():
    check_estimator(AdditiveBasis(3, interactions="by-predictor"), on_skip=None)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-1e6, 1e6).map(lambda x: round(x, 6)), min_size=2, max_size=40), st.integers(1, 8))
def test_any_predictor_gets_orthonormal_columns(values, size):
    x = np.array(values)[:, None]
    columns = AdditiveBasis(size).fit_transform(x).to_numpy()
    expected = np.eye(columns.shape[1]) * (np.ptp(x) > 0)
    assert np.allclose(columns.T @ columns / len(x), expected, atol=1e-4)


def test_units_do_not_matter():
    basis = AdditiveBasis(interactions="pooled")
    assert np.allclose(basis.fit_transform(frame()), clone(basis).fit_transform(1e9 * frame() - 7))


def test_a_new_row_does_not_depend_on_the_other_new_rows():
    basis, new = AdditiveBasis(interactions="pooled").fit(frame()), 5 * frame(10)
    pd.testing.assert_frame_equal(basis.transform(new).iloc[3:4], basis.transform(new.iloc[3:4]))


def test_groups_survive_set_output():
    basis = AdditiveBasis(keep=["a"]).set_output(transform="pandas")
    assert basis.fit_transform(frame()).attrs["groups"] == basis.groups_


@pytest.mark.parametrize(
    ("basis", "X", "message"),
    [
        (AdditiveBasis(0), frame(), "size"),
        (AdditiveBasis(interactions="all"), frame(), "interactions"),
        (AdditiveBasis(extrapolate="cubic"), frame(), "extrapolate"),
        (AdditiveBasis(), frame().mask(frame() > 2), "NaN"),
        (AdditiveBasis(keep=["a[1]"]), frame(columns=["a", "a[1]"]), "twice"),
        (AdditiveBasis(interactions="pooled"), frame(columns=["a", "interactions"]), "rename"),
    ],
)
def test_bad_input_is_named(basis, X, message):
    with pytest.raises(ValueError, match=message):
        basis.fit(X)
