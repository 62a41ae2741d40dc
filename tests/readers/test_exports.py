"""What monitoring systems and databases export, Parquet, and the kernels that scan large tables."""

import json
import random
import sys

import numpy as np
import pandas
import pytest

import bgnd
from bgnd_core.command import read_network
from bgnd_core.readers import parquet
from bgnd_core.readers.tables import sheet

LINKS = "from,to,capacity\nA,B,10G\n"
TIMES = "2026-03-02 00:00:00", "2026-03-02 00:05:00", "2026-03-02 00:10:00"
INFLUX = (
    "#group,false,false,false,false,true,true,true\n#datatype,string,long,dateTime:RFC3339,double,string,string,string\n"
    "#default,_result,,,,,,\n,result,table,_time,_value,_field,src,dst\n"
)


def rows(template, values=(2, "", 4)):
    return "".join(template.format(time, value) + "\n" for time, value in zip(TIMES, values, strict=True))


def answer(*series):
    results = [
        {"metric": labels, "values": [[1772409600 + 300 * k, v] for k, v in values.items()]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": results}})


@pytest.fixture
def read(save):
    def run(traffic, name="t.csv", **options):
        demand = save(name, traffic) if isinstance(traffic, str) else traffic
        return read_network(save("n.csv", LINKS), demand=demand, **options).traffic.volumes.tolist()

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('"Time","A -> B"\n' + rows("{},{}", ("2 Gb/s", "undefined", "4000 Mb/s")), {}),
        (
            "time\tsrc\tdst\tgbps\nDateTime\tString\tString\tNullable(Float64)\n" + rows("{}\tA\tB\t{}", (2, "\\N", 4)),
            {},
        ),
        (
            '"Title","LSP"\n"Vertical Label","bits per second"\n'
            f'"Start Date","{TIMES[0]}"\n"End Date","{TIMES[2]}"\n""\n'
            '"Date","A to B"\n' + rows('"{}","{}"', ("2.0e+09", "U", "4.0e+09")),
            {},
        ),
        ("_time,A:B,NULL,_span\n" + rows("{},{},1,300"), {"drop_unknown": True}),
        ('"{src=A,dst=B}",Time\n' + rows("{1},{0}"), {}),
        ("time,A>B,Remarks\n" + rows("{},{},checked"), {}),
        ("time,stat,A>B\n" + rows("{},avg,{}") + rows("{},max,9"), {"where": {"stat": "avg"}}),
        ('Time,"rate{dst=""B"", src=""A""}"\n' + rows("{},{}"), {}),
        ('Time,"te {head: A, tail: B}"\n' + rows("{},{}"), {"columns": {"from": "head", "to": "tail"}}),
        (
            'Time,"{src=""A"",dst=""B"",dir=""in""}","{src=""A"",dst=""B"",dir=""out""}"\n' + rows("{},9,{}"),
            {"where": {"dir": "out"}},
        ),
        (
            INFLUX + rows(",,0,{},{},mean,A,B") + "\n" + INFLUX + rows(",,1,{},{},max,A,B", (9, 9, 9)),
            {"where": {"_field": "mean"}},
        ),
        (answer(({"src": "A", "dst": "B"}, {0: "2", 1: "NaN", 2: "4"})), {}),
        (
            answer(
                ({"src": "A", "dst": "B", "lsp": "x"}, {0: "1", 1: "1", 2: "1"}),
                ({"src": "A", "dst": "B", "lsp": "y"}, {0: "1", 1: "2", 2: "3"}),
            ),
            {},
        ),
    ],
)
def test_an_export(read, text, options):
    assert read(text, **options) == [pytest.approx([2, 3, 4])]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INFLUX + rows(",,0,{},{},mean,A,B") + rows(",,1,{},{},max,A,B"), "'_field' tells apart"),
        (
            'Time,"{src=""A"",dst=""B"",dir=""in""}","{src=""A"",dst=""B"",dir=""out""}"\n' + rows("{},9,{}"),
            "a direction",
        ),
        ("time,stat,A>B\n1,avg,1\n2,avg,1\n1,max,2\n2,max,2\n", "'stat' tells apart"),
        ('Time,"{job=""te"",lsp=""A-B""}"\n' + rows("{},{}"), "the labels 'job', 'lsp' do not name two ends"),
        (answer(({"src": "A", "dst": "B"}, {0: "+Inf"})), "result 1: the volume at 1772409600"),
        (answer(({"src": "A", "dst": "B"}, {0: "1"}))[:-9], "is the file truncated"),
    ],
)
def test_a_refused_export(read, text, cause):
    with pytest.raises(bgnd.InputError, match=cause):
        read(text)


def test_tabs_as_padding_and_a_row_of_types(save):
    for text in (
        "to_node   from_node   km\n\t1 \t\t 2\t 7\n\t2 \t\t 3\t 9\n",
        "origin,dest,distance\nint,int,km\n1,2,7\n2,3,9\n",
    ):
        assert bgnd.read_instance(save("n.txt", text), agents=1).link_data.length.tolist() == [7, 9]


def test_a_list_of_other_nodes(save):
    with pytest.raises(bgnd.InputError, match="line 2: the listed names, such as 's1', are not nodes of the network"):
        bgnd.read_instance(save("n.csv", LINKS), nodes=save("nodes.txt", "Node_names\ns1\ns2\n"), agents=1)


@pytest.mark.parametrize("streamed", [False, True])
def test_parquet_is_any_table(read, here, monkeypatch, streamed):
    monkeypatch.setattr(parquet, "STREAMED_BYTES", 400 if streamed else 2**25)
    times = pandas.to_datetime(TIMES).tz_localize("Europe/Berlin")
    frame = pandas.DataFrame(
        {"time": times, "src": pandas.Categorical(["A"] * 3), "dst": "B", "gbps": [2, None, 4], "tags": [[1]] * 3}
    )
    frame[::-1].to_parquet("long.parquet")
    pandas.DataFrame({"A>B": [2, 3, 4]}, index=times).to_parquet("wide.parquet")
    assert read(here / "long.parquet") == read(here / "wide.parquet") == [[2, 3, 4]]
    pandas.DataFrame({"from": ["A"], "to": ["B"], "km": [1.234], "oneway": [True]}).to_parquet("links.parquet")
    instance = bgnd.read_instance("links.parquet", demand="long.parquet")
    assert (instance.network.directed, instance.link_data.length.tolist()) == (True, [1.234])
    (here / "cut.parquet").write_bytes((here / "long.parquet").read_bytes()[:-20])
    with pytest.raises(bgnd.InputError, match=r"cut\.parquet: the Parquet file is damaged or truncated"):
        read(here / "cut.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(bgnd.InputError, match="extra 'parquet': pip install pyarrow"):
        read(here / "long.parquet")


def spelt(rng, mark):
    value = rng.lognormvariate(0, 4)
    forms = [
        repr(value),
        f"{value:.6g}",
        f"{value:.3e}",
        f"{value:.0f}",
        f" {value:.2f}",
        f'"{value:.4f}"',
        f"{value:.22f}",
    ]
    return rng.choice([*forms, "", "NaN", "-", "1e-30", "9007199254740993", ".5", "7.", "0"]).replace(".", mark)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_read_what_python_does(save, monkeypatch, seed):
    rng, (delimiter, mark) = random.Random(seed), [",.", ";,", "\t."][seed % 3]
    nodes = ["A", "Bé", "C 1", "dd"]
    pairs = [(one, other) for one in nodes for other in nodes if one != other]
    if seed % 2:
        table = [["time", *map(">".join, pairs)]] + [[str(k), *(spelt(rng, mark) for _ in pairs)] for k in range(60)]
    else:
        table = [["time", "src", "dst", "kind", "volume"]]
        table += [
            [str(k), f'"{one}"', other, kind, spelt(rng, mark)]
            for k in range(20)
            for one, other in pairs
            for kind in "xy"
        ]
    lines = list(map(delimiter.join, table))
    lines[30:30] = rng.choice([[], ["# a comment"], [lines[0]], [""]])
    links = save("n.csv", "from,to\n" + "\n".join(map(",".join, pairs)))
    options = {
        "demand": save("t.csv", "\n".join(lines)),
        "capacity": 1e20,
        "where": None if seed % 2 else {"kind": "x"},
    }
    monkeypatch.setattr("bgnd_core.files.text._PIECE", 700)
    plain = read_network(links, **options).traffic
    monkeypatch.setattr(sheet, "_SCANNED_FROM", 0)
    scanned = read_network(links, **options).traffic
    assert np.array_equal(plain.pairs, scanned.pairs)
    assert np.array_equal(plain.volumes, scanned.volumes)


@pytest.mark.parametrize("fault", ["-3", "1e999", "1.2.3", "3e", "e3", "1e+", "x"])
def test_the_kernels_leave_a_fault_its_line(read, monkeypatch, fault):
    monkeypatch.setattr(sheet, "_SCANNED_FROM", 0)
    with pytest.raises(bgnd.InputError, match=r"t\.csv: line 4: the volume"):
        read("time,src,dst,gbps\n" + rows("{},A,B,{}", (1.5, 2, fault)))
