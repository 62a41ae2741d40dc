"""GMNS as its tools write it, OMX, TNTP's headers, and workbooks."""

import datetime

import h5py
import openpyxl
import pytest

import bgnd

HEAD = "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity"
NODES = "node_id,x_coord,y_coord,zone_id\n1,8.0,50.0,1\n2,8.014,50.0,2\n3,8.007,50.001,\n"
TRIPS = "o_zone_id,d_zone_id,volume\n1,2,1000\n"
# The direct link takes 1 minute, and the way round 4.
FORK = f"{HEAD},{{}}\ndirect,1,2,1,60,1,1000,{{}}\nout,1,3,2,60,1,1000,{{}}\nback,3,2,2,60,1,1000,{{}}\n"
DIRECT, ROUND = 1150, 4600


@pytest.fixture
def total(save):
    """The total travel time of a GMNS folder, which has these files beside its links."""

    def run(links, files=(), **options):
        for stem, text in ({"link": links, "node": NODES, "demand": TRIPS} | dict(files)).items():
            save(f"{stem}.csv", text)
        return pytest.approx(bgnd.solve(bgnd.read_instance(".", **options)).summary["expected_cost"])

    return run


def test_the_period_multiplies_hourly_capacities(total):
    links, demand = f"{HEAD},vdf_plf\na,1,2,1,60,1,1000,{{}}\n", {"demand": TRIPS.replace("1000", "3000")}
    assert total(links.format(1), demand, hours=3) == total(links.format(0.5), demand, hours=6).expected == 3 * DIRECT
    for settings in (
        "demand_period_starting_hours,demand_period_ending_hours\n6,9\n",
        "[demand_period],time_period\n,0630_0930\n",
    ):
        assert total(links.format(1), demand | {"settings": settings}) == 3 * DIRECT
    assert total(links.format(1), {"demand": "from,to,flow (veh/h)\n1,2,1000\n"}) == 3 * DIRECT


def test_a_title_that_states_a_period(total, caplog):
    total(f"{HEAD}\na,1,2,1,60,1,1000\n", {"demand": "Trips 07:00-09:30\n" + TRIPS})
    assert "its title speaks of 2.5 hours. If the capacities are for one, add --hours 2.5" in caplog.text


def test_what_closes_a_link_to_cars(total, caplog):
    assert total(FORK.format("allowed_uses", "auto", "all", "all"), mode="car") == DIRECT
    assert (
        total(FORK.format("allowed_us", "bike", "auto", "auto").replace("from_node_id", "from_node_"), mode="auto")
        == ROUND
    )
    assert total(FORK.format("VDF_cap1", 1000, 1000, 1000).replace("1,60,1,", "1,60,0,")) == ROUND
    assert not caplog.text
    segments = {"segment": "segment_id,link_id,allowed_uses,lanes\ns,direct,bus,2\n"}
    assert total(FORK.format("allowed_uses", "auto", "auto", ""), segments, mode="auto") == ROUND
    assert "segment.csv is not applied for 'lanes'" in caplog.text


def test_the_columns_of_each_period(total):
    assert total(FORK.format("VDF_fftt1", 9, "", 2)) == ROUND
    links = f"{HEAD},VDF_fftt1,VDF_cap1,VDF_fftt2,VDF_cap2\na,1,2,1,60,3,9,5,9,1,1000\n"
    assert total(links, columns={"capacity": "VDF_cap2", "free_flow_time": "VDF_fftt2"}) == DIRECT


def test_osm2gmns_has_whole_capacities_and_metres(total, caplog):
    links = f"{HEAD},osm_way_id,directed,facility_type\na,1,2,1000,60,2,1000,7,1,primary\n"
    assert total(links) == DIRECT
    assert total(links, columns={"lanes": "lanes"}) == 1000 * (1 + 0.15 / 16)
    assert total(links.replace(",1000,60", ",1,60")) == DIRECT
    assert not caplog.text
    total(f"{HEAD}\na,1,2,1,60,3,5400\n")
    assert "5,400 is more than a lane carries" in caplog.text


def test_lengths_in_other_units_than_stated(total, caplog):
    links = f"{HEAD}\na,1,2,1000,60,1,1000\n"
    assert total(links, units="length=m,speed=km/h") == DIRECT
    assert not caplog.text
    total(links)
    assert "Their units do not seem to match" in caplog.text
    total(links, {"config": "long_length,speed\nkm,kph\n"})
    assert "The lengths, in km, do not fit the coordinates; --units length=m does" in caplog.text
    assert total(links, units={"length": "m"}) == DIRECT


def test_zones(total, caplog):
    links, bare = FORK.format("name", "", "", ""), {"node": NODES.replace(",1\n", ",\n").replace(",2\n", ",\n")}
    assert total(links, bare) == DIRECT
    assert "demand.csv is by zone, but link.csv has no zones" in caplog.text
    assert total(links, bare | {"zone": "zone_id,activity_nodes\n1,1\n2,3\n"}) == ROUND / 2
    lonely = {"node": NODES + "4,9,50,4\n", "demand": TRIPS + "1,4,5\n"}
    with pytest.raises(bgnd.InputError, match="line 3: the zone '4' has no links; --drop-unreachable"):
        total(links, lonely)
    assert total(links, lonely, drop_unreachable=True) == DIRECT


def test_aequilibrae(save):
    links = save(
        "links.csv", "link_id,a_node,b_node,direction,capacity_ab,travel_time_ab\n1,1,3,1,1000,2\n2,3,2,1,1000,2\n"
    )
    assert bgnd.solve(bgnd.read_instance(links, demand=save("t.csv", TRIPS))).summary["expected_cost"] == pytest.approx(
        ROUND
    )
    with pytest.raises(bgnd.InputError, match="AequilibraE's binary matrix; export it as OMX"):
        bgnd.read_instance(links, demand=save("trips.aem", b"\1\0\n\2\0\0"))
    save("nodes.csv", "node_id,is_centroid\n1,1\n2,1\n3,1\n")
    with pytest.raises(bgnd.InputError, match="--transit all lets paths pass through centroids"):
        bgnd.read_instance(links, demand="t.csv")


@pytest.mark.parametrize(
    ("matrix", "lookups", "expected"),
    [
        ([[5, 0], [6, 7]], {"o": ([1, 2], 0), "d": ([3, 4], 1)}, {"1:3": 5, "2:3": 6, "2:4": 7}),
        ([[5, 0], [6, 7]], {"o": ([1, 2], "row"), "d": ([3, 4], "col")}, {"1:3": 5, "2:3": 6, "2:4": 7}),
        ([[0, 5, 6]], {"o": ([4], None), "d": ([1, 2, 3], None)}, {"4:2": 5, "4:3": 6}),
        ([[0, 5, 0, 0]] + [[0] * 4] * 3, {"zones": ([4, 3, 0, 0], None)}, {"4:3": 5}),
    ],
)
def test_omx_lookups(save, matrix, lookups, expected, caplog):
    links = save("n.csv", "from,to\n1,2\n2,3\n3,4\n")
    with h5py.File("t.omx", "w") as file:
        file["data/cars"] = matrix
        file["data/cars"].attrs["factor"] = 10
        for name, (zones, side) in lookups.items():
            file[f"lookup/{name}"] = zones
            file[f"lookup/{name}"].attrs.update({} if side is None else {"DIM": side})
    instance = bgnd.read_instance(links, demand="t.omx")
    assert dict(zip(instance.agent_ids, instance.agents.volumes.tolist(), strict=True)) == expected
    assert "Its attribute 'factor' is '10', which is not applied" in caplog.text


def test_tntp_headers(save):
    head = "<ORIGINAL HEADER>~ from to capacity (per lane) length (km) fftt (min)\n<END OF METADATA>\n"
    head += "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\ttoll\tlanes\t;\n"
    row = "\t1\t2\t500\t1\t{}\t0.15\t4\t0.000\t2\t;\n"
    instance = bgnd.read_instance(save("x_net.tntp", head + row.format(1)), demand=save("t.csv", TRIPS))
    summary = bgnd.solve(instance).summary
    assert (summary["expected_cost"], summary["units"]) == (
        pytest.approx(DIRECT),
        {"time": "minutes", "length": "km", "cost": "vehicle-minutes"},
    )
    assert not [note for note in instance.notes if "tolls" in note]
    with pytest.raises(bgnd.InputError, match="line 5: the link's free_flow_time is empty"):
        bgnd.read_instance(save("x_net.tntp", head + row.format(1) + row.format("")), agents=1)


def test_a_workbook_as_planners_keep_it(here):
    book = openpyxl.Workbook()
    sheets = {
        "Links": [
            ("from_node_id", "to_node_id", "capacity", "free_flow_time", "lanes"),
            (1, 3, 500, datetime.time(0, 1, 30), 2),
            (3, 2, 500, datetime.timedelta(seconds=150), None),
        ],
        "Trips": [(None, 1, 2, "Total"), (1, 0, 1000, 1000), (2, 0, 0, 0), ("Total", 0, 1000, 1000)],
        "Old": [("origin", "destination", "trips"), (1, 2, 5)],
    }
    for name, rows in sheets.items():
        book.create_sheet(name)
        for row in rows:
            book[name].append(row)
    book["Links"].merge_cells("E2:E3")
    book.save("visible.xlsx")
    with pytest.raises(bgnd.InputError, match="could be on any of the sheets 'Trips', 'Old'"):
        bgnd.read_instance("visible.xlsx")
    book["Old"].sheet_state = "hidden"
    book.save("town.xlsx")
    instance = bgnd.read_instance("town.xlsx")
    assert bgnd.solve(instance).summary["expected_cost"] == pytest.approx(ROUND)
    assert "These sheets are not read: 'town.xlsx#Old (hidden)'." in instance.notes
    book["Trips"]["D2"] = 1300
    book.save("town.xlsx")
    with pytest.raises(bgnd.InputError, match="line 2: 'Total' looks like a total, but is 1300"):
        bgnd.read_instance("town.xlsx")
