"""Memory grows no faster than the job, and a job past a limit is refused at once."""

import math
import tracemalloc

import dask
import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_numbers, linked

import xrte
from xrte.labelled.provenance import fingerprint

CHEAP = {"estimator": "gaussian", "alpha": 1, "surrogates": 0}


def nodes(*shape):
    dims = ("node", "time", "part")[: len(shape)]
    return xr.DataArray(np.random.default_rng(0).normal(size=shape), dims=dims)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lag": range(1, 10**30)}, "^lag .*limit of 10,000"),
        ({"k": np.arange(3, 6000)}, "^k .*limit of 1,000"),
        ({"alpha": range(10**9)}, "^alpha .*limit of 10,000"),
        ({"lag": [*range(1, 9999), 9998]}, "lag lists 9998 twice"),
        ({"k": range(3, 1000)}, "above the limit of 500 for 200,000 rows"),
    ],
)
def test_a_list_past_its_limit_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        xrte.transfer(*nodes(2, 200_000), **options)


def test_a_conditional_network_does_not_copy_its_nodes_for_each_pair():
    xrte.network(linked(), **CHEAP)  # Imports and compiling are not on trial.
    data = nodes(12, 1000)
    tracemalloc.start()
    with dask.config.set(num_workers=1):
        xrte.network(data, conditional=True, **CHEAP)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    copies = 12 * 12 * 10 * data[0].nbytes
    assert peak < copies / 2


def test_a_conditional_network_with_too_many_columns_is_refused():
    with pytest.raises(ValueError, match="5001 columns, above the limit of 64"):
        xrte.network(nodes(5000, 20), conditional=True)


def test_the_checksum_of_a_large_chunk_takes_little_memory_and_equals_that_of_small_ones():
    field = nodes(40, 50_000).astype(np.float32)
    small, large = (xrte.entropy(field.chunk(time=n)) for n in (1001, -1))
    tracemalloc.start()
    digest = fingerprint(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * field.nbytes
    assert digest == fingerprint(small)


def test_a_large_file_is_read_and_transposed_in_chunks_that_suit_small_workers(tmp_path):
    with netCDF4.Dataset(tmp_path / "large.nc", "w") as file:  # With no values, it takes no room.
        for dim, size in ("time", 1200), ("cell", 200_000):
            file.createDimension(dim, size)
        file.createVariable("field", "f4", ("time", "cell"), chunksizes=(1, 200_000))
    with xrte.read(tmp_path / "large.nc") as data:
        for values in data.field, xrte.anomalies(data.field, period=12):
            assert math.prod(values.data.chunksize) * 4 <= 32 * 2**20


def test_picked_conditions_are_the_spelled_out_ones_to_the_estimate_and_to_a_store():
    data, options = nodes(3, 100, 2).chunk(time=40), CHEAP | {"feature_dim": "part"}
    third = xr.DataArray([[1, 2, 1], [2, 0, 0], [1, 0, 0]], dims=["source", "target"])
    ends = data.rename(node="source"), data.rename(node="target")
    spelled_out = xrte.transfer(*ends, condition=data.isel(node=third), **options)
    network = xrte.network(data, conditional=True, **options)
    assert_same_numbers(network.compute(), spelled_out.compute())
    assert fingerprint(network) == fingerprint(spelled_out)
