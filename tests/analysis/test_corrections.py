"""Corrections for many tests follow their definitions."""

import numpy as np
import pytest
import xarray as xr
from helpers import linked
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats


def with_p(p_values, surrogates=10**5, dims="test"):
    return xr.Dataset({"p_value": (dims, p_values)}, attrs={"surrogates": surrogates})


@given(st.lists(st.sampled_from([np.nan, 0.00011, 0.0013, 0.0107, 0.0231, 0.049, 0.3]), min_size=1))
def test_corrections_follow_their_definitions_and_skip_nan(values):
    p = np.array(values)
    tested = p[~np.isnan(p)]
    holm = np.maximum.accumulate(np.sort(tested) * np.arange(len(tested), 0, -1))
    adjusted = {
        "none": tested,
        "fdr_bh": stats.false_discovery_control(tested, method="bh"),
        "fdr_by": stats.false_discovery_control(tested, method="by"),
        "holm": holm[np.argsort(np.argsort(tested))],
    }
    for method, expected in adjusted.items():
        mask = with_p(p).rte.significant(method=method).values
        np.testing.assert_array_equal(mask[~np.isnan(p)], expected <= 0.05)
        assert not mask[np.isnan(p)].any()


def test_dim_names_the_family_and_a_lazy_result_stays_lazy(no_compute):
    result = with_p([[0.02, 0.9], [0.9, 0.9]], dims=["alpha", "cell"])
    assert not result.rte.significant().any()
    with no_compute():
        mask = result.chunk(1).rte.significant(dim="cell")
    assert mask.values.tolist() == [[True, False], [False, False]]
    assert with_p(0.05, 19, dims=()).rte.significant()


@pytest.mark.parametrize(
    ("p_values", "surrogates", "options", "needed"),
    [
        ([0.5], 9, {"method": "none"}, 19),
        ([0.02], 49, {"level": 0.01}, 99),
        ([0.02] + [0.5] * 99, 49, {"method": "holm"}, 1999),
        ([0.02] * 10 + [0.5] * 90, 49, {}, 199),
    ],
)
def test_too_few_surrogates_are_reported_with_the_number_needed(
    p_values, surrogates, options, needed
):
    with pytest.warns(UserWarning, match=f"surrogates={needed} or more") as caught:
        assert not with_p(p_values, surrogates).rte.significant(**options).any()
    assert caught[0].filename == __file__
    enough = np.where(np.array(p_values) == min(p_values), 1 / (needed + 1), p_values)
    assert with_p(enough, needed).rte.significant(**options).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"level": 5}, "0.05"), ({"method": "sidak"}, "Choose from"), ({"dim": "lat"}, "not among")],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        with_p([0.5]).rte.significant(**options)
    with pytest.raises(ValueError, match="surrogates above 0"):
        linked().rte.transfer("A", "B", surrogates=0).rte.significant()
