"""The checks that need no list of headers: rows that repeat, what was not read, and what is physically possible."""

import networkx
import pytest

import bgnd
from bgnd_core.command import read_network

LINKS = "from,to,capacity\nA,B,10G\nB,C,10G\nA,C,10G\n"
TRAFFIC = "from,to,gbps\nA,C,8\n"


@pytest.fixture
def read(save):
    def run(traffic=TRAFFIC, links=LINKS, **options):
        return bgnd.read_instance(save("n.csv", links), demand=save("t.csv", traffic), **options)

    return run


def means(instance):
    return dict(zip(instance.agent_ids, instance.agents.volumes.tolist(), strict=True))


def twice(column, one, other, timed=True):
    rows = [
        f"{time},A,C,{value},{volume + time}"
        for time in (1, 2)[: 1 + timed]
        for value, volume in ((one, 1), (other, 4))
    ]
    return "\n".join(row if timed else row.partition(",")[2] for row in [f"time,src,dst,{column},gbps", *rows])


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("column", "one", "other", "thing"),
    [
        ("stat", "avg", "max", "a measure"),
        ("_field", "rate5m", "rate1h", "a measure"),
        ("what", "Average", "95th percentile", "a measure"),
        ("way", "ifInOctets", "ifOutOctets", "a (measure|direction)"),
        ("dir", "0", "1", "a direction"),
        ("demand_period", "AM", "PM", "a period"),
        ("by", "car", "rail", "a mode"),
        ("app", "web", "Total", "a total"),
    ],
)
def test_different_things_are_not_added(read, column, one, other, thing, timed):
    traffic, mean = twice(column, one, other, timed), 1.5 if timed else 1
    with pytest.raises(
        bgnd.InputError, match=f"t.csv: line 2: .* {column!r} tells apart. It looks like {thing}.*{other}"
    ):
        read(traffic)
    assert means(read(traffic, where={column: other.upper()})) == {"A:C": 4 + mean}
    assert (
        means(read(traffic, sum=True))
        == means(read(traffic, where={column: [one, other]}, sum=True))
        == {"A:C": 5 + 2 * mean}
    )


def test_parts_are_added_with_a_warning(read, caplog):
    assert means(read(twice("vpn", "red", "blue"), sum=True)) == {"A:C": 8}
    assert not caplog.text
    assert means(read(twice("vpn", "red", "blue"))) == {"A:C": 8}
    assert "t.csv: Rows that differ only in 'vpn' ('red', 'blue') are added up" in caplog.text


def test_two_collectors_copies_are_not_added(read):
    rows = "".join(f"{time},A,C,{replica},{time}\n" for time in (1, 2, 3) for replica in ("east", "west"))
    with pytest.raises(bgnd.InputError, match=r"same volumes, as copies do\. Choose with --where replica=east"):
        read("time,src,dst,replica,gbps\n" + rows)


def test_where_applies_to_each_table_that_has_the_column(cli, save):
    links = save("n.csv", "from,to,capacity,year\nA,C,10G,2026\nA,C,40G,2030\n")
    traffic = save("t.csv", "from,to,gbps,year\nA,C,8,2026.0\nA,C,20,2030\n")
    found = cli("inspect", links, "--demand", traffic, "--where", "year=2026", "--json").json
    assert (found["network"]["capacities"]["most"], found["traffic"]["mean_total"]) == (10, 8)
    assert "--where leaves out 1 row of t.csv." in found["notes"]
    assert "holds '2026', '2030'" in cli("inspect", links, "--where", "year=2027").refusal
    assert "did you mean 'year'" in cli("inspect", links, "--demand", traffic, "--where", "yeer=2026", "--sum").refusal
    assert "unknown value '7'" in cli("inspect", links, "--where", "year=2026", "--where", "year=7").refusal


def test_unknown_ends_are_dropped_on_request(read, save):
    traffic = "time,src,dst,gbps\n1,A,C,9\n1,A,,0.5\n1,Other,Other,1.5\n2,A,C,9\n"
    with pytest.raises(bgnd.InputError, match="line 3: the target is missing; --drop-unknown"):
        read(traffic)
    for each in (traffic, "time,A>C,A>X,Other\n1,9,0.5,1.5\n2,9,0,0\n"):
        instance = read(each, drop_unknown=True)
        assert means(instance) == {"A:C": 9}
        assert any(note.startswith("10.0% of the traffic") for note in instance.notes)
    graph = networkx.path_graph(2)
    assert means(bgnd.from_networkx(graph, {(0, 1): 3, (0, 7): 1}, drop_unknown=True)) == {"0:1": 3}
    log = read("agent,from,to\nann,A,C\nann,A,X\n", drop_unknown=True)
    assert log.agents.probabilities.tolist() == [0.5, 0.5]


def test_replay_takes_the_same_options(read, save):
    table = bgnd.solve(read(cost="peak"))
    later = save("later.csv", "time,src,dst,stat,gbps\n1,A,C,avg,4\n1,A,C,max,9\n1,A,X,avg,1\n2,A,C,avg,9999\n")
    replay = bgnd.evaluate(table, replay=later, where={"stat": "avg"}, drop_unknown=True, max_volume="100G")["replay"]
    assert replay["peak"]["table"]["mean"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("header", "up", "down"),
    [
        ("Status", "Active", "Offline"),
        ("Status", "Connected", "Planned"),
        ("ifOperStatus", "1", "7"),
        ("ifAdminStatus", "up(1)", "down(2)"),
        ("link state", "up/up", "up/down"),
        ("oper_state", "up", "administratively down"),
        ("enabled,oper_status", "true,up", "true,lowerLayerDown"),
        ("enabled,oper_status", "true,up", "false,up"),
    ],
)
def test_a_link_is_open_only_if_all_its_columns_say_so(read, header, up, down):
    instance = read(links=f"id,from,to,{header}\nab,A,B,{up}\nbc,B,C,{up}\nac,A,C,{down}\n")
    assert instance.network.resource_ids == ("ab", "bc")


def test_an_unknown_status_is_refused(read):
    links = "id,from,to,status\nab,A,B,up\nbc,B,C,up\nac,A,C,flapping\n"
    with pytest.raises(bgnd.InputError, match="line 4: 'status' is 'flapping', which says neither open nor closed"):
        read(links=links)
    assert len(read(links=links, where={"status": ["up", "flapping"]}).network.resource_ids) == 3
    assert len(read(links="from,to,state\nA,B,Ohio\nB,C,Utah\n").network.resource_ids) == 2


@pytest.mark.parametrize(
    ("header", "values", "role"),
    [
        ("Zustand", "active stopped active", "open"),
        ("in_maintenance", "no yes no", "closed"),
        ("Gegenrichtung", "10 20 10", "metric"),
        ("TE metric", "500 700 900", "metric"),
        ("site", "Bonn Ulm Kiel", None),
        ("vlan", "10 20 10", None),
        ("built", "1999 2004 2011", None),
    ],
)
def test_an_unread_column_that_may_matter_is_a_warning(read, caplog, header, values, role):
    rows = zip(("A,B,10", "B,C,10", "A,C,20"), values.split(), strict=True)
    read(links=f"from,to,metric,{header}\n" + "\n".join(map(",".join, rows)))
    assert (
        (f"{header!r} is not read" in caplog.text and f"looks like {role!r}" in caplog.text)
        if role
        else not caplog.text
    )


def test_unread_marks_of_nodes_and_factors_of_traffic(read, save, caplog):
    read(
        "from,to,gbps,SamplingRate\nA,C,1,1000\n",
        nodes=save("r.csv", "node,x,y,draining\nA,0,0,false\nB,1,0,true\nC,2,0,false"),
    )
    assert "r.csv: the column 'draining' is not read" in caplog.text
    assert "t.csv: The column 'SamplingRate' is not read" in caplog.text


def test_inspect_lists_all_that_is_unread(cli, save, here):
    save("link.csv", "link_id,from_node_id,to_node_id,length,name\na,1,2,1,High Street\n")
    for name in ("demand.csv", "demand_truck.csv", "poi.csv"):
        save(name, "from,to,volume\n1,2,5\n")
    result = cli("inspect", ".", "--json")
    assert result.json["unread"] == [
        "These columns are not read into the costs: 'name'.",
        "These files in . are not read: 'demand_truck.csv', 'poi.csv'.",
    ]
    assert "demand_truck.csv is not read; if it is more traffic" in result.err


def test_a_spike_is_named_and_can_be_made_blank(read, caplog):
    traffic = "time,A>C (Gbps)\n01:00,2\n02:00,4e8\n03:00,4\n"
    read(traffic)
    assert "A>C at 02:00 is 400,000,000 Gbit/s, but the links of 'A' carry 20 Gbit/s" in caplog.text
    assert means(read(traffic, max_volume=200)) == means(read(traffic, max_volume="200000 Mbps")) == {"A:C": 3}


def test_units_that_do_not_fit_are_a_warning(read, caplog):
    links = "from,to,capacity\nA,C,10000000000\n"
    assert bgnd.solve(read(links=links, units="capacity=bps")).summary["utilisation"]["peak"] == 0.8
    assert (
        bgnd.solve(read("from,to,volume\nA,C,8000", units={"volume": "Mbps"}, directed=True, cost="peak")).summary[
            "expected_cost"
        ]
        < 1
    )
    assert not caplog.text
    assert "Capacities state no unit, and are taken to be in Gbit/s" in " ".join(read(links=links).notes)
    assert "the peak utilisation is only 8e-08%" in caplog.text
    read("from,to,volume\nA,C,8000")
    assert "Are the volumes and the capacities in one unit?" in caplog.records[-1].message
    with pytest.raises(bgnd.InputError, match="--units: the speed must be in a unit such as km/h, not 'km'"):
        read(units="speed=km")


def test_hours_turn_bytes_into_a_rate(read):
    assert means(read("from,to,bytes\nA,C,9e11", hours=0.5)) == {"A:C": pytest.approx(4)}
    with pytest.raises(bgnd.InputError, match="--hours has no use, since its volumes are in Gbit/s"):
        read(hours=2)


@pytest.mark.parametrize(("other", "warns"), [("b", True), ("B.example.net", True), ("B.1", False), ("Bb", False)])
def test_names_that_look_alike(read, caplog, other, warns):
    read(links=f"from,to\nA,B\n{other},C\nA,C\n")
    assert (f"The nodes 'B' and {other!r} look alike" in caplog.text) == warns


@pytest.mark.parametrize("bundle", ["2x10G", "2 × 10 Gbps", "10GE*2"])
def test_a_bundle(read, bundle):
    assert read(links=f"from,to,capacity\nA,B,1G\nA,C,{bundle}\n").link_data.capacity.tolist() == [1, 20]


def test_rival_volumes_are_not_guessed_at(read, caplog):
    trends = "clock,src,dst,value_min,value_avg,value_max\n1,A,C,1,2,3\n"
    with pytest.raises(bgnd.InputError, match="'value_min', 'value_avg', 'value_max' could each be the volume"):
        read(trends)
    assert means(read(trends, columns={"volume": "value_avg"})) == {"A:C": 2}
    assert not caplog.text


def test_traffic_that_is_switched_off(read, caplog):
    read("from,to,gbps,Active\nA,C,1,T\nA,B,8,F\n")
    assert "The column 'Active' is not read, but holds 'T', 'F'" in caplog.text


def test_a_row_whose_partner_is_closed_stays_one_way(read, caplog):
    links = "id,from,to,status\nac,A,C,up\nca,C,A,down\nab,A,B,up\nba,B,A,up\n"
    assert read(links=links, directed=True).network.resource_ids == ("ac", "ab", "ba")
    assert not caplog.text
    read(links=links + "bc,B,C,up\n", directed=True)
    assert "Those with one row are read as two-way: 1, such as line 6" in caplog.text


def test_lengths_with_their_units(read):
    assert read(links="from,to,length\nA,B,2 km\nB,C,500 m\n").link_data.length.tolist() == [2, 0.5]
    with pytest.raises(bgnd.InputError, match="line 3: some values of 'length' have a unit, and others do not"):
        read(links="from,to,length\nA,B,2 km\nB,C,500\n")


def test_an_operators_own_inventory(cli, save):
    links = (
        "A-End Device,A-End Port,Z-End Device,Z-End Port,Capacity,ISIS Cost,Shared Duct,RTT ms\n"
        "A,a1,B,b1,10G,5,north,8\nB,b2,C,c1,10G,20,north,12\nA,a2,C,c2,10G,10,,9\n"
    )
    simulate = "simulate", save("links.csv", links), "--demand", save("traffic.csv", "from,to,gbps\nA,C,1\n")
    (warning,) = [line for line in cli(*simulate).err.splitlines() if line.startswith("warning")]
    assert "--column 'group=Shared Duct' applies it" in warning
    assert "if it is a round trip's, halve it" in cli(*simulate, "--column", "latency=RTT ms").err
    measured = read_network("links.csv", with_traffic=False)
    assert sorted(each["interface"] for each in measured.link_attributes) == ["a1", "a2", "b1", "b2", "c1", "c2"]
    save("links.csv", links.replace("ISIS Cost", "L2 IGP cost"))
    assert "--column 'metric=L2 IGP cost' applies it" in cli(*simulate).err
