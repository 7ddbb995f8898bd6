import numpy as np
import pyproj
import pytest

import planner
from planner import InputError
from planner.inputs.surroundings import tiles
from tests import hills
from tests.hills import NORTH, WEST, ridge_m, site_on, write_dem

POINTS_M = [(615, 615), (1485, 1515), (2415, 2115)]
HEIGHTS_M = ridge_m()[0, [20, 49, 80]]


def raster_of(site, dem, **options):
    ground = planner.read_surroundings(site, dem=dem, **options)
    return tiles.read_raster(ground.sources, ground.terrain, site.projection)


def heights_m(site, dem, **options):
    return raster_of(site, dem, **options).ground_m(np.array([node.position for node in site.nodes]))


@pytest.fixture
def site(tmp_path):
    """In latitude and longitude, with altitudes."""
    back = pyproj.Transformer.from_crs(hills.CRS, 4326).transform
    rows = [(*back(WEST + x, NORTH - y), z) for (x, y), z in zip(POINTS_M, HEIGHTS_M, strict=True)]
    (tmp_path / "site.csv").write_text("lat,lon,altitude\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
    return planner.read_site(tmp_path / "site.csv")


def test_a_geotiff_and_an_ascii_grid(site, tmp_path):
    assert heights_m(site, write_dem(tmp_path / "a.tif", ridge_m())) == pytest.approx(HEIGHTS_M, abs=0.01)
    grid = write_dem(tmp_path / "a.asc", ridge_m(), driver="AAIGrid")
    assert heights_m(site, grid) == pytest.approx(HEIGHTS_M, abs=0.01)
    grid.with_suffix(".prj").unlink()
    assert heights_m(site_on(POINTS_M), grid) == pytest.approx(HEIGHTS_M, abs=0.01)
    with pytest.raises(InputError, match="no coordinate system"):
        heights_m(site, grid)


def test_an_srtm_tile_is_read_only_around_the_site(site, tmp_path):
    (np.arange(1201)[:, None] + np.zeros(1201)).astype(">i2").tofile(tmp_path / "N46E009.hgt")
    expected_m = [(47 - node.lat) * 1200 for node in site.nodes]
    assert heights_m(site, tmp_path / "N46E009.hgt", dem_unit="m") == pytest.approx(expected_m, abs=0.01)
    assert raster_of(site, tmp_path / "N46E009.hgt", dem_unit="m").heights_m.size < 2000


def test_tiles_in_a_folder_join_whatever_their_systems(site, tmp_path):
    write_dem(tmp_path / "west.tif", ridge_m()[:, :50])
    write_dem(tmp_path / "east.TIF", ridge_m()[:, 50:70], west=WEST + 1500)
    write_dem(tmp_path / "elsewhere.tif", ridge_m(), west=WEST + 90_000)
    write_dem(tmp_path / "coarse.tif", np.full((90, 90), 410, "int16"), 0.001, 8.98, 46.08, "EPSG:4326")
    assert heights_m(site, tmp_path) == pytest.approx([*HEIGHTS_M[:2], 410], abs=0.01)
    assert len(planner.read_surroundings(site, dem=tmp_path).sources) == 3
    assert np.isfinite(raster_of(site, tmp_path).heights_m[5:80, 5:90]).all()


def test_a_large_window_is_read_at_a_coarser_step(site, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_CELLS", 3000)
    dem = write_dem(tmp_path / "a.tif", ridge_m())
    assert raster_of(site, dem).cell_m == pytest.approx((60, 60), abs=0.1)
    assert heights_m(site, dem) == pytest.approx(HEIGHTS_M, abs=3)


def test_feet_are_converted_where_stated_and_refused_where_not(site, tmp_path):
    feet = ridge_m() / np.float32(0.3048)
    assert heights_m(site, write_dem(tmp_path / "a.tif", feet, unit="ft")) == pytest.approx(
        HEIGHTS_M, abs=0.01
    )
    unstated = write_dem(tmp_path / "b.tif", feet)
    assert heights_m(site, unstated, dem_unit="ft") == pytest.approx(HEIGHTS_M, abs=0.01)
    with pytest.raises(InputError, match=r"3\.28 times the site's altitudes.*--dem-unit ft"):
        heights_m(site, unstated)
    with pytest.raises(InputError, match=r"reach 7,5.*feet"):
        heights_m(site, write_dem(tmp_path / "c.tif", feet + 6000))


@pytest.mark.parametrize(
    ("cell", "mark", "nodata", "words"),
    [
        ((50, 49), -32768, -32768, "1 of 3 nodes lie in a void.*'2'"),
        ((40, 45), 0, 0, "void of 1 cell between the nodes"),
        ((40, 45), -9999, None, "void of 1 cell"),
        ((40, 45), np.nan, None, "void of 1 cell"),
    ],
)
def test_voids_are_refused(site, tmp_path, cell, mark, nodata, words):
    heights = ridge_m()
    heights[cell] = mark
    with pytest.raises(InputError, match=words):
        heights_m(site, write_dem(tmp_path / "a.tif", heights, nodata=nodata))


def test_what_does_not_fit_the_site_is_refused(site, tmp_path):
    (tmp_path / "text.tif").write_text("<VRTDataset/>")
    whole = write_dem(tmp_path / "whole.tif", ridge_m())
    (tmp_path / "cut.tif").write_bytes(whole.read_bytes()[:9000])
    for dem, words in [
        (write_dem(tmp_path / "far.tif", ridge_m(), west=WEST + 9000), "site is off the elevation model"),
        (write_dem(tmp_path / "part.tif", ridge_m()[:, :70]), "1 of 3 nodes lie off.*'3'"),
        (tmp_path / "text.tif", "no GeoTIFF"),
        (tmp_path / "cut.tif", "cut short"),
        (tmp_path / "none.tif", "no such file"),
    ]:
        with pytest.raises(InputError, match=words):
            heights_m(site, dem)
    with pytest.raises(InputError, match="--use-altitude"):
        heights_m(planner.read_site(tmp_path / "site.csv", use_altitude=True), whole)
