import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstlearn.datasets import _tables
from burstlearn.datasets._sidecars import find_sidecar
from burstlearn.datasets._tables import read_table

CLEAN = "onset\tduration\ttrial_type\n1.5\tn/a\tpied\n1004.25\t2\tmain é\n"
SEMICOLONS = CLEAN.replace("\t", ";")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "decomposed accent": CLEAN.replace("é", "e\u0301").encode(),
    "commas": CLEAN.replace("\t", ", ").encode(),
    "decimal commas": SEMICOLONS.replace(".", ",").encode(),
    "thousands": SEMICOLONS.replace("1.5", "1,5").replace("1004.25", "1.004,25").encode(),
    "quoted": b'"onset","duration","trial_type"\n"1,5","","pied"\n"1004,25",2,"main \xc3\xa9" \n',
    "other case": CLEAN.replace("onset", " Onset (s)").replace("trial_type", "TRIAL TYPE").encode(),
    "empty rows": SEMICOLONS.replace("\n", "\r\n;;\r\n\r\n").encode(),
    "no-break space": CLEAN.replace(" ", "\xa0").replace("1004", "1\xa0004").encode(),
    "comment": (CLEAN + "# checked\n").encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "title": f"sep=;\nThe onset of trials\n\n{SEMICOLONS}".encode(),
    "trailing delimiter": CLEAN.replace("\n", "\t\n").encode(),
    "repeated header": (CLEAN + CLEAN.split("\n")[0]).encode(),
}


def read(tmp_path, content):
    path = tmp_path / "events.tsv"
    path.write_bytes(content)
    return read_table(path, ["onset"])


@pytest.mark.parametrize("way", SAVED)
def test_reads_like_the_clean_table(tmp_path, way):
    table = read(tmp_path, SAVED[way])
    assert table.numbers("onset").tolist() == [1.5, 1004.25]
    np.testing.assert_array_equal(table.numbers("duration"), [np.nan, 2])
    assert table.columns["trial_type"] == ["pied", "main é"]


@given(
    values=st.lists(st.floats(-1e6, 1e6).map(lambda value: round(value, 9)), min_size=1),
    mark=st.sampled_from(".,"),
    delimiter=st.sampled_from("\t;| "),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
)
def test_numbers_survive(tmp_path_factory, values, mark, delimiter, encoding):
    rows = [f"{value!r}{delimiter}x".replace(".", mark) for value in values]
    content = "\n".join([f"onset{delimiter}value", *rows]).encode(encoding)
    assert read(tmp_path_factory.mktemp("table"), content).numbers("onset").tolist() == values


def test_guesses_are_told(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252")).columns["trial_type"][1] == "main é"
    with pytest.warns(UserWarning, match="too few cells.*line 4"):
        assert read(tmp_path, (CLEAN + "7").encode()).columns["trial_type"][2] == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"time\tvalue\n1\t2\n", "no header with the column 'onset'.*time"),
        (b"onset,value\n1,5,left\n", "line 2 has 3 cells under 2"),
        (b"onset;value\n1.5;a\n1,250;b\n", "line 3.*mixes decimal points"),
        (b"onset;value\n\n0:01:05;a\n", "line 3.*'0:01:05'.*not a number"),
        (b"onset;value\ninf;a\n", "not a number"),
        (b'onset;value\n1;"a\n2;b\n', "quotation marks"),
        (b"onset;value\n#REF!;a\n", "line 2.*not a number"),
        (b"onset;Onset\n1;2\n", "two columns"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_names_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content).numbers("onset")


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(_tables, "MAX_TABLE_BYTES", 10)
    with pytest.raises(ValueError, match="above the limit"):
        read(tmp_path, CLEAN.encode())


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        (["s/sub-1_task-a_run-1_events.tsv", "s/sub-1_task-a_events.tsv"], 0),
        (["s/SUB-1_task-a_run-1_Events.CSV"], 0),
        (["task-a_events.tsv", "s/sub-1_task-a_events.tsv", "dataset_description.json"], 1),
        (["task-a_events.tsv", "dataset_description.json"], 0),
        (["task-a_events.tsv"], None),
        (["s/sub-1_task-a_run-10_events.tsv", "s/sub-1_task-b_events.tsv"], None),
        (["s/events.tsv"], 0),
        (["s/events.tsv", "s/sub-1_task-a_run-2_eeg.edf"], None),
    ],
)
def test_finds_only_the_recordings_own_table(tmp_path, others, expected):
    recording = tmp_path / "s" / "sub-1_task-a_run-1_eeg.edf"
    recording.parent.mkdir()
    for path in (recording, *(tmp_path / name for name in others)):
        path.touch()
    assert find_sidecar(recording, "events") == (
        None if expected is None else tmp_path / others[expected]
    )
