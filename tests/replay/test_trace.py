import math

import pytest

from backlightd.errors import BacklightdError
from backlightd.replay.trace import read_trace

PLAIN = "seconds,lux\n0,10.5\n1.5,1200\n3,0\n"
SAME = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "seconds  lux\n  0   10.5\n1.5   1200\n  3      0 \n",
    "decimal commas": "seconds;lux\n0;10,5\n1,5;1.200\n3;0\n",
    "thousands first": "seconds;lux\n0;10,500\n1,500;1\u202f200,000\n3,000;0,000\n",
    "quoted": '"seconds","lux"\n"0","10.5"\n"1.5", "1,200"\n"3","0"',
    "quoted decimal commas": 'seconds,lux\n0,"10,5"\n"1,5",1200\n3,0\n',
    "header": " Seconds , LUX (lx) \n0 , 10.5\n1.5,1.2E+03\n3,0\n",
    "other columns": 'note,lux,,seconds\n"a,\nb",10.5,,0\n\xe9,1200,,1.5,\n,0,,3\n'.encode(
        "cp1252"
    ),
    "title": "sep=;\nLight over 3 seconds\n\n# seconds;lux\n0;10.5\n# door\n1.5;1200\n3;0\n",
    "blanks": "\nseconds,lux\n\n0,10.5\n1,\n,\n1.5,1200\n2\n3,0\n\n\0\0\0\x1a",
    "joined": "seconds,lux\n0,10.5\n\ufeffSeconds, lux\n1.5,1200\n3,0\n",
    "epoch": "seconds,lux\n1700000000,10.5\n1700000001.5,1200\n1700000003,0\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "day.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path)

    return read


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_it_reads_the_same_however_it_was_saved(read, content):
    trace = read(content)
    (lux,) = trace.columns.values()
    assert ([*lux.times_s], [*lux.values], trace.length_s) == ([0, 1.5, 3], [10.5, 1200, 0], 3)


def test_a_blank_cell_holds_and_nan_or_negative_lux_is_a_failure(read):
    lux, celsius = read("seconds,lux,celsius\n0,5,\n1,NaN,-4\n2,-1,\n2,7,#N/A\n").columns.values()
    assert (celsius.value_at(0), celsius.value_at(1.5), lux.value_at(2)) == (-4, -4, 7)
    assert (lux.failures, math.isnan(celsius.value_at(2))) == (2, True)


def test_celsius_means_what_it_would_in_a_sensors_file(read):
    (celsius,) = read("seconds,celsius\n0,48312\n1,-127\n2,255\n3,-5000\n4,85\n").columns.values()
    assert [*celsius.values] == pytest.approx([48.312, math.nan, math.nan, -5, 85], nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": has no header with the columns seconds and lux. It is empty"),
        ("0,10\n", ': has no header with the columns seconds and lux. It begins with "0,10"'),
        ("time,lux\n0,10\n", ": has no header with the columns seconds and lux."),
        ("seconds,light\n0,10\n", ":1: the header has no column named lux"),
        ("seconds,lux,Lux\n0,1,2\n", ":1: two columns are named lux"),
        ("seconds,lux\n", ":1: no readings follow"),
        (b"PK\x03\x04....", ": is a workbook"),
        pytest.param("x" * 100_000, ":1: is too long", id="long"),
        ("seconds,lux\n0,1\n5,1\n\n4,1\n", ":5: time runs backwards, from 5 to 4"),
        ("seconds,lux\n0,1\n1700000000,1\n", ":3: time jumps by 19676 days"),
        ("seconds,lux\n1700000000000,1\n", ":2: 1700000000000 is too large for seconds"),
        ("seconds,lux\n12:00:01,1\n", ':2: seconds is "12:00:01", which is not a number'),
        ("seconds,lux\n0,1\n,2\n", ':3: seconds is ""'),
        ("seconds,lux\n#VALUE!,1\n", ':2: seconds is "#VALUE!"'),
        ("seconds,lux\nnan,1\n", ':2: seconds is "nan"'),
        ("seconds,lux\n0,inf\n", ':2: lux is "inf"'),
        ("seconds,lux\n0,1\x1b[2J\n", ':2: lux is "1\\x1b[2J"'),
        ("seconds,lux\n0,10,5\n", ":2: has 3 cells, but the header has 2"),
        ('seconds,lux\n0,"1,200"\n', ':2: "1,200" could hold a decimal mark or a thousands'),
        ("seconds;lux\n0;1.200\n", ':2: "1.200" could hold a decimal mark or a thousands'),
        ("seconds;lux\n0.5;1\n1;2,5\n", "use one mark throughout"),
        ('seconds,lux\n0,"1\n1,2\n', ":3: is not valid CSV"),
    ],
)
def test_the_message_names_the_line_and_the_cause(read, content, message):
    with pytest.raises(BacklightdError, match=r"day\.csv") as caught:
        read(content)
    assert message in str(caught.value)
