"""One time axis: a series gives the same matrices however it is written, or a refusal that names the cause."""

import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas
import pytest

import bgnd
from bgnd_core.command import read_network
from bgnd_core.readers.tables.times import instants

LINKS = "from,to,capacity\nA,B,100\nB,C,100\nC,D,100\nD,A,100\n"
START = datetime(2026, 2, 28, 23, 30, tzinfo=UTC)
CET, TOKYO = timezone(timedelta(hours=1)), timezone(timedelta(hours=9))
SPELLINGS = {
    "iso": lambda moment: moment.isoformat(),
    "zulu": lambda moment: f"{moment:%Y-%m-%dT%H:%M:%S}Z",
    "offset": lambda moment: moment.astimezone(TOKYO).strftime("%Y-%m-%d %H:%M:%S %z"),
    "named": lambda moment: f"{moment.astimezone(CET):%Y-%m-%d %H:%M:%S} CET",
    "european": lambda moment: f"{moment.astimezone(CET):%d.%m.%Y %H:%M:%S} UTC+1",
    "seconds": lambda moment: f"{moment.timestamp():.0f}",
    "milliseconds": lambda moment: f"{moment.timestamp():.0f}000",
}


@pytest.fixture
def read(save):
    """The volumes of each pair, in order of time."""

    def run(files, **options):
        files = {"t.csv": files} if isinstance(files, str) else files
        measured = read_network(save("n.csv", LINKS), demand=[save(*file) for file in files.items()], **options)
        names, run.measured = measured.network.node_ids, measured
        pairs = (names[source] + names[target] for source, target in measured.traffic.pairs)
        return dict(zip(pairs, measured.traffic.volumes.tolist(), strict=True))

    return run


def long(*rows, header="time,src,dst,volume"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def at(minutes, seconds=0):
    return f"{datetime(2026, 3, 2) + timedelta(minutes=minutes, seconds=seconds):%Y-%m-%d %H:%M:%S}"


def as_table(samples, is_wide, spell, rng):
    if is_wide:
        pairs, cells = sorted({pair for _, pair, _ in samples}), {each[:2]: each[2] for each in samples}
        rows = [
            (spell(time), *(cells.get((time, pair), "") for pair in pairs)) for time in sorted({s[0] for s in samples})
        ]
    else:
        rows = [(spell(time), *pair, volume) for time, pair, volume in samples]
    if rng.random() < 0.7:
        rng.shuffle(rows)
    return long(*rows, header="time," + (",".join(map(">".join, pairs)) if is_wide else "src,dst,volume"))


@pytest.mark.parametrize("seed", range(150))
def test_a_series_is_the_same_however_it_is_written(read, seed, caplog):
    rng = random.Random(seed)
    pairs, count = rng.sample(["AB", "AC", "BA", "BD", "CA", "CD", "DB"], rng.randint(2, 7)), rng.randint(8, 16)
    expected = {pair: [rng.randint(1, 9000) / 100 for _ in range(count)] for pair in pairs}
    jitter, spread = rng.choice([0, 0, 3, 20]), rng.choice([0, 0, 15, 40, 75])
    late = {
        (k, router): place * spread + rng.randint(0, jitter)
        for k in range(count)
        for place, router in enumerate("ABCD")
    }
    by_day, by_router, overlap, files = rng.random() < 0.5, rng.random() < 0.5, rng.random() < 0.3, {}
    for pair, volumes in expected.items():
        for k, volume in enumerate(volumes):
            days = {0} if not by_day else {0, 1} if overlap and k == 5 else {int(k >= 5)}
            for day in days:
                sample = START + timedelta(seconds=300 * k + late[k, pair[0]]), pair, volume
                files.setdefault((day, pair[0] * by_router), []).append(sample)
    tables = [
        as_table(samples, rng.random() < 0.5, rng.choice([*SPELLINGS.values()]), rng) for samples in files.values()
    ]
    rng.shuffle(tables)
    assert read({f"{k}.csv": table for k, table in enumerate(tables)}) == expected
    assert not [record.message for record in caplog.records if "metric" not in record.message]


@pytest.mark.parametrize(
    "labels",
    [
        ("2026-10-25 02:30 CEST", "2026-10-25 02:00 CET"),
        ("2026-03-01 23:00:00 +0100 CET", "2026-03-01 22:30:00 +0000 UTC"),
        ("Mon Mar  2 09:00:00 EST 2026", "Mon Mar  2 07:00:00 PST 2026"),
        ("28/Feb/2026:10:00:00 +0000", "01/Mar/2026:09:00:00 +0000"),
        ("2026-03-02 09:00 Europe/Berlin", "2026-03-02 08:30 Europe/London"),
        ("2026-03-02 09:00 IST", "2026-03-02 10:00 IST"),
        ("3/2/2026 11:55:00 AM", "3/2/2026 1:00:00 PM"),
        ("2/28/2026 11:00:00 PM - 11:05:00 PM", "3/1/2026 1:00:00 AM - 1:05:00 AM"),
        ("20260228-2355", "20260301-0000"),
        ("2026-03-02 9", "2026-03-02 10"),
        ("2025-12", "2026-01"),
        ("1772409600", "1772409900000000000"),
        ("08:00-09:00", "17:00-18:00"),
        ("Tue 23:00", "Thu 01:00"),
        ("AM", "PM"),
        ("t9", "t10"),
    ],
)
def test_times_are_ordered(labels):
    assert np.diff(instants(labels).values) > 0
    assert np.diff(instants(labels[::-1]).values) < 0


def test_the_latest_are_held_out_whatever_the_files_are_called(read):
    days = {"1-mar.csv": long(("2026-03-01", "A", "B", 3)), "28-feb.csv": long(("2026-02-28", "A", "B", 1))}
    assert read(days, holdout=0.5) == {"AB": [1]}
    assert read.measured.held_out.times == ["2026-03-01"]


def test_times_that_cannot_be_ordered(read, caplog):
    table = long(("quiet", "A", "B", 1), ("busy", "A", "B", 2))
    assert read(table) == {"AB": [1, 2]}
    assert "t.csv: times such as 'quiet' and 'busy' cannot be put in order" in caplog.text
    with pytest.raises(bgnd.InputError, match="so --holdout cannot find the latest"):
        read(table, holdout=0.5)
    with pytest.raises(bgnd.InputError, match=r"plain\.csv has no times, though t\.csv has, so --holdout"):
        read({"t.csv": long((at(0), "A", "B", 1)), "plain.csv": "src,dst,volume\nA,B,2"}, holdout=0.5)


def test_a_night_runs_past_midnight(read):
    assert read(long(*((time, "A", "B", k + 1) for k, time in enumerate(("22:00", "23:00", "00:00"))))) == {
        "AB": [1, 2, 3]
    }


def test_blanks_are_filled_from_the_learnt_span_alone(read):
    assert read("time,A>B,B>A\n1,2,\n2,,\n3,8,9\n4,8,9\n", holdout=0.5) == {"AB": [2, 2]}
    assert read("time,A>B\n1,2\n2,4\n3,\n4,8\n", holdout=0.5) == {"AB": [2, 4]}
    assert read.measured.held_out.volumes.tolist() == [[6, 8]]


def series(volumes, first=0, pair="AB", step=5):
    return long(*((at(first + step * k), *pair, volume) for k, volume in enumerate(volumes)))


def test_classes_that_share_times_are_added_by_time(read, caplog):
    files = {"one.csv": series([1, 2, 3, 4]), "two.csv": series([20, 30, 40], first=5)}
    assert read(files, sum=True) == {"AB": [1, 22, 33, 44]}
    assert "classes" not in caplog.text
    assert read(files) == {"AB": [1, 22, 33, 44]}
    assert "one.csv and two.csv have the same pairs at the same times, and are added up as classes" in caplog.text


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": series([1, 2, 3]), "b.csv": series([9, 4, 5], first=10)}, "at 2026-03-02 00:10:00, as 3 and 9"),
        ({"a.csv": series([4, 4]), "b.csv": series([4, 4])}, "If these are parts of one volume, add --sum"),
        ({"avg.csv": series([1, 2]), "max.csv": series([3, 4])}, "their names suggest a measure"),
        (
            {"a.csv": series([1] * 9), "b.csv": series([2] * 3, pair="CD", step=15)},
            "b.csv: it has one time for every 3",
        ),
        (
            long((at(0), "A", "B", 1), (at(0), "A", "B", 2), (at(5), "A", "B", 3)),
            "line 3: 'A' to 'B' at .* is repeated",
        ),
        (f"time,A>B\n{at(0)},1\n{at(5)},2\n{at(5)},3\n", "line 4: the time .* is repeated, and nothing tells"),
    ],
)
def test_what_the_data_does_not_show_is_refused(read, files, cause):
    with pytest.raises(bgnd.InputError, match=cause):
        read(files)


def test_days_without_dates_follow_one_another(read, caplog):
    monday, tuesday = (long((8, "A", "B", k), (9, "A", "B", k + 1)) for k in (1, 3))
    assert read({"monday.csv": monday, "tuesday.csv": tuesday}) == {"AB": [1, 2, 3, 4]}
    assert "one after the other" not in caplog.text
    assert read({"north.csv": monday, "south.csv": tuesday}) == {"AB": [1, 2, 3, 4]}
    assert "one after the other" in caplog.text
    assert read({"voice.csv": monday, "video.csv": tuesday}) == {"AB": [4, 6]}
    assert read({"a.csv": monday, "c.csv": tuesday.replace("A", "C")}) == {"AB": [1, 2], "CB": [3, 4]}


@pytest.mark.parametrize("is_wide", [False, True])
def test_an_hour_that_the_clocks_repeat_is_two(read, is_wide, caplog):
    times = [f"2026-10-25 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    rows = [(time, *(() if is_wide else "AB"), k + 1) for k, time in enumerate(times)]
    assert read(long(*rows, header="time,A>B" if is_wide else "time,src,dst,volume")) == {"AB": [1, 2, 3, 4, 5, 6]}
    assert "when clocks go back" in caplog.text


@pytest.mark.parametrize("is_wide", [False, True])
def test_exports_that_were_pasted_together_overlap(read, is_wide, caplog):
    rows = [(at(5 * k), *(() if is_wide else "AB"), k + 1) for k in (0, 1, 2, 1, 2, 3)]
    assert read(long(*rows, header="time,A>B" if is_wide else "time,src,dst,volume")) == {"AB": [1, 2, 3, 4]}
    assert "read as duplicates, and left out: 2 rows" in caplog.text


def test_a_router_that_missed_a_poll_is_named(read, caplog):
    files = {"a.csv": series([1, 2, 3]), "c.csv": series([4, 5], pair="CD")}
    assert read(files) == {"AB": [1, 2, 3], "CD": [4, 5, 0]}
    assert "c.csv lacks 1 of the 3 times" in caplog.text
    assert read(files, missing="fill")["CD"] == [4, 5, 5]


def test_flows_with_times_of_their_own_are_no_series(read, caplog):
    rng = random.Random(1)
    read(long(*((at(0, rng.randint(0, 900)), *rng.sample("ABCD", 2), 5) for _ in range(40))), sum=True)
    assert "most pairs count as 0 in each matrix" in caplog.text


def test_a_wide_frame_is_put_in_order():
    frame = pandas.DataFrame({("A", "B"): [2.0, 1.0]}, index=["2026-03-02 10:00 CET", "2026-03-02 08:30 UTC"])
    links = pandas.DataFrame({"from": ["A"], "to": ["B"], "capacity": [9]})
    assert read_network(links, demand=frame).traffic.volumes.tolist() == [[1, 2]]


def test_inspect_shows_the_axis(cli, save):
    rows = [(at(minutes), "A", "B", 1 + minutes) for minutes in (0, 5, 10, 10, 25)]
    arguments = "inspect", save("n.csv", LINKS), "--demand", save("t.csv", long(*rows))
    assert cli(*arguments, "--json").json["traffic"]["time_axis"] == {
        "ordered": True,
        "span": 1500,
        "interval": 300,
        "gaps": [{"after": at(10), "missing": 2}],
        "repeats": 1,
    }
    assert "25 minutes, at intervals of 5 minutes" in cli(*arguments).out
