"""The table layer, which site files and links files share."""

import gzip
import tracemalloc

import pytest

from planner.inputs.tables import Exact, Numbers, clean_cell, find_column, open_table, parse_heading
from planner.model import InputError


def names_src(headings):
    return any(heading.key == "src" for heading in headings)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("12.5", 12.5),
        ("12,5", 12.5),
        ("−3,25", -3.25),
        ("– 3", -3),
        ("(3.5)", -3.5),
        ("3.5-", -3.5),
        ("１２．５", 12.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1’234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1,5E+3", 1500),
        ("0,125", 0.125),
        ("1.250", 1.25),
    ],
)
def test_numbers_as_people_type_them(cell, value):
    assert Numbers([cell]).read(cell, "x") == value


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1e999", "ten", "1_0", "10²", "1½", "1,2,3", "12 5", "5-10", ""]
)
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(InputError, match=r"^x is"):
        Numbers().read(cell, "x")


def test_the_other_cells_settle_what_a_mark_before_three_digits_means():
    assert Numbers(["2,5"]).read("1,250", "x") == 1.25
    assert Numbers(["2,5"]).read(Exact("1.250"), "x") == 1.25
    assert Numbers(decimal=",").read("1.250", "x") == 1250
    numbers = Numbers(["2.5"])
    assert numbers.read("1,250", "x") == 1250
    assert "'1,250' was read as 1250" in numbers.notes[0]
    for evidence in ([], ["2,5", "2.5"]):
        with pytest.raises(InputError, match=r"may be 1\.25 or 1250"):
            Numbers(evidence).read("1,250", "x")


def test_a_cell_may_name_its_own_unit():
    assert [Numbers().length_m(cell, "x", 0.3048) for cell in ("10", "10 m", "1,5km")] == [3.048, 10, 1500]


@pytest.mark.parametrize(
    ("text", "key", "unit"),
    [
        ("Radio Range (km)", "radiorange", "km"),
        ("range_m", "range", "m"),
        ("Range in metres", "range", "metres"),
        ("X [ft]", "x", "ft"),
        ("x/m", "x", "m"),
        ("Länge (°)", "lange", "deg"),
        ("meanRSSI dBm", "meanrssi", "dbm"),
        ("Latitude (WGS 84)", "latitude", ""),
    ],
)
def test_headings(text, key, unit):
    assert (parse_heading(text).key, parse_heading(text).unit) == (key, unit)


def test_two_columns_for_one_field_are_refused():
    headings = [parse_heading(text) for text in ("from", "SRC", "src")]
    assert find_column(headings, ["from", "src"]) == 0
    with pytest.raises(InputError, match="columns 2"):
        find_column(headings, ["src"])


@pytest.mark.parametrize(
    ("cell", "text"),
    [("'=1+1", "=1+1"), ("'-3", "-3"), ("'@a", "@a"), ("''+a", "'+a"), ("'tis", "'tis"), ('="007"', "007")],
)
def test_spreadsheet_guards_are_undone(cell, text):
    assert clean_cell(cell) == text


def test_rows_carry_the_line_that_they_start_on(tmp_path):
    (path := tmp_path / "links.csv").write_text('{"about": "a, b"}\nsrc,note\n\na,"two\nlines"\nb,\n')
    with open_table(path, names_src) as table:
        assert (table.above, table.header_line) == (['{"about": "a, b"}'], 2)
        assert list(table.rows) == [(4, ["a", "two\nlines"]), (6, ["b", ""])]


def test_a_gzipped_table_is_streamed(tmp_path):
    def peak_bytes(rows):
        path = tmp_path / "t.gz"
        path.write_bytes(gzip.compress(b"src,pdr,note\n" + (b"a,0.5," + b"n" * 500 + b"\n") * rows))
        tracemalloc.start()
        with open_table(path, names_src) as table:
            assert sum(1 for _ in table.rows) == rows
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(30_000) < 1.5 * peak_bytes(6_000)


def test_a_cut_off_gzip_file_is_named(tmp_path):
    (path := tmp_path / "t.gz").write_bytes(gzip.compress(b"src\n" + b"a\n" * 100)[:-9])
    with pytest.raises(InputError, match=r"t\.gz: the archive is damaged"), open_table(path, names_src):
        pass
