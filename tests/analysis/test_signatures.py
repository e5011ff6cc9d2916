"""Passing a default that ``help`` shows changes nothing."""

import inspect

import pytest
import xarray as xr

import xrte

DATA = xrte.processes.linear(n=200)
PAIR = DATA.A, DATA.B
CALLS = {
    xrte.transfer: (PAIR, {}),
    xrte.net_transfer: (PAIR, {}),
    xrte.rolling_transfer: (PAIR, {"window": 200}),
    xrte.pointwise: (PAIR, {}),
    xrte.transfer_by_quantile: (PAIR, {}),
    xrte.network: ([DATA], {}),
    xrte.discover: ([DATA], {}),
    xrte.entropy: ([DATA.A], {}),
    xrte.conditional_entropy: (PAIR, {}),
    xrte.mutual_information: (PAIR, {}),
    xrte.markov_order: ([DATA.A], {}),
    xrte.calibrate: (PAIR, {}),
}


def shown(function):
    """The defaults of `function`, as a user would type them from its help."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: eval(repr(p.default)) for p in parameters if p.default is not p.empty}


@pytest.mark.filterwarnings("ignore::xrte.StatusWarning")
@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_an_estimate_with_its_defaults_spelled_out(function):
    args, needed = CALLS[function]
    plain, spelled_out = function(*args, **needed), function(*args, **needed | shown(function))
    if function is xrte.calibrate:
        assert plain.trials.identical(spelled_out.trials)
    else:
        xr.testing.assert_identical(plain, spelled_out)


@pytest.mark.parametrize("function", [xrte.significant, xrte.edges, xrte.summary])
def test_a_verdict_with_its_defaults_spelled_out(function):
    result = xrte.discover(DATA, estimator="gaussian", level=0.01, max_lag=1)
    assert repr(function(result, **shown(function))) == repr(function(result))
