"""Files as people, editors and spreadsheets save them give what the clean file gives."""

import unicodedata

import pytest

from mapftw_env import InputError
from tests.support.samples import DEPOT, SAMPLE_NAMES, renamed, sample_text

HEADER = "start_row,start_col,goal_row,goal_col,early,last"

SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 LE without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-16 BE without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "no last line feed": str.rstrip,
    "spaces for tabs": lambda text: text.replace("\t", "   "),
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
    "code fence": lambda text: f"```text\n{text}```\n",
}


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("name", SAMPLE_NAMES)
def test_any_way_of_saving_any_format(read, name):
    def content(data):
        found = read(name, data)
        return found.to_dict() if hasattr(found, "to_dict") else found

    text = sample_text(name)
    for saving, save in SAVINGS.items():
        assert content(save(text)) == content(text), saving


@pytest.mark.parametrize(
    "table",
    [
        # a German spreadsheet, with a title and empty rows
        "sep=;\nDepot;;;;;;\n;;;;;;\nName;Start Row;Start Col;Goal Row;Goal Col;Early;Last\n"
        "Zoë;0;0;3;5;6;12,5\n;;;;;;\nCart, red;0;5;3;1;7,250;9\n007;3,0;3;1;0;4;1.200,00\n",
        # other order and case, a column of notes, and a comment
        "LAST,EARLY,notes,goalCol,goalRow,start-column,START_ROW,NAME\n# morning\n"
        '12.5,6,x,5,3,0,0,Zoë\n9, 7.25,,1,3,5,0, "Cart, red"\n"1,200.0",4,,0,1,3.0,3.0,007\n',
        # pasted from a sheet that starts in column B
        f"\tname\t{HEADER.replace(',', chr(9))}\n\tZoë\t0\t0\t3\t5\t6\t12,5\n"
        "\tCart, red\t0\t5\t3\t1\t7,25\t9\n\t007\t3\t3\t1\t0\t4\t1\u00a0200\n",
        # aligned with spaces
        f'  name  {HEADER.replace(",", "  ")}\nZoë  0 0 3 5 6 12.5\n"Cart, red" 0 5 3 1 7.25 9\n'
        "007   3 3 1 0 \uff14 1.2E+03\n",
        # a row of totals
        sample_text("depot.csv") + "Total,3,8,7,6,17.25,1221.5\n",
    ],
)
def test_spreadsheets(read, table):
    assert read("a.csv", table) == DEPOT


@pytest.mark.parametrize(
    ("separator", "written", "value"),
    [(",", "1.125", 1.125), (";", "1,125", 1.125), (";", "2.5", 2.5), (",", '"2,5"', 2.5)],
)
def test_decimal_marks(read, separator, written, value):
    table = f"{HEADER}\n0,0,3,5,0,".replace(",", separator) + written
    assert read("a.csv", table).windows[0, 1] == value


@pytest.mark.parametrize(
    ("separator", "written"), [(",", '"1,125"'), (";", "1.125"), ("\t", "1,125")]
)
def test_a_number_with_two_readings_is_refused(read, separator, written):
    table = f"{HEADER}\n0,0,3,5,0,".replace(",", separator) + written
    with pytest.raises(InputError, match=r"line 2: last '1.125' is ambiguous"):
        read("a.csv", table)


def test_other_numbers_in_the_file_settle_the_decimal_mark(read):
    table = f"{HEADER}\n0,0,3,5,0.5,1.125".replace(",", ";")
    assert read("a.csv", table).windows.tolist() == [[0.5, 1.125]]


def test_a_guessed_code_page_is_announced(read):
    with pytest.warns(UserWarning, match="Windows-1252.*Zoë"):
        assert read("a.csv", sample_text("depot.csv").encode("cp1252")) == DEPOT


@pytest.mark.parametrize(
    ("name", "encoding"), [("Склад", "cp1251"), ("倉庫", "cp932"), ("Łódź", "cp1250")]
)
def test_another_code_page_must_be_named_if_a_name_depends_on_it(read, name, encoding):
    text = sample_text("depot.csv").replace("Zoë", name)
    with pytest.raises(InputError, match=r"agent 0.*--encoding"):
        read("a.csv", text.encode(encoding))
    assert read("a.csv", text.encode(encoding), encoding=encoding).names[0] == name
    titled = f"{name}\n{text.replace(name, 'A')}".encode(encoding)
    assert read("a.csv", titled) == renamed("A", "Cart, red", "007")


@pytest.mark.parametrize(
    "header",
    ["", "My depot\nTYPE Octile\nWidth\t6.0\nHeight: 4\nMAP\n", "# by hand\nheight 4\nwidth 6\n"],
)
def test_map_headers_and_hashes_for_walls(read, header):
    assert read("a.map", header + "..G.S.\n.#O.T.\n......\n#...W.") == DEPOT.grid.tolist()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("version 1", "Depot run\nVersion 1.0"),
        ("version 1\n", ""),
        ("\t", ";"),
        ("\t", ","),
        ("\t5\t", "\t5.0\t"),
        ("depot.map", "C:\\My maps\\depot.map"),
    ],
)
def test_scenarios(read, old, new):
    text = sample_text("depot.scen")
    assert read("a.scen", text.replace(old, new)) == read("a.scen", text)


def test_json_with_whole_floats_and_hashes(read):
    text = sample_text("instance-v1.json").replace("[3, 5]", "[3.0, 5.0]").replace("@", "#")
    assert read("a.json", text) == DEPOT
