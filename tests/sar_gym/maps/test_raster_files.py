"""Rasters as people have them give the right cells, or a message that names the cause."""

import math
import sys

import numpy as np
import pytest
from PIL import Image

from sar_gym import SaREnv, Scenario, ScenarioError
from sar_gym.scenario.checks import limits
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.maps import formats, text
from sar_gym.scenario.maps.points import from_lon_lat, to_lon_lat
from tests.rasters import (
    CLASSES,
    CORNER,
    GRASS,
    ROAD,
    UTM,
    WATER,
    codes_of,
    countryside,
    save_ascii,
    save_tiff,
    scenario_on,
    tables_on,
)

rasterio = pytest.importorskip("rasterio")
warp = pytest.importorskip("rasterio.warp")

CODES = countryside(0, (40, 48))
GRID = "ncols 3\nnrows 2\nxllcorner 10.5\nyllcorner 20\ncellsize 2.5\nNODATA_value -9999\n"
GRID += "1 3 -9999\n4 2 1\n"
MAZE = "type octile\nheight 2\nwidth 4\nmap\n.@TW\nSO.G\n"


def refusal(raster, agent=None, **area):
    with pytest.raises(ScenarioError) as caught:
        scenario_on(raster, agent, **area)
    return str(caught.value)


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "profile",
    [
        {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"},
        {"compress": "lzw", "BIGTIFF": "yes", "ENDIANNESS": "big"},
        {"colormap": {code: (code, 9, 9, 255) for code in CLASSES}},
        {"dtype": "float32", "nodata": math.nan},
        {"dtype": "int16", "nodata": -9999},
        {"driver": "HFA"},
    ],
    ids=str,
)
def test_how_a_geotiff_is_stored_makes_no_difference(profile, tmp_path):
    plain = scenario_on(save_tiff(tmp_path / "plain.tif", CODES))
    np.testing.assert_array_equal(codes_of(plain), CODES)
    assert plain.map.size == (48 * 30, 40 * 30)
    other = scenario_on(save_tiff(tmp_path / "other.tif", CODES, **profile))
    assert other == plain
    np.testing.assert_array_equal(codes_of(other), CODES)


@pytest.mark.parametrize("seed", range(8))
def test_any_window_of_a_raster_in_any_order_and_format_has_its_cells(seed, tmp_path):
    rng = np.random.default_rng(seed)
    (left, right), (top, bottom) = rng.integers(1, 23, 2), rng.integers(1, 19, 2)
    window = [[-30 * left + 7, -30 * bottom + 29], [30 * right - 29, 30 * top]]
    east, north = (1, -1)[seed & 1], (-1, 1)[seed >> 1 & 1]
    corner = CORNER[0] + 1440 * (east < 0), CORNER[1] - 1200 * (north > 0)
    transform = rasterio.Affine(30 * east, 0, corner[0], 0, 30 * north, corner[1])
    tiff = save_tiff(tmp_path / "a.tif", CODES[::-north, ::east], transform=transform)
    grid = save_ascii(tmp_path / "a.asc", CODES, corner=CORNER)
    one, other = (scenario_on(path, window=window) for path in (tiff, grid))
    assert one == other
    assert one.map.bounds == ((-30 * left, -30 * bottom), (30 * right, 30 * top))
    for scenario in (one, other):
        np.testing.assert_array_equal(
            codes_of(scenario), CODES[20 - top : 20 + bottom, 24 - left : 24 + right]
        )


def test_a_window_may_overhang_but_not_miss(tmp_path):
    path = save_ascii(tmp_path / "a.asc", CODES)
    assert scenario_on(path, window=[[-60, -9000], [9000, 90]]).map.bounds == (
        (-60, -600),
        (720, 90),
    )
    assert "x within ±720 and y within ±600" in refusal(path, window=[[800, 0], [900, 100]])
    assert "widen map.window" in refusal(path, window=[[100, 0], [900, 100]])


def on_the_ground(scenario, start, end):
    """Metres between two points of the map, through their longitudes and latitudes."""
    (lon, lat), other = to_lon_lat(scenario.map.grid.georeference, [start, end])
    around = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    return np.hypot(*warp.transform("EPSG:4326", around, *other[:, None]))[0]


@pytest.mark.parametrize(
    ("crs", "corner", "cell", "size"),
    [
        ("EPSG:4326", (10, 60), 0.001, (48 * 55.83, 40 * 111.41)),
        ("EPSG:4326", (179.98, -17), 0.001, (48 * 106.5, 40 * 110.67)),
        ("EPSG:2227", (6e6, 2.1e6), 100, (48 * 30.48, 40 * 30.48)),  # US survey feet
        ("EPSG:3857", (1e6, 8.4e6), 60, (48 * 30.08, 40 * 30.03)),  # stretched twofold at 60°
    ],
)
def test_degrees_feet_and_mercator_become_metres_cell_for_cell(crs, corner, cell, size, tmp_path):
    scenario = scenario_on(save_tiff(tmp_path / "a.tif", CODES, cell, corner, crs))
    np.testing.assert_array_equal(codes_of(scenario), CODES)
    assert scenario.map.size == pytest.approx(size, rel=2e-3)
    assert on_the_ground(scenario, *scenario.map.bounds) == pytest.approx(
        math.hypot(*size), rel=2e-3
    )
    where = scenario.map.grid.georeference
    assert from_lon_lat(where, *to_lon_lat(where, (500, -300))[0]) == pytest.approx((500, -300))


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", rasterio.Affine(0.06, 0, 10, 0, -0.06, 62)),
        (
            UTM,
            rasterio.Affine(24, 18, CORNER[0], 18, -24, CORNER[1]),
        ),
    ],
    ids=["wide", "turned"],
)
def test_a_wide_or_turned_raster_is_resampled_onto_the_right_places(crs, transform, tmp_path):
    codes = np.kron(CODES[:10, :12], np.ones((4, 4), np.uint8))
    codes[16:24, 20:28] = ROAD
    scenario = scenario_on(save_tiff(tmp_path / "a.tif", codes, crs=crs, transform=transform))
    geography, where = geography_of(scenario), scenario.map.grid.georeference
    for row, column in np.ndindex(10, 12):
        x, y = rasterio.transform.xy(transform, 4 * row + 2, 4 * column + 2, "ul")
        (lon,), (lat,) = warp.transform(crs, "EPSG:4326", [x], [y])
        assert (
            geography.terrain_at(from_lon_lat(where, lon, lat))
            == CLASSES[codes[4 * row, 4 * column]]
        )
    assert on_the_ground(scenario, *scenario.map.bounds) == pytest.approx(
        math.hypot(*scenario.map.size), rel=2e-3
    )


def test_the_whole_globe_is_refused(tmp_path):
    path = save_tiff(tmp_path / "a.tif", np.ones((18, 36), np.uint8), 10, (-180, 90), "EPSG:4326")
    assert "too much of the globe" in refusal(path)


def test_no_data_is_closed_to_a_table_of_speeds_and_holds_nobody(tmp_path):
    codes = np.pad(np.full((4, 4), GRASS, np.uint8), 8, constant_values=200)
    path = save_tiff(tmp_path / "a.tif", codes, nodata=200)
    assert SaREnv(scenario_on(path)).briefing.travel_time(0, (0, 0), (200, 0)) == math.inf
    env = SaREnv(scenario_on(path, {"speed": 5}).set("victims.lost.count", 50))
    assert env.briefing.travel_time(0, (0, 0), (200, 0)) == pytest.approx(39)
    env.reset(seed=0)
    assert 50 < np.abs(env.snapshot().victim_xy).max() <= 60


@pytest.mark.parametrize(
    ("preset", "codes", "terrains", "roads"),
    [
        ("nlcd", [24, 42, 0, 11], ["developed", "forest", "no data", "water"], ("developed",)),
        ("WorldCover", [50, 10, 100, 80], ["built", "trees", "moss", "water"], ("built",)),
    ],
)
def test_presets(preset, codes, terrains, roads, tmp_path):
    path = save_ascii(tmp_path / "a.asc", [codes] * 2)
    scenario = scenario_on(path, {"speed": 1}, classes=preset)
    assert [geography_of(scenario).terrain_at((x, 0)) for x in (-45, -15, 15, 45)] == terrains
    assert scenario.map.roads == roads


@pytest.mark.parametrize("grid", ["same", "coarser", "degrees", "half", "feet", "undeclared gaps"])
def test_elevation_on_any_grid_closes_the_steep_cells(grid, tmp_path):
    def height(x):  # level in the west, and rising by 50% from 150 m east of the centre
        return 1000 + 0.5 * np.maximum(np.asarray(x) - CORNER[0] - 720 - 150, 0)

    cell = 20 if grid == "coarser" else 30
    heights = np.tile(height(CORNER[0] + (np.arange(1440 // cell) + 0.5) * cell), (1200 // cell, 1))
    keys = {"cell": cell}
    if grid == "degrees":
        (lon,), (lat,) = warp.transform(UTM, "EPSG:4326", *np.add(CORNER, (-300, 300))[:, None])
        lons, lats = np.meshgrid(
            lon + (np.arange(120) + 0.5) * 2e-4, lat - (np.arange(120) + 0.5) * 2e-4
        )
        heights = height(warp.transform("EPSG:4326", UTM, lons.ravel(), lats.ravel())[0]).reshape(
            120, 120
        )
        keys = {"cell": 2e-4, "corner": (lon, lat), "crs": "EPSG:4326"}
    if grid == "undeclared gaps":
        heights[20:] = -32768
    elevation = save_tiff(
        tmp_path / "e.tif",
        heights[: 20 if grid == "half" else None] / (0.3048 if grid == "feet" else 1),
        **keys,
    )
    if grid == "feet":
        with rasterio.open(elevation, "r+") as file:
            file.units = ["ft"]
    cover = save_tiff(tmp_path / "a.tif", np.full((40, 48), GRASS, np.uint8))
    scenario = scenario_on(cover, {"max_slope": 45}, elevation=elevation)
    assert scenario.map.grid.slope[30, [20, 40]] == pytest.approx([0, 50], abs=2)
    briefing = SaREnv(scenario).briefing
    assert briefing.travel_time(0, (0, 0), (500, 300)) == math.inf
    assert math.isfinite(briefing.travel_time(0, (0, 0), (500, -300))) == (
        grid in ("half", "undeclared gaps")
    )
    assert (
        SaREnv(scenario.set("agents.truck.max_slope", 55)).briefing.travel_time(
            0, (0, 0), (500, 300)
        )
        < 200
    )


def test_elevation_that_cannot_be_used_is_named(tmp_path):
    cover = save_tiff(tmp_path / "a.tif", CODES)
    elsewhere = save_tiff(tmp_path / "e.tif", CODES, corner=(500_000, 4e6))
    assert "map.elevation" in refusal(cover, elevation=elsewhere)
    assert "no heights for any part" in refusal(cover, elevation=elsewhere)
    assert "agents.truck.max_slope: the map has no elevation" in refusal(cover, {"max_slope": 9})
    assert "Is it elevation" in refusal(save_tiff(tmp_path / "b.tif", CODES + 0.5))


@pytest.mark.parametrize(
    "content",
    [
        GRID.upper(),
        GRID.replace("xllcorner 10.5", "XLLCENTER 11.75").replace(
            "yllcorner 20", "yllcentre 21.25"
        ),
        GRID.replace(".", ",").replace("4 2 1", "4,0 2,000 1"),
        GRID.replace("\n", "\r\n").replace(" ", "\t"),
        GRID.replace("\n", "\r"),
        "\ufeff\n" + GRID.replace("\n", "  \n\n"),
        GRID.encode("utf-16"),
        GRID.replace("cellsize 2.5", "dx 2.5\ndy 2.5"),
        GRID.replace("-9999\n4", "-9999 4").rstrip(),
        GRID.replace("NODATA_value -9999\n", ""),
        GRID.replace("-9999", "-3.4028234663852886e+38", 1).replace("-9999", "-3.402823e+38"),
        GRID.replace("-9999", "nan"),
        GRID.replace("-", "\u2212").replace(" ", "\u00a0"),
        GRID.replace(" ", ";"),
    ],
    ids=range(14),
)
def test_an_ascii_grid_as_people_save_it(content, tmp_path):
    scenario = scenario_on(saved(tmp_path / "a.txt", content), {"speed": 1})
    assert codes_of(scenario).tolist() == [[1, 3, -1], [4, 2, 1]]
    assert scenario.map.size == (7.5, 5)
    assert scenario == scenario_on(saved(tmp_path / "b.asc", GRID), {"speed": 1})


def test_an_ascii_grid_takes_its_projection_from_the_file_beside_it(tmp_path):
    path = save_ascii(tmp_path / "a.asc", CODES, 0.001, (10, 60))
    saved(tmp_path / "a.prj", rasterio.CRS.from_epsg(4326).to_wkt(version="WKT1_ESRI"))
    scenario = scenario_on(path, hospitals=[{"lon": 10.0245, "lat": 59.9795}])
    assert scenario.map.hospitals[0] == pytest.approx((27.9, -55.7), abs=0.1)
    saved(tmp_path / "a.prj", "Projection GEOGRAPHIC\nDatum WGS84\nUnits DD\nParameters\n")
    assert scenario_on(path).map.size == pytest.approx(scenario.map.size)
    saved(tmp_path / "a.prj", "unknown")
    assert "a.prj beside it" in refusal(path)


@pytest.mark.parametrize(
    "content", [MAZE, MAZE.replace("\n", "\r\n"), "\ufeff" + MAZE.upper() + "\n\n"]
)
def test_a_movingai_map(content, tmp_path):
    tables = tables_on(saved(tmp_path / "a.map", content), {"speed": {"ground": 1}})
    del tables["map"]["classes"]
    geography = geography_of(Scenario.from_dict(tables))
    rows = [[geography.terrain_at((x, y)) for x in (-1.5, -0.5, 0.5, 1.5)] for y in (0.5, -0.5)]
    assert rows == [["ground", "wall", "trees", "water"], ["swamp", "wall", "ground", "ground"]]
    own = dict.fromkeys("@TWSO", "rock") | dict.fromkeys(".G", "floor")
    assert scenario_on(tmp_path / "a.map", {"speed": {"floor": 1}}, classes=own).map.size == (4, 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GRID.replace("4 2 1", "4 2"), "2 rows of 3 values, but line 8 has 2"),
        (GRID.replace("-9999\n4 2", "\n-9999 4 2"), "2 rows of 3 values"),
        (GRID + "1 1 1\n", "it has 3 rows"),
        (GRID.replace("4 2 1", "4 x 1"), "line 8 holds 'x'"),
        (GRID.replace("4 2 1", "4,2,1"), "Put spaces between"),
        (GRID.replace("4 2 1", "4 1,250 1"), "1,250, which can be read two ways"),
        (GRID.replace("cellsize 2.5\n", ""), "lacks cellsize"),
        (GRID.replace("2.5", "0"), "cellsize is 0"),
        (GRID.replace("ncols 3", "ncols 2.5"), "is no count"),
        (GRID.replace("4 2 1", "77 2 99"), "codes that map.classes lacks: 77, 99."),
        (MAZE.replace("SO.G", "SO."), "line 6 is not 4 plain letters"),
        (MAZE.replace("height 2", "height 3"), "2 rows, but its height is 3"),
        (MAZE.replace("map\n", ""), "the line `map`"),
        ("", "it is empty"),
        ("x,y\n1,2\n", "format is unknown"),
        ('<VRTDataset rasterXSize="1" rasterYSize="1"/>', "format is unknown"),
        (b"PK\x03\x04", "archive"),
        (b"II*\0" + bytes(99), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_a_broken_file_is_refused_with_the_cause(content, cause, tmp_path):
    message = refusal(saved(tmp_path / "a.asc", content))
    assert cause in message
    assert "map.raster" in message


def test_pictures_and_half_downloads_are_named(tmp_path):
    colours = np.stack([CODES] * 3)
    assert "RGB bands" in refusal(save_tiff(tmp_path / "a.tif", colours))
    assert "2 bands" in refusal(save_tiff(tmp_path / "a.tif", colours[:2]))
    Image.fromarray(np.dstack(colours)).save(tmp_path / "a.png")
    assert "it is a picture" in refusal(tmp_path / "a.png")
    whole = save_tiff(tmp_path / "a.tif", countryside(0, (200, 200))).read_bytes()
    assert "damaged or cut short" in refusal(saved(tmp_path / "a.tif", whole[:9000]))
    assert "no such file. Did you mean 'a.tif'?" in refusal(tmp_path / "a.tiff")


def test_a_raster_past_the_limit_is_refused_from_its_header_and_a_window_of_it_loads(
    tmp_path, monkeypatch
):
    path = tmp_path / "huge.tif"
    profile = {"count": 1, "dtype": "uint8", "tiled": True, "sparse_ok": True, "crs": UTM}
    transform = rasterio.Affine(1, 0, CORNER[0], 0, -1, CORNER[1])
    with rasterio.open(path, "w", "GTiff", 60_000, 60_000, transform=transform, **profile) as file:
        file.write(np.ones((1, 40, 40), np.uint8), window=((29_980, 30_020), (29_980, 30_020)))
    assert scenario_on(path, window=[[-20, -20], [20, 20]]).map.size == (40, 40)

    real = formats._open_binary
    monkeypatch.setattr(formats, "_open_binary", lambda *given: real(*given)._replace(read=None))
    monkeypatch.setattr(text, "_numbers", None)
    most = f"past the limit of {limits.MOST['raster cells']:,}"
    assert f"3,600,000,000 raster cells are {most}. Use a smaller map.window" in refusal(path)
    grid = saved(tmp_path / "a.asc", GRID.replace("ncols 3", "ncols 90000000"))
    assert most in refusal(grid)
    assert most in refusal(grid, window=[[-2, -2], [2, 2]])


def test_points_in_longitude_and_latitude(tmp_path):
    path = save_tiff(tmp_path / "a.tif", np.full((40, 48), GRASS, np.uint8))
    (lon,), (lat,) = warp.transform(UTM, "EPSG:4326", [CORNER[0] + 820], [CORNER[1] - 400])
    point, tables = {"lon": lon, "lat": lat}, tables_on(path)
    tables["map"] |= {
        "hospitals": [{"Longitude": lon, "Latitude": lat}],
        "window": [[-90, -90], point],
    }
    tables["victims"] = {"a": {"at": [point]}, "b": {"count": 1, "region": [[0, 0], point]}}
    tables["agents"]["scout"] = {"at": [point], "sight": 1, "speed": 1}
    scenario = Scenario.from_dict(tables)
    for found in (
        *scenario.agents["scout"].at,
        *scenario.map.hospitals,
        *scenario.victims["a"].at,
        scenario.victims["b"].region[1],
    ):
        assert found == pytest.approx((100, 200), abs=1e-4)
    assert scenario.map.bounds == ((-90, -90), (120, 210))

    swapped = refusal(path, hospitals=[{"lon": lat, "lat": lon}])
    assert f"swapped: write {{ lon = {lon}, lat = {lat} }}" in swapped
    assert "runs from about lon -113.26" in refusal(path, hospitals=[{"lon": -lon, "lat": lat}])
    assert "looks like degrees" in refusal(path, hospitals=[[lat, lon]])
    assert "is not a point" in refusal(path, hospitals=[{"lon": lon}])
    assert "where on earth" in refusal(save_ascii(tmp_path / "a.asc", CODES), hospitals=[point])


def test_a_depot_in_a_lake_is_named(tmp_path, caplog):
    codes = np.full((10, 10), GRASS)
    codes[:3, :3] = WATER
    path, lake = save_ascii(tmp_path / "a.asc", codes), [-100, 100]
    assert "[-100.0, 100.0], on 'water'" in refusal(path, bases=[lake])
    assert "[-100.0, 100.0], on 'water'" in refusal(path, hospitals=[lake])
    scenario_on(path, {"water": 5}, bases=[[0, 0], lake])
    assert "map.bases: no truck can get to [-100.0, 100.0], on 'water'" in caplog.text


def test_only_geotiffs_need_the_extra(tmp_path, monkeypatch):
    tiff, grid = save_tiff(tmp_path / "a.tif", CODES), save_ascii(tmp_path / "a.asc", CODES)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert scenario_on(grid, {"max_slope": 99}, elevation=grid).map.grid.slope.max() > 0
    with pytest.raises(ImportError, match=r"a\.tif needs rasterio, which is the extra `maps`"):
        scenario_on(tiff)


def test_elevation_that_is_far_finer_than_the_limit_is_thinned_out(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.MOST, "raster cells", 2000)
    heights = np.tile(np.arange(480) * 0.6, (400, 1))
    elevation = save_tiff(tmp_path / "e.tif", heights, cell=3)
    scenario = scenario_on(save_tiff(tmp_path / "a.tif", CODES), elevation=elevation)
    assert scenario.map.grid.slope[5:-5, 5:-5] == pytest.approx(20, abs=1)
