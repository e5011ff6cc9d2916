"""`box` and `box_mean`."""

import numpy as np
import pytest
import xarray as xr

import xrte


def globe(lat, lon):
    """sin(lat) + cos(lon), whose mean over a box has a closed form."""
    grid = xr.Dataset(coords={"lat": lat, "lon": lon})
    return (np.sin(np.deg2rad(grid.lat)) + np.cos(np.deg2rad(grid.lon))).rename("x")


def exact(lat, west, width):
    (south, north), edges = np.deg2rad(lat), np.deg2rad([west, west + width])
    return (np.sin(south) + np.sin(north)) / 2 + np.diff(np.sin(edges))[0] / np.deg2rad(width)


LAT, LON = np.arange(-89.5, 90), np.arange(0.5, 360)
GRIDS = {
    "0 to 360": globe(LAT, LON),
    "-180 to 180, north first": globe(LAT[::-1], LON - 180),
    "ocean": globe(LAT, LON + 20),
    "finer in the north": globe(np.r_[LAT[:110], np.arange(20.25, 90, 0.5)], LON),
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    ("lon", "width"),
    [((-170, -120), 50), ((160, -150), 50), ((160, 210), 50), ((350, 30), 40), ((-180, 180), 360)],
)
def test_the_mean_is_the_integral_over_the_box(grid, lon, width):
    field = GRIDS[grid]
    mean = xrte.box_mean(field, lat=(70, -10), lon=lon)
    assert float(mean) == pytest.approx(exact((-10, 70), lon[0], width), abs=3e-4)
    cut = field.rte.box(lat=(-10, 70), lon=lon)
    assert (cut.sizes["lon"], int(cut.isnull().sum())) == (width, 0)
    assert float(cut.rte.box_mean()) == pytest.approx(float(mean), abs=1e-12)


def polar():
    """A stereographic grid about the North Pole, whose cells' areas are not as cos(lat)."""
    axis = np.linspace(-1, 1, 300)
    x, y = np.meshgrid(axis, axis)
    lat, lon = 90 - 2 * np.rad2deg(np.arctan(np.hypot(x, y))), np.rad2deg(np.arctan2(y, x))
    coords = {"a": (("j", "i"), lat, {"units": "degrees_N"})}
    coords["b"] = ("j", "i"), lon, {"standard_name": "longitude"}
    values = np.sin(np.deg2rad(lat)) + np.cos(np.deg2rad(lon))
    return xr.DataArray(values, coords, ["j", "i"], "x")


def test_a_curvilinear_grid_is_weighted_by_its_own_areas():
    field, edges = polar(), {"lat": (20, 90), "lon": (140, -100)}
    assert float(xrte.box_mean(field, **edges)) == pytest.approx(
        exact((20, 90), 140, 120), abs=2e-3
    )
    inside = (field.a >= 20) & ((field.b >= 140) | (field.b <= -100))
    xr.testing.assert_identical(xrte.box(field, **edges), field.where(inside, drop=True))


def test_a_variable_of_an_ocean_model_uses_its_own_grid():
    field = polar()
    staggered = field.assign_coords(u=(field.a - 30).assign_attrs(field.a.attrs))
    for own, same in ("b a", True), ("b u", False):
        staggered.encoding["coordinates"] = own
        assert (
            xrte.box_mean(staggered, lat=(20, 50)) == xrte.box_mean(field, lat=(20, 50))
        ) == same


def test_land_is_skipped_lazily_and_a_dataset_keeps_its_other_series(no_compute):
    values = np.random.default_rng(0).normal(size=(20, 9, 12))
    coords = {"lat": np.linspace(-60, 60, 9), "lon": np.arange(12) * 30}
    field = xr.DataArray(values, coords, ["time", *coords], attrs={"units": "K"})
    ds = xr.Dataset({"sst": field.where(field < 1), "index": field[:, 0, 0].drop_vars(coords)})
    part = ds.sst.sel(lat=slice(0, 45), lon=[330, 0, 30])
    with no_compute():
        lazy = ds.chunk(time=7, lon=5).rte.box_mean(lat=(0, 45), lon=(-30, 30))
        cut = ds.chunk().rte.box(lat=(0, 45), lon=(-30, 30))
    xr.testing.assert_allclose(lazy.sst, part.weighted(np.cos(np.deg2rad(part.lat))).mean(coords))
    xr.testing.assert_identical(lazy.compute(), xrte.box_mean(ds, lat=(0, 45), lon=(-30, 30)))
    xr.testing.assert_identical(cut, ds.sel(lat=slice(0, 45), lon=[0, 30, 330]))
    assert (list(lazy), lazy.sst.attrs) == (["index", "sst"], {"units": "K"})


def test_stations_count_equally_and_a_centre_on_the_edge_is_inside():
    places = {"lat": ("site", np.float32([0.1, 60, 70])), "lon": ("site", [10, 370, 10])}
    assert xrte.box_mean(xr.DataArray([1, 3, 9], places, "site"), lat=(0.1, 60), lon=(10, 10)) == 2


@pytest.mark.parametrize(
    ("change", "edges", "message"),
    [
        (lambda f: f, {"lat": (0.1, 0.2)}, "No cell has its centre.*-89.5 to 89.5"),
        (lambda f: f.where(f.lat > 0), {"lat": (-9, -5)}, "Every cell.*is NaN"),
        (lambda f: f.where(f.lat > 0, -999), {}, "missing-value code"),
        (lambda f: f, {"lat": (190, 240)}, "swapped"),
        (lambda f: f, {"lon": 5}, "two edges"),
        (lambda f: f.rename(lat="y"), {}, "no latitude and longitude"),
    ],
)
def test_a_box_that_gives_no_mean_is_refused(change, edges, message):
    with pytest.raises(ValueError, match=message):
        xrte.box_mean(change(GRIDS["0 to 360"]), **edges)


def test_nino_34_from_sea_temperatures_follows_the_published_index(real_data):
    sst = xrte.read(real_data / "climate/HadISST_sst_5x5.nc").sst
    ours = xrte.box_mean(sst, lat=(-5, 5), lon=(-170, -120))
    published = xrte.read(real_data / "indices/enso_data.csv").Nino34
    assert xr.corr(*map(xrte.anomalies, xrte.align(ours, published))) > 0.97
