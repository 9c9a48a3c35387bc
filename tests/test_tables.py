"""Tables as people save them."""

import codecs

import formats
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from support import eeg, write_recording

from anesflow.bids.layout import Layout
from anesflow.commands.importing import import_dataset
from anesflow.config.values import Number
from anesflow.errors import UserError
from anesflow.files.table import as_number, read_table
from anesflow.importers.lab_table import read_rows

CLEAN = "file\tparticipant\tstate\tdose\na.edf\t01\téveillé\t0.5\nb.edf\t02\tdeep\tn/a\nc.edf\t02\tdeep\t1200\n"


def rows_of(tmp_path, content):
    for name in "abc":
        formats.edf(tmp_path / f"{name}.edf", eeg(name, 1, channels=1), ["Fz"], 200)
    (tmp_path / "lab.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(r.path.name, r.subject, r.state, r.values) for r in read_rows(tmp_path / "lab.csv")]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\t", ","),
        CLEAN.replace("\t", ";").replace("0.5", "0,5"),
        CLEAN.replace("\t", ",").replace("0.5", '"0,5"'),
        "Propofol study, 2024;;;\n\n" + CLEAN.replace("\t", ";") + ";;;\n",
        CLEAN.replace("\t", " \t ").replace("\n", " \t\n\n"),
        CLEAN.replace("n/a", "N/A").replace("dose", "Dose").replace("file", "FILE"),
        CLEAN.replace("\tn/a", "").replace("\t01", "\tsub-01").replace("deep\t1", "Deep\t1"),
    ],
    ids=range(13),
)
def test_each_form_gives_the_clean_files_rows(tmp_path, content):
    assert rows_of(tmp_path, content) == [
        ("a.edf", "01", "éveillé", {"dose": 0.5}),
        ("b.edf", "02", "deep", {"dose": None}),
        ("c.edf", "02", "deep", {"dose": 1200}),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            CLEAN.replace("1200", "1,200"),
            "line 4: '1,200' in column 'dose' could hold a decimal mark",
        ),
        (
            CLEAN.replace("1200", "1.200").replace("0.5", "0,5"),
            "'1.200' in column 'dose' could hold",
        ),
        (CLEAN.replace("1200", "high"), "line 4: 'high' in column 'dose' is not a number"),
        (CLEAN.replace("\t", ",").replace("0.5", "0,5"), "line 2: this row has more cells"),
        (CLEAN.replace("c.edf\t02", "c.edf\t2"), "'2' may or may not be '02'"),
        (CLEAN.replace("c.edf", "a.edf"), "a.edf is listed twice"),
        (CLEAN.replace("c.edf", "d.edf"), "d.edf: the file is missing"),
        (CLEAN.replace("1200", "=B2*2"), "is a formula"),
        (
            CLEAN.replace("participant", "who"),
            "no header row with the columns file, participant, state",
        ),
        (b"PK\x03\x04\0\0", "not text"),
        (CLEAN.replace("éveillé", "бодрствование").encode("cp1251"), "Save it as UTF-8"),
        (CLEAN.encode().replace(b"deep", b"d\xe9ep"), "Save it as UTF-8"),
    ],
    ids=range(12),
)
def test_an_ambiguous_or_wrong_table_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(UserError) as caught:
        rows_of(tmp_path, content)
    assert cause in str(caught.value)


def test_a_stray_quote_swallows_no_rows(tmp_path):
    (path := tmp_path / "events.tsv").write_text('onset\tnote\n1\t"moved\n2\tok\n3\t5" away\n')
    assert read_table(path, ["onset"]).numbers("onset") == [1, 2, 3]


def test_a_list_in_one_cell_does_not_cast_doubt_on_decimal_points(tmp_path):
    (path := tmp_path / "events.tsv").write_text("onset\tduration\tvalue\n82.188\t0.0\t1,2\n")
    assert read_table(path, ["onset"]).numbers("onset") == [82.188]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_reads_back_with_either_decimal_mark(value):
    assert as_number(repr(value)) == as_number(repr(value).replace(".", ",")) == value


def test_an_import_never_overwrites(tmp_path):
    rows_of(tmp_path, CLEAN)
    import_dataset("table", tmp_path / "lab.csv", tmp_path / "bids")
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "bids").rglob("*")}
    assert tmp_path / "bids/sub-02/eeg/sub-02_task-deep_run-2_eeg.vhdr" in before
    for target in ("bids", "bids/inner"):
        with pytest.raises(UserError, match="never"):
            import_dataset("table", tmp_path / "lab.csv", tmp_path / target)
    assert {path: path.stat().st_mtime_ns for path in (tmp_path / "bids").rglob("*")} == before


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((f"1{space}250,5", 1250.5) for space in " .'’\xa0\u202f\u2009"),
        *((f"-1{space}250.5", -1250.5) for space in " ,'’"),
        ("1 250", 1250),
        ("1,250,000", 1_250_000),
        ("1.250.000", 1_250_000),
        ("1,25,000.5", 125_000.5),
        ("0,250", 0.25),
        ("1,250e3", 1250),
    ],
)
def test_a_number_with_separators_is_read_in_a_table_and_a_study_file(tmp_path, cell, value):
    assert rows_of(tmp_path, CLEAN.replace("1200", cell))[2][3] == {"dose": value}
    assert TypeAdapter(Number).validate_python(cell) == value


@pytest.mark.parametrize("cell", ["1,25.5", "1.2.2024", "12 34", "1,250 000", "1.250,5.1", "1e999"])
def test_separators_in_the_wrong_places_make_no_number(cell):
    assert as_number(cell) is None


@pytest.mark.parametrize(
    ("cell", "below", "beside", "value"),
    [
        ("1,250", "2,500.5", "0,5", 1250),
        ("1,250", "12.25", "1", 1250),
        ("1.250", "980,5", "1", 1250),
        ("1.250", "7", "2.500,5", 1250),
        ("1,250", "0,5", "0.5", 1.25),
        ("1,250", "7", "0,5", 1.25),
        ("1.250", "0.5", "0,5", 1.25),
        ("1.250", "980", "1", 1.25),
        ("1,250", "980", "1", None),
        ("82.188", "120", "1,2", None),
        ("1.250", "2.500,5\t1\n0.5", "1", None),
    ],
)
def test_a_lone_mark_goes_by_its_column_then_its_table(tmp_path, cell, below, beside, value):
    (path := tmp_path / "t.tsv").write_text(f"a\tb\n{cell}\t{beside}\n{below}\t1\n")
    if value:
        assert read_table(path, ["a"]).number("a", 0) == value
    else:
        with pytest.raises(UserError, match=r"line 2.*thousands separator"):
            read_table(path, ["a"]).number("a", 0)


def test_a_sidecars_numbers_may_be_text(tmp_path):
    def read(**fields):
        write_recording(tmp_path, "sub-1_task-x", eeg(0, 1), **fields)
        layout = Layout(tmp_path)
        return [layout.sidecar(layout.recordings[0])[key] for key in fields]

    assert read(SamplingFrequency="1,000", RecordingDuration="1.250,5") == [1000, 1250.5]
    with pytest.raises(UserError, match="'1,250' in RecordingDuration"):
        read(RecordingDuration="1,250")
