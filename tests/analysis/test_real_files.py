"""Every real file that xarray opens gives a result, or a status or error that names the cause."""

import numpy as np
import pytest
import xarray as xr
from helpers import flags, quick

import xrte


@pytest.fixture
def climate(real_data):
    return lambda pattern: xr.load_dataset(next(real_data.glob(f"*/{pattern}")))


def count(result, flag):
    status = result.status
    mask = status.flag_masks[status.flag_meanings.split().index(flag)]
    return int(((status & mask) > 0).sum())


def test_sea_temperatures_and_winds_need_aligning_and_anomalies(climate):
    sst = climate("HadISST*").sst.sel(lat=0, lon=210)
    wind = climate("NCEP*").u.sel(lat=0, lon=170, method="nearest")
    joined = xr.merge([v.reset_coords(drop=True) for v in (sst, wind)], join="outer")
    for pair in (wind, sst), (joined.u, joined.sst):
        with pytest.raises(ValueError, match=r"1991-0\d-1\d.*1991-01-31.*xrte\.align"):
            quick(*pair)
    result = quick(*map(xrte.anomalies, xrte.align(wind, sst)), alpha=1, surrogates=49)
    assert (result.n_samples, result.status, result.p_value) == (371, 0, 0.02)


def test_raw_sea_temperatures_are_seasonal_and_their_anomalies_are_not(climate):
    sst = climate("HadISST*").sst
    raw, removed = (
        quick(v.sel(lat=25, lon=150), v, surrogates=0)
        for v in (sst, xrte.anomalies(sst, trend=True))
    )
    assert count(raw, "seasonal_cycle") > 400
    assert count(removed, "no_data") == 228
    assert count(removed, "source_is_target") == 1
    assert (removed.status == 0).sum() == 741 - 229


def test_stations_with_gaps_ties_and_dry_days(climate):
    ds = climate("ahccd*")
    temperature = xrte.anomalies(ds.tasmax)
    # The record mixes whole degrees Fahrenheit, half degrees Celsius and tenths.
    errors = np.random.default_rng(0).uniform(-0.28, 0.28, temperature.shape)
    result, smooth = (quick(t[0], t[1:], alpha=1) for t in (temperature, temperature + errors))
    assert flags(result.isel(location=1)) == {"ties"}
    assert abs(result.erte - smooth.erte).max() < 0.015
    assert count(quick(temperature, ds.pr, surrogates=0), "point_mass") == 3
    assert (quick(temperature, ds.pr, estimator="binned").status == 0).all()


def test_a_noleap_model_with_bounds(climate):
    tas = xrte.anomalies(climate("tas.sresb1*")).tas
    result = quick(tas[:, 0, 0], tas[:, 3], surrogates=1)
    assert (result.n_samples == 7299).all()
    assert (result.status != 0).sum() == count(result, "short_history") <= 1


def test_360_day_rain_with_masked_cells(climate):
    pr = climate("pr_day*").pr
    source = pr.stack(cell=["lat", "lon"]).dropna("cell")[:, 0].drop_vars(["cell", "lat", "lon"])
    result = quick(source, pr, surrogates=0)
    masked = int(pr.isnull().all("time").sum())
    assert count(result, "no_data") == masked
    assert count(result, "point_mass") == result.status.size - masked


def test_a_short_packed_file(climate):
    air = climate("air.nc").air
    result = quick(air[:, 0, 0], air[:, 1:])
    assert (result.n_samples == 123).all()
    assert result.erte.notnull().all()


def test_an_ensemble_whose_members_start_with_a_gap(climate):
    ts = xrte.anomalies(climate("atm.20C*").TS)
    result = quick(ts.roll(member_id=1), ts, pool="member_id", surrogates=1, alpha=1)
    starts = ts.notnull()[:, 0]
    assert result.n_samples == 40 * 8759 + (starts & starts.roll(member_id=1)).sum()
    # The sea is updated once a day, in a file with four steps a day. A few members are
    # rounded to 0.125 K, and the others are not.
    assert "stale_values" in flags(result)
    daily = ts[:, 1::4].diff("time")
    result = quick(daily.roll(member_id=1), daily, pool="member_id", surrogates=1, alpha=1)
    assert flags(result) <= {"volatility"}  # The members share the calm and the stormy seasons.
    assert abs(result.erte) < 0.01  # Members are independent.


def test_an_index_on_an_integer_axis_with_ties(climate):
    ds = climate("SLP*")
    result = ds.rte.transfer("TSLP", "DSLP", alpha=1)
    assert flags(result) == set()
    assert result.p_value == 0.02
