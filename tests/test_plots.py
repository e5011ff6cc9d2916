import subprocess
import sys

import dask
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex

import xrte
from xrte import processes


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def pair():
    return processes.linear(eta=0.8, n=300)


@pytest.fixture(scope="module")
def runs():
    ds = processes.linear(eta=[0.2, 0.8], n=200, runs=7)
    return ds.rte.transfer("A", "B", alpha=[2, 0.5, 1], surrogates=2)


@pytest.fixture(scope="module")
def field():
    ds = processes.gridded(land=True, n=200)
    return ds.rte.transfer("source", "field", estimator="gaussian", alpha=[1, 2], surrogates=299)


@pytest.fixture(scope="module")
def network():
    ds = processes.two_linear(eta1=0.5, n=500)
    return ds.rte.network(estimator="gaussian", alpha=1, surrogates=999)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def cells(ax, gid="estimate"):
    (mesh,) = drawn(ax, gid)
    return mesh.get_array().filled(np.nan)


def points(ax, gid):
    return {tuple(xy) for marks in drawn(ax, gid) for xy in marks.get_offsets().tolist()}


def places(mask):
    stacked = mask.stack(cell=mask.dims)
    return set(zip(stacked.lon.values[stacked], stacked.lat.values[stacked], strict=True))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour_bar(ax):
    return ax.figure.axes[-1]


def note(ax):
    return drawn(colour_bar(ax), "note")[0].get_text()


def test_curves_are_the_median_over_runs_in_a_colour_per_coupling(runs):
    ax = runs.rte.plot()
    lines = drawn(ax, "estimate")
    for line, eta in zip(lines, [0.2, 0.8], strict=True):
        assert line.get_label() == f"η = {eta}"
        np.testing.assert_array_equal(line.get_xdata(), [0.5, 1, 2])
        expected = runs.erte.sel(eta=eta, alpha=[0.5, 1, 2]).median("run")
        np.testing.assert_allclose(line.get_ydata(), expected)
    assert lines[0].get_color() != lines[1].get_color()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Rényi order α", "ERTE (bit)")
    assert ax.get_title() == "A → B, lag = 1, k = 8–20"


def test_bands_are_the_papers_percentiles(runs):
    one = runs.sel(eta=0.8)
    bands = drawn(xrte.plot(one), "band")
    for band, share in zip(bands, [0.01, 0.05, 0.25], strict=True):
        x, y = band.get_paths()[0].vertices.T
        expected = one.erte.sel(alpha=2).quantile([share, 1 - share])
        np.testing.assert_allclose([y[x == 2].min(), y[x == 2].max()], expected)


def test_a_cross_marks_each_order_at_which_some_run_is_unreliable(runs):
    one = runs.sel(eta=0.8).copy(deep=True)
    assert not drawn(xrte.plot(one), "unreliable")
    one["reliable"].loc[{"run": 3, "alpha": 2}] = False
    ax = xrte.plot(one)
    (crosses,) = drawn(ax, "unreliable")
    np.testing.assert_allclose(crosses.get_xydata(), [[2, one.erte.sel(alpha=2).median()]])
    assert "Unreliable in some run" in legend(ax)


def test_terms_and_rea(runs):
    one = runs.sel(eta=0.8, run=0).sortby("alpha")
    lines = drawn(xrte.plot(one, "terms"), "estimate")
    assert [line.get_label() for line in lines] == ["I1", "I2", "I3", "I4", "I12", "I34"]
    np.testing.assert_array_equal([line.get_ydata() for line in lines], one.entropy)
    ax = xrte.plot(one, "rea")
    np.testing.assert_array_equal(drawn(ax, "estimate")[0].get_ydata(), one.rea)
    assert ax.yaxis.get_major_formatter()(0.25) == "25%"


@pytest.mark.parametrize(
    ("call", "variable", "label"),
    [
        (lambda ds: ds.rte.transfer("A", "B", surrogates=0, base=np.e), "rte", "RTE (nat)"),
        (lambda ds: ds.rte.transfer("A", "B", estimator="ksg", surrogates=2), "erte", "ERTE (bit)"),
        (lambda ds: ds.rte.transfer("A", "B", estimator="binned"), "erte", "ERTE (bit)"),
        (lambda ds: ds.rte.transfer("A", "B", alpha=[1], surrogates=2), "erte", "ERTE (bit)"),
        (lambda ds: ds.rte.entropy("A"), "entropy", "Rényi entropy (bit)"),
        (
            lambda ds: ds.rte.conditional_entropy("A", "B"),
            "conditional_entropy",
            "Conditional Rényi entropy (bit)",
        ),
        (
            lambda ds: ds.rte.mutual_information("A", "B", alpha=1),
            "mutual_information",
            "Rényi mutual information (bit)",
        ),
    ],
)
def test_each_result_shows_its_main_estimate(pair, call, variable, label):
    result = call(pair)
    ax = xrte.plot(result)
    (line,) = drawn(ax, "estimate")
    np.testing.assert_array_equal(line.get_xdata(), result.alpha)
    np.testing.assert_array_equal(line.get_ydata(), result[variable])
    assert line.get_marker() == "o"
    assert ax.get_ylabel() == label


def test_k_is_dashed_beside_a_coupling_and_is_the_axis_at_a_single_order():
    ds = processes.linear(eta=[0.2, 0.8], n=200)
    result = ds.rte.transfer("A", "B", k=[3, 9], alpha=[1, 2], surrogates=0)
    lines = {line.get_label(): line for line in drawn(xrte.plot(result), "estimate")}
    low, high = lines["η = 0.8, k = 3"], lines["η = 0.8, k = 9"]
    assert low.get_color() == high.get_color()
    assert low.get_linestyle() != high.get_linestyle()
    np.testing.assert_array_equal(high.get_ydata(), result["rte"].sel(eta=0.8, k=9))
    assert xrte.plot(result.sel(alpha=1)).get_xlabel() == "Neighbour order k"


def test_directions_are_named_by_their_series(pair):
    result = pair.rte.net_transfer("A", "B", surrogates=2)
    forward, reverse = drawn(xrte.plot(result), "estimate")
    assert (forward.get_label(), reverse.get_label()) == ("A → B", "B → A")
    np.testing.assert_array_equal(reverse.get_ydata(), result.erte.sel(direction="reverse"))
    assert xrte.plot(result.sel(direction="reverse")).get_title().startswith("B → A")

    ticks = xrte.plot(result.sel(alpha=1)).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["A → B", "B → A"]
    ax = xrte.plot(result, variable="net")
    np.testing.assert_array_equal(drawn(ax, "estimate")[0].get_ydata(), result.net)
    assert (ax.get_ylabel(), ax.get_title()[:5]) == ("Net ERTE (bit)", "A → B")


def test_results_on_the_same_axes_get_their_own_colours_and_names(runs):
    _, ax = plt.subplots()
    for eta in (0.2, 0.8):
        assert xrte.plot(runs.sel(eta=eta), ax=ax) is ax
    first, second = drawn(ax, "estimate")
    assert first.get_color() != second.get_color()
    assert "η = 0.2" in legend(ax)[0]
    assert "η = 0.8" in legend(ax)[1]
    assert ax.get_title() == ""
    with pytest.raises(ValueError, match="Draw on other axes"):
        xrte.plot(runs, "rea", ax=ax)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_rolling_estimate_is_drawn_at_the_end_of_its_window(pair, calendar):
    dated = pair.assign_coords(time=xr.date_range("2000", periods=300, calendar=calendar))
    result = dated.rte.rolling_transfer("A", "B", window=100, step=80, alpha=[1, 2], surrogates=2)
    ax = xrte.plot(result)
    line = drawn(ax, "estimate")[1]
    ends = result.time if calendar == "standard" else 2000 + np.array([99, 179, 259]) / 360
    np.testing.assert_array_equal(line.get_xdata(), ends)
    np.testing.assert_array_equal(line.get_ydata(), result.erte.sel(alpha=2))
    assert line.get_label() == "α = 2"
    assert ax.get_xlabel().startswith("End of window")


def test_the_lag_heat_map_has_lag_across_and_alpha_up(pair):
    result = pair.rte.transfer("A", "B", lag=[9, 1, 5], alpha=[2, 1], surrogates=99)
    ax = xrte.plot(result)
    np.testing.assert_array_equal(cells(ax), result.erte.sortby(["lag", "alpha"]).T)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["1", "5", "9"]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["1", "2"]
    assert {(0, 0), (0, 1)} <= points(ax, "significant")
    assert xrte.plot(result.sel(alpha=1)).get_xlabel() == "Lag (steps)"


def test_the_figure_says_when_surrogates_are_too_few_for_a_dot(pair):
    result = pair.rte.transfer("A", "B", lag=[1, 5], alpha=[1, 2], surrogates=4)
    with pytest.warns(UserWarning, match="too coarse"):
        assert "4 surrogates, too few for this test" in note(xrte.plot(result))


def test_maps_share_a_scale_centred_on_zero_and_stipple_each_family(field):
    axes = xrte.plot(field, level=0.1, method="fdr_by")
    mask = xrte.significant(field, level=0.1, method="fdr_by", dim=["lat", "lon"])
    reach = float(abs(field.erte).max())
    assert mask.any()
    for ax, alpha in zip(axes, [1, 2], strict=True):
        assert ax.get_title() == f"α = {alpha}"
        np.testing.assert_array_equal(cells(ax), field.erte.sel(alpha=alpha))
        assert drawn(ax, "estimate")[0].get_clim() == (-reach, reach)
        assert points(ax, "significant") == places(mask.sel(alpha=alpha))
    assert "0.1 (Benjamini–Yekutieli), in each panel" in note(axes[0])
    assert colour_bar(axes[0]).get_xlabel() == "ERTE (bit)"


def test_a_panel_on_given_axes_names_its_own_k():
    result = processes.gridded(n=200).rte.transfer("source", "field", alpha=[0.5, 2], surrogates=0)
    axes = result.rte.plot(ax=plt.subplots(2)[1])
    for ax, k in zip(axes, result.k.values, strict=True):
        assert f"k = {k}," in ax.get_title()


def test_land_is_grey_and_unlike_zero(field):
    one = field.sel(alpha=1)
    ax = xrte.plot(one)
    np.testing.assert_array_equal(np.isfinite(cells(ax, "missing")), one.erte.isnull())
    assert to_hex(drawn(ax, "missing")[0].to_rgba(0)) == "#9e9e9e"
    assert min(drawn(ax, "estimate")[0].to_rgba(0)) > 0.9
    assert "Grey: no estimate" in note(ax)


def test_a_significant_cell_that_is_unreliable_gets_a_cross(field):
    one = field.sel(alpha=1)
    one = one.assign(reliable=(one.lat > 0).broadcast_like(one.erte))
    ax, mask = xrte.plot(one), xrte.significant(one)
    assert points(ax, "significant") == places(mask & one.reliable)
    assert points(ax, "unreliable") == places(mask & ~one.reliable) != set()


def test_a_region_across_the_date_line_stays_in_one_piece(field):
    one = field.sel(alpha=1)
    split = one.assign_coords(lon=(one.lon + 180) % 360 - 180).sortby("lon")
    ax = xrte.plot(split.isel(lat=slice(None, None, -1)).transpose("lon", "lat"))
    np.testing.assert_array_equal(cells(ax), one.erte)
    edges = drawn(ax, "estimate")[0].get_coordinates()[0, :, 0]
    np.testing.assert_allclose(edges, np.arange(150, 271, 10))
    assert ax.xaxis.get_major_formatter()(210) == "150°W"


def curvilinear(result):
    lat, lon = xr.broadcast(result.lat + 0.05 * result.lon, result.lon + 0.2 * result.lat)
    grid = result.rename(lat="j", lon="i").drop_vars(["i", "j"])
    return grid.assign_coords(lat=(("j", "i"), lat.values), lon=(("j", "i"), lon.values))


def test_two_dimensional_coordinates_place_the_cells(field):
    grid = curvilinear(field.sel(alpha=1))
    ax = xrte.plot(grid.assign_coords(lon=(grid.lon + 180) % 360 - 180))
    corners = drawn(ax, "estimate")[0].get_coordinates()
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    np.testing.assert_allclose(centres, np.stack([grid.lon, grid.lat], axis=-1))
    np.testing.assert_array_equal(cells(ax), grid.erte)
    assert points(ax, "significant") == places(xrte.significant(grid))


def test_stations_and_grids_with_holes_in_their_coordinates_are_drawn_as_points(field):
    one = field.sel(alpha=1)
    stations = one.stack(station=["lat", "lon"]).reset_index("station")
    assert points(xrte.plot(stations), "estimate") == places(one.erte.notnull())
    bands = one.isel(lat=[0, 1, 6, 7])
    assert points(xrte.plot(bands, method="none"), "estimate") == places(bands.erte.notnull())
    grid = curvilinear(one)
    holed = grid.assign_coords(lon=grid.lon.where(grid.erte.notnull()))
    assert points(xrte.plot(holed), "estimate") == places(grid.erte.notnull())


def test_on_cartopy_axes_cells_and_dots_are_projected(field):
    crs = pytest.importorskip("cartopy.crs")
    one, projection = field.sel(alpha=1), crs.Robinson(central_longitude=180)
    figure, ax = plt.subplots(subplot_kw={"projection": projection})
    xrte.plot(one, ax=ax)
    figure.canvas.draw()
    expected = ax.transData.transform(projection.transform_point(215, 5, crs.PlateCarree()))
    (mesh,), (dots,) = drawn(ax, "estimate"), drawn(ax, "significant")
    for transform in (mesh.get_transform(), dots.get_offset_transform()):
        np.testing.assert_allclose(transform.transform([[215, 5]])[0], expected)
    assert points(ax, "significant") == places(xrte.significant(one))


@pytest.mark.filterwarnings("error")
def test_a_global_grid_with_land_wraps_round_cartopy_axes(field):
    crs = pytest.importorskip("cartopy.crs")
    world = field.sel(alpha=1).assign_coords(lon=np.arange(0, 360, 30) + 5.0)
    world = world.roll(lon=-4)  # Land now lies across the edge of the map.
    figure, ax = plt.subplots(subplot_kw={"projection": crs.PlateCarree()})
    xrte.plot(world, ax=ax)
    figure.canvas.draw()
    image = np.asarray(figure.canvas.buffer_rgba())[::-1]
    for lon in (-175, 175):
        x, y = ax.transData.transform((lon, 35)).astype(int)
        assert to_hex(image[y, x] / 255) == "#9e9e9e"


def test_the_matrix_has_sources_down_and_targets_across(network):
    ax = xrte.plot(network.transpose("target", "source"), level=0.01)
    np.testing.assert_array_equal(cells(ax), network.erte)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["A", "D", "B"]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("Source", "Target")
    assert points(ax, "significant") == {(2, 0), (2, 1)}


def test_the_graph_has_an_arrow_from_source_to_target_for_each_significant_link(network):
    ax = xrte.plot(network, "graph", level=0.01)
    ax.figure.canvas.draw()
    assert [arrow.get_gid() for arrow in ax.patches] == ["A → B", "D → B"]
    nodes = {text.get_text(): text.xy for text in ax.texts}
    tail = ax.patches[0].get_path().vertices[0]
    assert min(nodes, key=lambda name: np.hypot(*(tail - nodes[name]))) == "A"
    assert "Arrows: significant at false-discovery rate 0.01" in note(ax)


def test_doubts_in_the_status_are_stated(runs, field):
    seasonal = 2048
    ax = xrte.plot(runs.assign(status=runs.status | seasonal * (runs.eta == 0.8)))
    assert legend(ax)[:2] == ["η = 0.2", "η = 0.8 †"]
    assert "† Suspect: seasonal cycle" in legend(ax)
    axes = xrte.plot(field.assign(status=field.status | seasonal))
    assert "Suspect: seasonal cycle" in note(axes[0])


def test_names_with_dollars_stay_text(pair):
    named = pair.rename(A=r"US$ \oops", B="_A$")
    options = {"estimator": "gaussian", "alpha": 1, "surrogates": 99}
    one = named.rte.transfer(r"US$ \oops", "_A$", **options)
    both, network = named.rte.net_transfer(*named, **options), named.rte.network(**options)
    for ax in [*map(xrte.plot, [one, both, network]), xrte.plot(network, "graph")]:
        ax.figure.canvas.draw()  # As mathematics, \oops would be an error.
    assert xrte.plot(one).get_title().startswith(r"US\$ \oops →")


def test_a_lazy_result_is_computed_once_and_stays_lazy(pair):
    lazy, calls = pair.chunk().rte.transfer("A", "B", surrogates=2), []

    def count(*args, **kwargs):
        calls.append(1)
        return dask.get(*args, **kwargs)

    with dask.config.set(scheduler=count):
        (line,) = drawn(xrte.plot(lazy), "estimate")
    assert len(calls) == 1
    assert lazy.erte.chunks
    np.testing.assert_array_equal(line.get_ydata(), lazy.erte)


def test_a_result_from_netcdf_looks_the_same(runs, network, tmp_path):
    for name, result in {"runs": runs, "network": network}.items():
        result.to_netcdf(tmp_path / f"{name}.nc")
        with xr.open_dataset(tmp_path / f"{name}.nc") as stored:
            figures = [xrte.plot(each).figure for each in (result, stored)]
        for figure in figures:
            figure.canvas.draw()
        np.testing.assert_array_equal(*(figure.canvas.buffer_rgba() for figure in figures))


def test_a_result_with_no_estimate_at_all_is_drawn_empty(runs, field):
    lines = drawn(xrte.plot(runs.assign(erte=runs.erte * np.nan)), "estimate")
    assert np.isnan(lines[0].get_ydata()).all()
    land = field.isel(lat=slice(6, None), lon=slice(9, None), alpha=0)
    assert np.isfinite(cells(xrte.plot(land), "missing")).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "kind"),
        ({"kind": "map"}, "needs coordinates of longitude"),
        ({"kind": "graph"}, "xrte.network"),
        ({"kind": "lag"}, "two or more lags"),
        ({"kind": "time"}, "rolling_transfer"),
        ({"variable": "net"}, "has no 'net'"),
        ({"kind": "rea", "variable": "rte"}, "draws 'rea'"),
        ({"level": 0.01}, "do not apply"),
        ({"ax": [1, 2]}, "one matplotlib Axes"),
    ],
)
def test_a_misfit_is_refused_before_any_work(runs, no_compute, options, message):
    with no_compute(), pytest.raises(ValueError, match=message):
        xrte.plot(runs.chunk(), **options)
    assert not plt.get_fignums()


def test_errors_say_what_to_select(runs, field, network):
    with pytest.raises(ValueError, match=r"result.isel\(ticker=0\)"):
        xrte.plot(runs.expand_dims(ticker=30))
    with pytest.raises(ValueError, match=r"60 panels.*isel\(member=0\)"):
        xrte.plot(field.expand_dims(member=30))
    with pytest.raises(ValueError, match=r"Pass 2, one for each panel.*isel\(alpha=0\)"):
        xrte.plot(field, ax=plt.subplots()[1])
    with pytest.raises(ValueError, match="surrogates above 0"):
        xrte.plot(network.drop_vars("p_value"), "graph")
    with pytest.raises(ValueError, match="whole result"):
        xrte.plot(runs.erte)


def test_settings_and_input_are_left_alone(runs, field):
    settings, copies = dict(mpl.rcParams), [runs.copy(deep=True), field.copy(deep=True)]
    for result, copy in zip([runs, field], copies, strict=True):
        xrte.plot(result)
        xr.testing.assert_identical(result, copy)
    assert dict(mpl.rcParams) == settings


def test_importing_xrte_does_not_import_matplotlib():
    code = "import sys, xrte; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
