"""Text as people save it gives the same points as the clean file."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from files.conftest import shown

POINTS = [[1.5, -2.25, 3.0], [0.125, 4.5, -6.75], [7.5, 8.25, 0.5]]
BODY = "1.5,-2.25,3.0\n0.125,4.5,-6.75\n7.5,8.25,0.5\n"
CLEAN = "x,y,z\n" + BODY
ROWS = BODY.splitlines()
SPACED = BODY.replace(",", " ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_row(template):
    return "".join(template.format(row, at=at, n=at + 1) + "\n" for at, row in enumerate(ROWS))


QUIET_FORMS = {
    "header": CLEAN,
    "no header": BODY,
    "no final line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": SPACED,
    "spaces and a header": "x y z\n" + SPACED,
    "MATLAB": "% saved\n" + "".join("".join(f"{v:16.7e}" for v in row) + "\n" for row in POINTS),
    "Fortran": SPACED.replace("1.5 ", "0.15D+01 "),
    "tabs and spaces": "1.5\t-2.25 3.0\n0.125\t4.5 -6.75\n7.5\t8.25 0.5\n",
    "comments": '# a, "b\n' + CLEAN.replace("\n0.125", "\n# 9,9\n#x,y,z\n0.125") + "// end\n",
    "comment after a row": SPACED.replace("3.0", "3.0 # first"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\n  \n"),
    "rows of separators": ",,\n" + CLEAN.replace("\n", "\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below the header": "x,y,z\n" + each_row("{},"),
    "trailing separator on one row": CLEAN.replace("-6.75", "-6.75,"),
    "trailing separator on the header": "x,y,z,\n" + BODY,
    "empty first column": ",x,y,z\n" + each_row(",{}"),
    "empty first column and no header": each_row(",{}"),
    "UTF-8 mark": BODY.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + BODY).encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "DOS end mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and no header": GERMAN[6:],
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "decimal commas in quotes": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "quoted and padded": '"' + BODY.replace(",", '" , "').replace("\n", '" \n"')[:-1],
    "padding": CLEAN.replace(",", " ,\t "),
    "no-break padding": CLEAN.replace(",", "\u00a0,"),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "plus signs": CLEAN.replace("\n7", "\n+7"),
    "pandas index": ",x,y,z\n" + each_row("{at},{}"),
    "pandas index of a sample": ",x,y,z\n" + each_row("9{at}3,{}"),
    "pandas index saved twice": ",Unnamed: 0,x,y,z\n" + each_row("{at},{at},{}"),
    "pandas index and default header": ",0,1,2\n" + each_row("{at},{}"),
    "R write.csv": '"","x","y","z"\n' + each_row('"{n}",{}'),
    "labels": "name,x,y,z\n" + each_row("Site {n} of 2024,{}"),
    "labels and no header": each_row("Site {n} of 2024,{}"),
    "labels over several lines": "x,y,z,note\n" + each_row('{},"a, ""b""\n\n# c"'),
    "stray quote in a label": "x,y,z,note\n" + each_row('{},5" disk'),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of UTF-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}
ANNOUNCED_FORMS = {
    "title": ("Survey 2024\n" + CLEAN, "title"),
    "title and no header": ("Survey 2024\n" + BODY, "title"),
    "title with separators": ("Survey,,\n,,\n" + CLEAN, "title"),
    "title as wide as the table": ("Survey, north, spring\n" + CLEAN, "title"),
    "titles with numbers": ("Rows,3\nExported,2024-01-01\n\n" + CLEAN, "title"),
    "title over spaces": ("Run 3 results\nx y z\n" + SPACED, "title"),
    "title one word short": ("My points\n" + SPACED, "title"),
    "title over semicolons": ("Messung, Nord\n" + GERMAN, "title"),
    "title over an index": ("Survey,,,\n,0,1,2\n" + each_row("{at},{}"), "title"),
    "Excel's sep line": ("sep=;\n" + GERMAN, "title"),
    "Windows-1252": (("größe,y,z\n" + BODY).encode("cp1252"), "--encoding"),
    "pandas default header": ("0,1,2\n" + BODY, "--no-header"),
    "default header and labels": ("0,1,2,kind\n" + each_row("{},a"), "--no-header"),
    "R write.table": ('"x" "y" "z"\n' + each_row('"{n}",{}').replace(",", " "), "row names"),
    "R write.table with commas": ("x,y,z\n" + each_row("{n},{}"), "row names"),
    "pandas with spaces": (" x y z\n" + each_row("{at},{}").replace(",", " "), "row names"),
    "pandas printed": (pd.DataFrame(POINTS).to_string(), "row names"),
    "R with named rows": ("x\ty\tz\n" + each_row("car {n},{}").replace(",", "\t"), "row names"),
    "labels like comments": ("colour,x,y,z\n" + each_row("#ff000{n},{}"), "read as data"),
    "one label like a comment": (each_row("a{n},{}").replace("a1", "#1"), "read as data"),
    "label like a path": (each_row("a{n},{}").replace("a2", "//host"), "read as data"),
    "label that is only a mark": (each_row("a{n},{}").replace("a3", "%"), "read as data"),
    "label of several marks": (each_row("a{n},{}").replace("a2", "##ing"), "read as data"),
    "row made a comment": (CLEAN.replace("\n0.1", "\n# 9,9,9\n#9,9,9\n0.1"), "line 3 has the"),
    "row made a comment, with spaces": (SPACED + "% 9 9 9\n", "line 4 has the shape of a row"),
    "label and a space": (each_row("a{n},{}") + "% cover,9,9,9\n", "line 4 has the shape of a row"),
    "totals": (each_row("a{n},{}") + "Total,9.125,10.5,-3.25\n", "sums up"),
}


@pytest.mark.parametrize("form", QUIET_FORMS)
def test_form_gives_the_clean_points(read, form):
    dataset = read(QUIET_FORMS[form], "DATA.CSV")
    assert dataset.values.tolist() == POINTS
    assert dataset.warnings == ()


@pytest.mark.parametrize("form", ANNOUNCED_FORMS)
def test_form_gives_the_clean_points_and_says_how(read, form):
    content, remark = ANNOUNCED_FORMS[form]
    dataset = read(content)
    assert dataset.values.tolist() == POINTS
    assert remark in shown(dataset.warnings[0])


def test_savetxt_names_its_columns_in_a_comment(read):
    dataset = read(lambda path: np.savetxt(path, POINTS, header="x y z"), columns=("z", "x"))
    assert dataset.values.tolist() == [[z, x] for x, _, z in POINTS]


@pytest.mark.parametrize("width", [1, 2, 5])
@pytest.mark.parametrize("index", [True, False])
def test_pandas_default_header_is_no_point(read, width, index):
    points = np.random.default_rng(width).normal(size=(4, width))
    dataset = read(lambda path: pd.DataFrame(points).to_csv(path, index=index))
    assert np.array_equal(dataset.values, points)


@pytest.mark.parametrize(
    ("text", "rows", "flag"),
    [
        ("0,1,2\n5,5,5\n7,1,3\n", 2, "--no-header"),
        ("0,1\n5,5\n7,1\n", 3, "--header"),
        ("0\n0.5\n2\n", 3, "--header"),
        ("land,2019,2020\na,15,25\nb,7,7\n", 3, "--header"),
        ("400,410\n0.5,0.25\n0.1,0.75\n0.3,0.5\n", 4, "--header"),
    ],
)
def test_first_row_that_could_be_either_is_announced_and_can_be_settled(read, text, rows, flag):
    dataset = read(text)
    assert len(dataset.values) == rows
    assert f" {flag} " in shown(dataset.warnings[0])
    assert len(read(text, header=False).values) == text.count("\n")
    assert len(read(text, header=True).values) == text.count("\n") - 1
    assert read(text, header=True).warnings == ()


@pytest.mark.parametrize(
    ("text", "comma", "point"),
    [
        ("x;y\n1,234;5\n2,500;7\n", 1.234, 1234),
        ('x,y\n"1,234",5\n"2,500",7\n', 1.234, 1234),
        ("x\ty\n1,234\t5\n2,500\t7\n", 1.234, 1234),
        ("x;y\n1.234;5\n2.500;7\n", 1234, 1.234),
    ],
)
def test_ambiguous_mark_is_refused_until_settled(read, refusal, text, comma, point):
    message = refusal(text)
    assert "line 2, column 1" in message
    assert "ambiguous" in message
    assert "--decimal" in message
    assert read(text, decimal=",").values[0, 0] == comma
    assert read(text, decimal=".").values[0, 0] == point


@pytest.mark.parametrize("text", ["1,234\n5,678\n", "x\n1,234\n5,6\n", "1,234\n5,06\n"])
def test_one_column_or_two_is_refused_until_settled(read, refusal, text):
    assert "--decimal" in refusal(text)
    assert read(text, decimal=",").values[0].tolist() == [1.234]
    assert read(text, delimiter=",").values[0].tolist() == [1, 234]


@pytest.mark.parametrize(
    "text",
    ['"1,234.5",2\n7,3\n', "1.234,5;2\n7;3\n", "1 234,5;2\n7;3\n", "1'234.5;2\n7;3\n"],
)
def test_grouped_thousands(read, text):
    assert read(text).values.tolist() == [[1234.5, 2], [7, 3]]


def test_thousands_that_rest_on_another_column_are_announced(read):
    dataset = read('x,y\n"1,234",0.5\n7,0.25\n')
    assert dataset.values[0, 0] == 1234
    assert "--decimal" in shown(dataset.warnings[0])


@pytest.mark.parametrize(
    ("text", "flag"),
    [("-1,5\n2,25\n", "--decimal"), ("1,52371\n2,25\n", "--decimal"), ("1.5x\n2\n", "--header")],
)
def test_less_likely_reading_is_mentioned(read, text, flag):
    assert flag in shown(read(text).warnings[0])


def test_named_encoding(read):
    dataset = read("имя,x\nЛиф,1.5\nИжи,2\n".encode("cp1251"), encoding="cp1251")
    assert dataset.labels["имя"].to_pylist() == ["Лиф", "Ижи"]


def test_windows_1252_labels(read):
    assert read("n,x\nZoë €,1.5\n".encode("cp1252")).labels["n"].to_pylist() == ["Zoë €"]


@pytest.mark.parametrize(("text", "points"), [("5", [[5]]), ("#a\n#b\n1,2.5", [[1, 2.5]])])
def test_one_point(read, text, points):
    assert read(text).values.tolist() == points


@pytest.mark.parametrize("label", [False, True])
@pytest.mark.parametrize("names", [[400.5, 401.0, 401.5, 402.0], np.geomspace(4000, 400, 9)])
def test_wavelengths_read_as_a_point_are_warned_about(read, names, label):
    frame = pd.DataFrame(np.random.default_rng(0).random((6, len(names))), columns=names)
    frame = frame.assign(sample=list("abcdef")) if label else frame
    (warning,) = read(frame.to_csv(index=False)).warnings
    assert "--header makes it the header" in shown(warning)
    assert len(read(frame.to_csv(index=False), header=True).values) == 6
    assert not read(frame.to_csv(index=False, header=False)).warnings


@pytest.mark.parametrize("units", ["cm,cm,cm", "m,kg,s", "[-],(a.u.),°C", ",mg/L,", "m/s,%,µmol"])
@pytest.mark.parametrize("title", ["", "Survey\n"])
def test_units_below_the_header(read, units, title):
    dataset = read(f"{title}n,x,y,z\n,{units}\n" + each_row("a{n},{}"))
    assert (dataset.values.tolist(), dataset.coordinates) == (POINTS, ("x", "y", "z"))
    assert "skipped as units" in shown(dataset.warnings[-1])
    assert read(f"x,y,z\n{units}\n{BODY}").coordinates == ("x", "y", "z")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_numpy_scalars_as_they_print(read, kind):
    rows = [list(map(kind, row)) for row in POINTS]
    assert read(pd.DataFrame({"v": rows}).to_csv()).values.tolist() == POINTS
    assert read("".join(repr(row)[1:-1] + "\n" for row in rows)).values.tolist() == POINTS
