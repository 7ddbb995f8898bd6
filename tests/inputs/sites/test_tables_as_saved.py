"""A table as people save it gives the same site as a clean one, or a message that names the cause."""

import gzip
import io

import openpyxl
import pytest

CLEAN = "id,x,y,range\n007,1200.5,-30.25,60\nSüd,1250,40,75.5\nc,-15.75,2100,60\n"
NODES = [("007", (1200.5, -30.25), 60), ("Süd", (1250, 40), 75.5), ("c", (-15.75, 2100), 60)]
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def brief(site):
    return [(node.id, node.position, node.range_m) for node in site.nodes]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


SAVINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("cp1252", "mac-roman", "cp850")},
    **{f"separator {each!r}": CLEAN.replace(",", each) for each in (";", "\t", "|", " ", "   ", " , ")},
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": GERMAN.replace("1200", "1.200").replace("2100", "2.100"),
    "declared separator": "sep=;\n" + GERMAN,
    "typographic signs": CLEAN.replace("-", "−").replace(",60", ",\xa060\u200b"),
    "titles": "Farm, north field\nExported:,2024-03-01\n\n" + CLEAN,
    "a title that names a position": "x,5,y,6\n" + CLEAN,
    "group names": "Node,Position,,Radio\n" + CLEAN,
    "merged headings": "id,Position,,range\n,x,y,\n" + BODY,
    "units row": "id,x,y,range\n,m,m,[m]\n" + BODY,
    "dashes for units": "id,x,y,range\n-,-,-,-\n" + BODY,
    "spellings": "Node ID,Pos X (m),Y-Coordinate [m],Tx Range in m\n" + BODY,
    "headings of two lines": 'id,"x\n(m)","y\n(m)",range\n' + BODY,
    "spaces and units": "id x (m) y (m) range [m]\n" + BODY.replace(",", " "),
    "commented header": "# id x y range\n# made by hand\n" + BODY.replace(",", " "),
    "commas only in the header": "# id, x, y, range\n" + BODY.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n , ,,\n"),
    "repeated header": CLEAN.replace("c,", "id,x,y,range\nc,"),
    "totals": CLEAN + "Total,2434.75,2109.75,195.5\n",
    "footnote": CLEAN + "Surveyed on 3 March, by tape\n",
    "markdown": "```\n|id|x|y|range|\n|---|---|---|---|\n|"
    + BODY.replace(",", "|").replace("\n", "|\n|")
    + "\n```",
    "an index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "kilometres": "id,x,y,range (km)\n" + BODY.replace(",60", ",0.06").replace("75.5", "75.5 m"),
    "one cell": "id;position;range\n007;(1200.5, -30.25);60\nSüd;1250 40;75.5\nc;-15.75,2100;60\n",
    "formula text": CLEAN.replace("007", '="007"').replace(",-", ",'-"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_saving_gives_the_same_site(read, saving):
    assert brief(read(SAVINGS[saving])) == NODES


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Северная башня"), ("cp932", "きたのセンサー")])
def test_code_pages_of_other_scripts(read, encoding, name):
    site = read(f"id,x,y\n{name},0,0\nb,5,5\n".encode(encoding))
    assert site.nodes[0].id == name
    assert "not UTF-8" in site.notes[1]


def test_the_encoding_can_be_named(read):
    assert read("id,x,y\nŁódź,0,0\n".encode("cp1250"), encoding="cp1250").nodes[0].id == "Łódź"


def test_one_line_says_what_was_taken(read):
    site = read("Name,Easting,Northing,colour\na,0,0,red\nb,30,40,red\n", "north field.v2.csv")
    assert site.notes == (
        "2 nodes; columns: id=Name, x=Easting, y=Northing; centre 15.0, 20.0; extent 50.0 m",
    )
    assert site.name == "north field.v2"


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,x,y\n1e3,0,0\n1.0,1,1\n#3,2,2\nNA,3,3\n", ["1e3", "1.0", "#3", "NA"]),
        ("id,x,y\ntotal,0,0\nb,1,1\n", ["total", "b"]),
        ("x,y\n0,0\n1,1\n", ["1", "2"]),
        ("site_id,name,x,y\nF,a,0,0\nF,b,1,1\nF,c,2,2\n", ["a", "b", "c"]),
        ("project_id,x,y\nF,0,0\nF,1,1\nF,2,2\n", ["1", "2", "3"]),
        ("device,x,y\ndev-1,0,0\ndev-2,1,1\n", ["dev-1", "dev-2"]),
        ("device,x,y\ntelosb,0,0\nfirefly,1,1\n", ["1", "2"]),
        ("Baum,x,y\noak,0,0\nash,1,1\n", ["oak", "ash"]),
        ("id,name,x,y\n,a,0,0\n,b,1,1\n", ["a", "b"]),
    ],
)
def test_ids(read, text, ids):
    assert [node.id for node in read(text).nodes] == ids


@pytest.mark.parametrize(
    "text",
    [
        "1 1200.5 23\n2 24.5 20\n",
        "1, 1200.5, 23\n2, 24.5, 20\n",
        "1;1\xa0200,5;23\n2;24,5;20\n",
        "1 1200,5 23\n2 24,5 20\n",
        "1200.5,23\n24.5,20\n",
        "Motes in the lab\n1\t1200.5\t23\tby the door\n2\t24.5\t20\tby the stairs\n",
    ],
)
def test_no_header(read, text):
    assert brief(read(text)) == [("1", (1200.5, 23), None), ("2", (24.5, 20), None)]


def test_aligned_columns_may_hold_spaces(read):
    assert read("name        x    y\nnorth gate  1    2\n").nodes[0].id == "north gate"


def test_roles_devices_and_addresses(read, tmp_path):
    site = read(
        "id,x,y,Role,device,EUI-64,tx_power,table_size\n"
        "a,0,0,Base Station,telosb,00-12-4B-00-06-0D-B2-17,-5 dBm,4\nb,1,1,REPEATER,own.toml,,,\nc,2,2,,,,,\n"
    )
    assert [(n.role, n.device, n.eui64, n.tx_power_dbm, n.table_size) for n in site.nodes] == [
        ("gateway", "telosb", "00:12:4b:00:06:0d:b2:17", -5, 4),
        ("relay", str(tmp_path / "own.toml"), None, None, None),
        ("sensor", None, None, None, None),
    ]


def test_a_type_column_gives_roles_only_where_it_names_them(read):
    assert [n.role for n in read("id,x,y,type\na,0,0,soil\nb,1,1,Gateway\n").nodes] == ["sensor", "gateway"]
    assert "role" not in read("id,x,y,type\na,0,0,soil\n").notes[0]


def test_a_column_that_may_be_the_range_is_pointed_out(read):
    site = read("id,x,y,outdoor range,dist_m\na,0,0,50,9\n")
    assert site.nodes[0].range_m is None
    assert "--column range='outdoor range'" in site.notes[1]


@pytest.mark.parametrize(
    ("text", "message", "options", "position"),
    [
        ("n,a,b\np,1,2\n", "found no x and y", {"columns": {"x": "A", "y": 3}}, (1, 2)),
        ("id,x,X,y\np,1,5,2\n", "--column x=2", {"columns": {"x": "X"}}, (5, 2)),
        ("p,1,2,3\n", "--column z=4 or range=4", {"columns": {"z": 4}}, (1, 2, 3)),
        ("10,0,1\n500,7,2\n", "3 columns could be", {"columns": {"x": 1, "y": 2, "z": 3}}, (10, 0, 1)),
        ("1,20\n2,40\n3,50\n", "looks like ids", {"columns": {"x": 1, "y": 2}}, (1, 20)),
        ("id;x;y\np;1,250;2\n", "line 2: x is '1,250', which may be", {"decimal": "comma"}, (1.25, 2)),
        ("id,x,y\np,1,2\np,3,4\n", "line 3: duplicate id 'p'", {"columns": {"id": "none"}}, (1, 2)),
        ("id,x,y,role\np,1,2,boss\n", "line 2: the role is 'boss'", {"columns": {"role": "none"}}, (1, 2)),
    ],
)
def test_what_is_ambiguous_is_refused_and_an_option_settles_it(
    read, refusal, text, message, options, position
):
    assert message in refusal(text)
    assert read(text, **options).nodes[0].position == position


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("id,x,y\n", "line 1: there are no rows"),
        ("id,x,range\na,1,5\n", "line 1: the y column is missing"),
        ("id,x,y\na,1,\nb,2,\n", "line 1: the y column has no values"),
        ("id,x,y\na,1,2\nb,two,3\n", "line 3: x is 'two'"),
        ("id,x,y\na,1,2\nb,3,NaN\n", "line 3: y is 'NaN'"),
        ("id,x,y\na,1,2\nwell\n", "line 3: x is empty"),
        ("id,x,y\nm,,\nb,1,2\n", "line 2: x is empty"),
        ("id,x,y\na,1,2\nb,1e300,2\n", "line 3: each coordinate"),
        ("id,x,y,z\na,1,2,3\nb,3,4,\n", "line 3: z is empty"),
        ("id,x,y\na,1,2\n,3,4\n", "line 3: this node has no id"),
        ("id,x,y,range\na,1,2,0\n", "line 2: the range must be above 0"),
        ("id,x,y,range\na,1,2,nan\n", "line 2: the range is 'nan'"),
        ("id,x,y,range (dBm)\na,1,2,5\n", "does not hold lengths"),
        ("id,x,y,eui64\na,1,2,0012\n", "line 2: the eui64 is"),
        ("id,x,y\na,1,5,2,5\n", "line 2: this row has 5 cells"),
        ('id,x,y,note\na,1,2,"6 inch\nb,3,4,\nc,5,6,\n', "line 2: a quote"),
        ("Dear all,\nthe list follows tomorrow.\n", "found no x and y"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as XLSX or CSV"),
        (b"PK\x03\x04broken", "the archive is damaged"),
    ],
)
def test_faults_are_named_with_their_line(refusal, content, message):
    assert message in refusal(content)


def test_options_that_fit_nothing_are_refused(refusal):
    assert "did you mean 'range'?" in refusal(CLEAN, columns={"range": "rnage"})
    assert "knows no field 'colour'" in refusal(CLEAN, columns={"colour": "x"})
    assert "--sheet is for XLSX" in refusal(CLEAN, sheet="Nodes")
    assert "no text encoding" in refusal(CLEAN, encoding="klingon")


def test_a_workbook_with_notes_a_title_and_padded_ids(read):
    rows = [["Survey"], [], [None, "id", "x", "y", "range"], [None, 7, 1200.5, -30.25, 60]]
    book = workbook(Notes=[["ask Kim"]], Nodes=[*rows, *([None, n, *p, r] for n, p, r in NODES[1:])])
    book["Nodes"]["B4"].number_format = "000"
    site = read(saved(book), "site.xlsx")
    assert brief(site) == NODES
    assert "sheet 'Nodes'" in site.notes[0]


def test_a_workbook_s_own_numbers_are_never_thousands(read):
    data = saved(workbook(Nodes=[["id", "x", "y"], ["a", 1.125, "2,5"]]))
    assert read(data, "site.xlsx").nodes[0].position == (1.125, 2.5)


def test_two_sheets_of_nodes_need_the_option(read, refusal):
    data = saved(workbook(North=[["x", "y"], [1, 2]], South=[["x", "y"], [3, 4], [5, "far"]]))
    assert "'North', 'South'); name one with --sheet" in refusal(data, "site.xlsx")
    assert "line 3: y is 'far'" in refusal(data, "site.xlsx", sheet="south")
    assert "no sheet 'East'" in refusal(data, "site.xlsx", sheet="East")
    assert read(data, "site.xlsx", sheet="North").nodes[0].position == (1, 2)
