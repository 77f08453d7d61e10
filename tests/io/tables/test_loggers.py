"""One file for each logger."""

import datetime
import warnings

import numpy as np
import pytest

import sparsefem as sf
from sparsefem.cli.main import main
from sparsefem.io.tables.loggers import read_all, read_column
from sparsefem.study.study_file import read_study

START = datetime.datetime(2024, 3, 4, 10)
FORMS = "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S"
PREAMBLES = "", "Serial number:\n1234\nLocation:{s}{name}\n", "Start time{s}10:00\n\nSite{s}Farm\n"
FOOTERS = "", "END OF DATA\n", "\nLog Notes\nDate and Time{s}Note\n2024-03-04 10:00{s}Started\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Writes the files by name. Gives the times, the data and the warnings."""
    monkeypatch.chdir(tmp_path)

    def read(readings, start=None, names="AB", **files):
        files["sensors"] = "name,x,y\n" + "".join(f"{name},0.5,0.5\n" for name in names)
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            sensors, data = sf.read_measurements("sensors.csv", readings, start=start)
        return sensors.times, data, " ".join(str(warning.message) for warning in caught)

    return read


@pytest.mark.parametrize("seed", range(40))
def test_a_table_that_is_split_shifted_and_framed_reads_the_same(read, seed):
    random, names = np.random.default_rng(seed), ["W1", "W2", "North", "deep 7"]
    times = np.cumsum(random.integers(1, 4000, 12))
    table = random.normal(size=(12, 4)).round(2)
    table[1:][random.random((11, 4)) < 0.3] = np.nan
    table[:, 0] = np.nan_to_num(table[:, 0])
    files, readings, starts, kind = {}, {}, {}, seed % 3
    for index, (name, column) in enumerate(zip(names, table.T, strict=True)):
        form, s = random.choice(FORMS), random.choice([",", ";", "\t"])
        start = START + datetime.timedelta(seconds=int(random.integers(-50_000, 50_000)))
        early = [(-600 * k, 9.0) for k in range(random.integers(4), 0, -1)]
        header = [[name], ["Level (m)"], ["Temp (°C)", "Level (m)"]][kind]
        lines = [["Date Time", *header]] + [
            [f"{start + datetime.timedelta(seconds=int(t)):{form}}", *["8"] * (kind == 2), str(v)]
            for t, v in [*early, *zip(times, column, strict=True)]
            if not np.isnan(v)
        ]
        body = "".join(s.join(line) + "\n" for line in lines)
        text = random.choice(PREAMBLES) + body + random.choice(FOOTERS)
        files[f"f{index}"] = text.format(s=s, name=name)
        readings[name] = (f"f{index}.csv", "Level") if kind == 2 else f"f{index}.csv"
        starts[name if kind else f"f{index}.csv"] = start
    found, data, _ = read(readings if kind else [*readings.values()][::-1], starts, names, **files)
    assert found.tolist() == times.tolist()
    assert np.array_equal(data, table, equal_nan=True)


LEVEL = "time,LEVEL,TEMPERATURE\n1,2,9\n3,4,8\n"


@pytest.mark.parametrize(
    ("readings", "files", "data"),
    [
        (["a.csv", "b.csv"], {"a": "t,A,B\n1,2,9\n", "b": "t,B,A\n1,9,2\n3,8,4\n"}, None),
        (["A.csv", "B.csv"], {"A": "t,h\n1,2\n3,4\n", "B": "#,t,h\n1,1,9\n2,3,8\n"}, None),
        ({"B": ("a.csv", "temperature"), "a": ["a.csv", "LEVEL"]}, {"a": LEVEL}, None),
        (dict.fromkeys("AB", "a.csv"), {"a": "t,B,C,A\n1,9,0,2\n3,8,0,4\n"}, None),
        (
            {"A": "a.csv", "B": "b.csv"},
            {"a": "t,h\n1,2\n", "b": "t,sensor,value\n3,B,8\n3,C,1\n"},
            [[2, np.nan], [np.nan, 8]],
        ),
    ],
)
def test_ways_to_name_the_files(read, readings, files, data):
    times, found, warned = read(readings, **files)
    assert (times.tolist(), warned) == ([1, 3], "")
    assert np.array_equal(found, data or [[2, 9], [4, 8]], equal_nan=True)


def test_what_is_lacking_is_named(read):
    times, data, warned = read(
        ["a.csv", "b.csv"], 2, "ABC", a="t,A\n1,5\n3,6\n", b="t,B\n0,1\n1,1\n"
    )
    assert (times.tolist(), data[0, 0]) == ([1], 6)
    assert "1 row of a.csv and 2 rows of b.csv" in warned
    assert "no readings for C" in warned


@pytest.mark.parametrize(
    "readings",
    ["both.csv", ["river.csv", "w.csv"], {"A": "both.csv"}, {"A": "w.csv", "river": "river.csv"}],
)
def test_a_column_that_is_no_sensor(read, readings):
    files = {"both": "t,river (ft),A (m)\n0,5,\n2,,1\n4,6,\n", "river": "t,river\n0,5\n4,6\n"}
    read("w.csv", names="A", w="t,A\n2,1\n", **files)
    times, values = read_column(readings, "river", 1)
    assert np.array_equal(np.compress(~np.isnan(values), [times, values], 1), [[-1, 3], [5, 6]])
    assert np.nansum(read_all(readings, ["A"], 0, also=["river"]).data) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Messstelle;A\nGerät;X\nDatum;Uhrzeit;Pegel [m]\n04.03.2024;10:00;1,25\n\nEnde\n",
        "Date and Time,Note\n3/4/2024 8:00,New\n,Elapsed Time,SN 7\nDate and Time,Seconds,Depth\n"
        "3/4/2024 10:00,0,1.25\n",
        "X_Dimension,Time\n#,Date-Time (EST),Depth,Button\n1,03/04/24 10:00,1.25,\n"
        "2,03/04/24 10:01,,Logged\n",
    ],
)
def test_the_header_is_found_without_the_name_of_a_channel(read, text):
    times, data, warned = read({"A": "x.csv"}, START, "A", x=text)
    assert (times.tolist(), data.tolist(), warned) == ([0], [[1.25]], "")


def test_files_without_times(read):
    assert read(["a.csv", "b.csv"], a="A\n1\n", b="B\n2\n")[1].tolist() == [1, 2]


ZONED = {
    "a": '"Time, GMT+01:00",A\n2024-03-04 11:00,1\n',
    "b": '"Time, GMT-05:00",B\n2024-03-04 05:00,2\n',
}


def test_clocks_in_two_zones(read):
    times, data, _ = read(["a.csv", "b.csv"], "2024-03-04T09:00Z", **ZONED)
    assert (times.tolist(), data.tolist()) == ([3600], [[1, 2]])


@pytest.mark.parametrize(
    ("readings", "start", "files", "message"),
    [
        ({"A": "a.csv"}, None, {"a": LEVEL}, r'\(file, channel\).*"LEVEL", "TEMPERATURE"'),
        ({"A": ("a.csv", "Depth")}, None, {"a": LEVEL}, 'no column is named "Depth"'),
        ({"A1": "a.csv"}, None, {"a": LEVEL}, 'unknown.*nearest.*"A"'),
        (dict.fromkeys("AB", ("a.csv", "LEVEL")), None, {"a": LEVEL}, "to several sensors"),
        (dict.fromkeys("AB", "a.csv"), None, {"a": "t,h\n1,2\n"}, 'no column is named "A"'),
        ({"A": 3}, None, {}, "must name a file"),
        ([], None, {}, "no file"),
        (["c.csv"], None, {"c": LEVEL}, "unknown sensor"),
        (["a.csv", "b.csv"], None, {"a": "t,A\n1,2\n", "b": "t,A\n1,3\n"}, "an earlier file has 2"),
        (["a.csv", "b.csv"], None, {"a": "t,A (m)\n1,2\n", "b": "t,B (ft)\n1,3\n"}, '"ft"'),
        (["a.csv", "b.csv"], None, {"a": "t (s),A\n1,2\n", "b": "t (min),B\n1,3\n"}, '"min"'),
        (["a.csv", "b.csv"], None, {"a": "t,A\n1,2\n", "b": "B\n3\n"}, "cannot be joined"),
        (["a.csv", "b.csv"], "2024-03-04 04:00", ZONED, "UTC-5. Give start its zone"),
        (["a.csv", "b.csv"], {"a.csv": "2024-03-04"}, ZONED, r"no entry for b\.csv"),
        (["a.csv"], {"a.cvs": 1, "default": 0}, ZONED, r'Did you mean "a\.csv"'),
    ],
)
def test_what_cannot_be_joined_is_refused(read, readings, start, files, message):
    with pytest.raises(sf.InputError, match=message):
        read(readings, start, **files)


@pytest.mark.parametrize(
    "readings",
    [
        '["A.csv", "B.csv"]',
        '{ A = "A.csv", B = ["B.csv", "h"] }',
        '{ A = { file = "A.csv" }, B = { file = "B.csv", channel = "h" } }',
    ],
)
def test_in_a_study_file_and_on_the_command_line(read, readings, tmp_path, capsys):
    read(["A.csv", "B.csv"], A="t,h\n1,2\n3,4\n", B="t,h\n11,9\n13,8\n")
    (path := tmp_path / "study.toml").write_text(
        '[model]\nkind = "transport"\nmesh = { cells = 4 }\n'
        '[regulariser]\nkind = "point-sources"\nweight = 1\n'
        f'[data]\nsensors = "sensors.csv"\nreadings = {readings}\n'
        'start = { default = 0, "B.csv" = 10 }\n'
    )
    study = read_study(path)
    assert study.data.tolist() == [[2, 9], [4, 8]]
    assert [file.name for file in study.files] == ["sensors.csv", "A.csv", "B.csv"]
    assert main(["table", "sensors.csv", "A.csv", "B.csv"]) == 0
    assert "Together\n  4 times from 1 to 13" in capsys.readouterr().out
    assert main(["table", "study.toml"]) == 0
    account = capsys.readouterr().out
    assert '"h"  sensor B' in account
    assert "Together\n  2 times from 1 to 3" in account


def test_a_file_that_names_no_sensor_is_told_how_to(read):
    with pytest.raises(
        sf.InputError, match=r'name its sensor and channel.*"A" = \["1041.csv", "h"\]'
    ):
        read(["1041.csv", "B.csv"], B="t,h\n1,2\n", **{"1041": "t,h\n1,2\n"})
