import datetime

import numpy as np
import openpyxl
import pytest

import sparsefem as sf
from sparsefem.io.tables import sheets

SENSORS = "name,x,y\nA1,0.25,0.5\nSüd 2,0.75,0.125\n"
READINGS = "time,A1,Süd 2\n0.5,1.25,-2\n1,,1234.5\n"
DATA = [[1.25, -2], [np.nan, 1234.5]]


@pytest.fixture
def read(tmp_path):
    def read(readings=READINGS, sensors=SENSORS, encoding="utf-8", **options):
        for name, text in ("sensors.csv", sensors), ("readings.csv", readings):
            (tmp_path / name).write_bytes(text.encode(encoding))
        return sf.read_measurements(tmp_path / "sensors.csv", tmp_path / "readings.csv", **options)

    return read


def check(found):
    sensors, data = found
    assert (sensors.names, sensors.points.tolist()) == (
        ("A1", "Süd 2"),
        [[0.25, 0.5], [0.75, 0.125]],
    )
    assert sensors.times.tolist() == [0.5, 1]
    assert np.array_equal(data, DATA, equal_nan=True)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r").rstrip(),
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
        lambda text: 'Run 7, "time of A1\n# a, b, c\n\n' + text.replace("\n", "\n,,\n# note\n"),
        lambda text: "# " + text.replace(",", " , "),
    ],
)
def test_files_as_people_save_them(read, change, encoding):
    check(read(change(READINGS), change(SENSORS), encoding))


@pytest.mark.parametrize(
    "readings",
    [
        "SÜD  2 [°C],Time (s), a1 [°C]\n1234.5,1,N/A\n-2,0.5,1.25\n",
        'time,A1,Süd 2,\n"0,5","1,25",−2,\n1,NaN,"1.234,5",\n',
        'time,A1,Süd 2\n[s],[K],[K]\n5e-1,1.25,-2\n1,#N/A,"1,234.5"\n',
    ],
)
def test_headers_and_spellings(read, readings):
    check(read(readings, "Y [m];X [m];Sensor\n0,5;0,25;A1\n0,125;0,75;Süd 2\n"))


def test_a_workbook_with_both_tables(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Sensors"], [], ["name", "x", "y"], ["A1", 0.25, "0.5"], ["Süd 2", 0.75, 0.125]:
        book.active.append(row)
    sheet, start = book.create_sheet(), datetime.datetime(2024, 5, 1, 12)
    sheet.append(["time", "A1", "Süd 2"])
    for seconds, row in (0.5, [1.25, -2]), (1, [None, 1234.5]):
        sheet.append([start + datetime.timedelta(seconds=seconds), *row])
    book.save(path := tmp_path / "run.xlsx")
    check(sf.read_measurements(path, path, start=start))
    sheet["B3"] = "=1+1"
    book.save(path)
    with pytest.raises(sf.InputError, match=r"row 3, column 2 .*=1\+1"):
        sf.read_measurements(path, path, start=start)


@pytest.mark.parametrize("readings", ["Süd 2,A1\n4,3\n", "sensor,value\nSüd 2,4\nA1,3\n"])
def test_a_steady_state(read, readings):
    sensors, data = read(readings)
    assert (sensors.times, data.tolist()) == (None, [3, 4])


def test_clock_times_and_silent_sensors(read):
    with pytest.warns(UserWarning, match="no readings for Süd 2"):
        sensors, data = read("time,A1\n12:01:30,2\n12:00:10,1\n", start="12:00")
    assert (sensors.times.tolist(), data[:, 0].tolist()) == ([10, 90], [1, 2])


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ("time,A1,Sud 2\n1,2,3\n", 'row 1, column 3 .*unknown sensor.*"Süd 2"'),
        ("time,0.1,0.2\nA1,1,2\nSüd 2,3,4\n", "row 1.*Transpose"),
        ("time,A1,a1\n1,2,3\n", "row 1, column 3 .*repeated"),
        ("time,A1,Süd 2\n\n1,2,3 K\n", r'row 3, column 3 \("Süd 2"\): "3 K"'),
        ("time,A1,Süd 2\n#DIV/0!,2,3\n", "row 2, column 1"),
        ("time,A1,Süd 2\n1,inf,3\n", "row 2, column 2"),
        ("time,A1,Süd 2\n12:00:01,2,3\n", "row 2, column 1 .*start"),
        ("time,A1,Süd 2\n1,2,3\n1,2,3\n", "row 3, column 1 .*repeats"),
        ("time,A1,Süd 2\n,2,3\n", "row 2, column 1 .*missing"),
        ("time,A1,Süd 2\n1,2,5,3,5\n", "row 2.*5 cells"),
        ("time,A1,Süd 2\n1,2\n", "row 2.*2 cells"),
        ("time;A1;Süd 2\n1;2,5;3.5\n", "row 2, column 3 .*decimal mark"),
        ("time\tA1\tSüd 2\n1\t1,234\t3\n", "decimals or thousands"),
        ("time,A1 [K],Süd 2 [°F]\n1,2,3\n", "column 3 .*unit"),
        ("time,A1,Süd 2\n", "no rows"),
        ("1,2,3\n", "no header"),
    ],
)
def test_wrong_or_ambiguous_readings(read, readings, message):
    with pytest.raises(sf.InputError, match=r"readings\.csv.*" + message):
        read(readings)


def test_a_repeated_sensor_and_a_file_too_large(read, monkeypatch):
    with pytest.raises(sf.InputError, match=r"sensors\.csv, row 4, column 1 .*repeated from row 2"):
        read(sensors=SENSORS + "a1,0,0\n")
    monkeypatch.setattr(sheets, "MOST_BYTES", 10)
    with pytest.raises(sf.InputError, match="a table may have"):
        read()


@pytest.mark.parametrize("row", ["Total,1,0.625", "sum:,1.0,0.63", "Grand total,,"])
def test_a_row_of_sums_is_no_sensor(read, row):
    with pytest.warns(UserWarning, match="row 4.*left out"):
        check(read(sensors=f"{SENSORS}{row}\n"))


def test_a_sensor_may_be_called_total(read):
    sensors, data = read("t,A1,Süd 2,Total\n1,2,3,4\n", SENSORS + "Total,0.5,0.5\n")
    assert (sensors.names[-1], data.tolist()) == ("Total", [[2, 3, 4]])
