"""Every format gives the right network, however the file was saved; and what cannot be right is refused."""

import gzip
import math
import re
from itertools import pairwise

import numpy as np
import pytest

import bgnd
from tests.readers import samples
from tests.readers.samples import DEMANDS, EXPECTED, LINKS, MATRIX, NETWORKS, essence

SAVINGS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", NETWORKS)
def test_networks(save, name, saving):
    text, options = NETWORKS[name]
    for spelling in (name.upper(), "no-extension"):
        instance = bgnd.read_instance(save(spelling, SAVINGS[saving](text)), demand=save("m.csv", MATRIX), **options)
        assert essence(instance) == EXPECTED


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", DEMANDS)
def test_demands(save, name, saving):
    assert (
        essence(bgnd.read_instance(save("n.csv", LINKS), demand=save(name, SAVINGS[saving](DEMANDS[name])))) == EXPECTED
    )


@pytest.mark.parametrize(
    ("links", "matrix"),
    [
        (
            "Links from A to B\n\n From ; TO ;Length (km);;\nA;B;10;;\n;;;\nB;C;20\nA;C;45,5\n",
            "o;d;trips\nA;C;1.500\nB;A;2,25",
        ),
        ("origin\tdestination\tcost\nA\tB\t10\nB\tC\t20\nA\tC\t45.5", 'src,dst,demand\n"A","C","1,500"\nB,A,2.25'),
        ("sep=;\nfrom_node;to_node;weight\nA;B;1e1\nB;C;20\nA;C;45.5", "from,to,flow\nA,C,1 500\nB,A,2.25"),
        ("A B 10\nB C 20\nA C 45.5", "A,C,1500\nB,A,2.25"),
        (",source,target,km\n0,A,B,10\n1,B,C,20\n2,A,C,45.5", "A,B,C\nA,,,1500\nB,2.25,-,0\nC,0,0,0"),
        (
            "u,v,cost_id,length,source,customer\nA,B,1,10,OSM,x\nB,C,2,20,OSM,x\n# closed, for now\nA,C,3,45.5,OSM,y",
            "flow_id,Source Router,Destination Router,mbps\n1,A,C,1500\n2,B,A,2.25",
        ),
        ("a_node,b_node,km\nA,B,10\nB,C,20\nA,C,45.5", ",A,B,C\nA,NA,0,1500\nB,2.25,NA,0\nC,0,0,NA"),
        (LINKS, "origin,A,C\nA,,1500\nB,2.25,"),
        (LINKS + "# the end\n", "Monday\nfrom \\ to;C;A;B\nA;1500;;\nB;0;2,25;0\nC;;;"),
        (LINKS, "source,target,volume\nA,C,1000\nsource,target,volume\nB,A,2.25\nA,C,500\nA,A,9\nC,B,0"),
    ],
)
def test_sheets_as_people_save_them(save, links, matrix):
    instance = bgnd.read_instance(save("n.csv", links.encode("utf-16")), demand=save("m.csv", matrix))
    assert essence(instance) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_names_stay_as_typed(save, encoding):
    names = ["007", "7", "NA", "1e5", "Köln, Süd", "18446744073709551617", "null"]
    rows = "".join(f'"{u}","{v}"\n' for u, v in pairwise(names))
    instance = bgnd.read_instance(save("n.csv", f"from,to\n{rows}".encode(encoding)), agents=1)
    assert list(instance.network.node_ids) == names


def test_one_name_in_two_spellings(save):
    instance = bgnd.read_instance(save("n.csv", "from,to\nK\u00f6ln,Bonn\nKo\u0308ln,BONN"), agents=1)
    assert instance.network.node_ids == ("K\u00f6ln", "Bonn", "BONN")
    assert (
        "The nodes 'Bonn' and 'BONN' look alike, but are read as two. If they are one, spell it one way."
        in instance.notes
    )


def test_a_data_frame_s_index_is_no_matrix(save):
    files = (
        save("n.csv", ",u,v,length\n0,1,2,40\n2,2,3,30"),
        save("m.csv", ",origin,destination,trips\n3,1,2,4\n7,2,3,5"),
    )
    assert essence(bgnd.read_instance(files[0], demand=files[1])) == (
        [("1", "2", 40), ("2", "3", 30)],
        {"1:2": 4, "2:3": 5},
    )


def test_a_stated_length_beats_plane_coordinates_and_yed_labels_are_names(save):
    label = '<data key="g"><y:ShapeNode><y:NodeLabel>{}</y:NodeLabel></y:ShapeNode></data>'
    label += '<data key="x">{}</data><data key="y">0</data>'
    nodes = "".join(f'<node id="n{k}">{label.format(name, k)}</node>' for k, name in enumerate("AB"))
    text = (
        f'<graphml><graph>{nodes}<edge source="n0" target="n1"><data key="length">700</data></edge></graph></graphml>'
    )
    assert essence(bgnd.read_instance(save("n.graphml", text), agents=1))[0] == [("A", "B", 700)]


def test_demand_by_place_says_so_where_names_would_differ(save):
    files = save("n.csv", "from,to\n2,1\n1,0"), save("m.demands", samples.REPETITA_DEMANDS)
    assert any("its 0 is not the node named 0" in note for note in bgnd.read_instance(files[0], demand=files[1]).notes)


def test_an_ambiguous_number_names_the_option_that_settles_it(save):
    files = save("n.csv", LINKS), save("m.csv", "from;to;volume\nA;C;1.500\n")
    with pytest.raises(bgnd.InputError, match=r"m.csv: line 2: '1.500' could be 1.500 or 1500.*--decimal"):
        bgnd.read_instance(files[0], demand=files[1])
    read = [
        essence(bgnd.read_instance(save("k.csv", "from,to\nA,C"), demand=files[1], decimal=mark))
        for mark in ("point", "comma")
    ]
    assert [volumes["A:C"] for _, volumes in read] == [1.5, 1500]


def test_tntp_costs_zones_and_empty_origins(save):
    instance = bgnd.read_instance(save("a_net.tntp", samples.TNTP), demand=save("a_trips.tntp", samples.TNTP_TRIPS))
    assert instance.costs.values(np.full(4, 20.0)).tolist() == pytest.approx([0, 40, 20 * 5 * (1 + 0.5 * 4), 120])
    assert bgnd.solve(instance).path("1:3") == ["1", "99999999999999999999", "3"]


@pytest.mark.parametrize("tag", ["<TOLL FACTOR>", "<DISTANCE FACTOR>"])
@pytest.mark.parametrize("place", ["network", "trips"])
def test_tntp_says_that_a_generalised_cost_is_not_applied(save, tag, place):
    def noted(factor):
        texts = {"network": samples.TNTP, "trips": samples.TNTP_TRIPS}
        texts[place] = f"{tag} {factor}\n{texts[place]}"
        instance = bgnd.read_instance(save("n.tntp", texts["network"]), demand=save("t.tntp", texts["trips"]))
        return any(f"{tag} is not applied" in note for note in instance.notes)

    assert noted("0.02")
    assert not noted("0.000")


@pytest.mark.parametrize(
    "text",
    [
        samples.SNDLIB.replace("1 1500", "4 375"),
        samples.SNDLIB.replace("B ( 1 0 )", "B ( 1 0 ) () ()").replace("C ( 1 1 )", "C ( 1 1 ) ( )"),
        samples.SNDLIB_XML.replace("<demandValue> 1500 ", "<routingUnit>4</routingUnit><demandValue>375"),
    ],
)
def test_sndlib_routing_units_and_empty_node_options(save, text):
    assert essence(bgnd.read_instance(save("n", text), weight="routing_cost")) == EXPECTED


@pytest.mark.parametrize("keyword", ["A", "AA"])
def test_an_stp_arc_s_second_cost_is_that_of_the_way_back(save, keyword):
    instance = bgnd.read_instance(save("n.stp", samples.STP.replace("E 2 3 20", f"{keyword} 2 3 20 7")), agents=1)
    assert [link for link in essence(instance)[0] if "1" not in link] == [("2", "3", 20), ("3", "2", 7)]


def test_stp_requests(save):
    def request(text, problem):
        return bgnd.read_instance(save("n.stp", text), problem).to_dict()["agents"][0]["types"][0]["request"]

    assert request(samples.STP, "set-connectivity") == {"terminals": ["1", "3"]}
    assert request(samples.STP.replace("T 1\nT 3", "TP 3 2"), "multi-routing") == {"pairs": [["3", "2"]]}
    rooted = samples.STP.replace("\nE ", "\nA ").replace("T 1", "Root 1\nT 1")
    assert request(rooted, "directed-multi-routing") == {"pairs": [["1", "3"]]}


def test_repeated_gml_edges_are_parallel_links(save):
    text = samples.GML.replace("45.5 ]", "45.5 ] edge [ source 0 target 2 weight 1 ]").replace(
        '"A"', '"K&#246;ln &amp; Co"'
    )
    links, _ = essence(bgnd.read_instance(save("n.gml", text), agents=1))
    assert links[2:] == [("Köln & Co", "C", 45.5), ("Köln & Co", "C", 1)]


def test_lengths_from_coordinates_and_a_node_without_them(save):
    nodes = "node [id 0 Longitude 0 Latitude 0] node [id 1 Longitude 90 Latitude 0] node [id 2]"
    instance = bgnd.read_instance(
        save("n.gml", f"graph [{nodes} edge [source 0 target 1] edge [source 1 target 2]]"), agents=1
    )
    assert [link[2] for link in essence(instance)[0]] == pytest.approx([6371 * math.pi / 2] * 2, rel=1e-5)
    assert any("1 of 2 links" in note and "1–2" in note for note in instance.notes)


@pytest.mark.parametrize(
    ("text", "directed", "arcs"),
    [
        ("from,to\nA,B\nB,C", True, ["AB", "BA", "BC", "CB"]),
        ("from,to\nA,B\nB,A", True, ["AB", "BA"]),
        ("from,to,oneway\nA,B,yes\nB,C,no", None, ["AB", "BC", "CB"]),
        ("u,v,oneway\nA,B,N\nB,A,N\nB,C,Y", None, ["AB", "BA", "BC"]),
        ("Source,Target,Type\nA,B,Directed\nB,C,Undirected", None, ["AB", "BC", "CB"]),
        ("from,to,bidirectional\nA,B,0\nB,C,1", None, ["AB", "BC", "CB"]),
        (samples.GML.replace("weight 10", "weight 10 directed 1"), None, ["AB", "BC", "CB", "AC", "CA"]),
    ],
)
def test_directions_of_single_links(save, text, directed, arcs):
    instance = bgnd.read_instance(save("n.csv", text), agents=1, directed=directed)
    assert instance.network.directed
    assert [u + v for u, v, _ in essence(instance)[0]] == arcs


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.csv", LINKS.replace("20", "-20"), "line 3: 'length' must not be negative"),
        ("n.csv", LINKS.replace("20", "nan"), "line 3: 'length' must be a finite number"),
        ("n.csv", LINKS.replace("20", "2_0"), "line 3: 'length' must be a number"),
        ("n.csv", LINKS.replace("20", ""), "line 3: the link from 'B' to 'C' has no 'length'"),
        ("n.csv", LINKS.replace("45.5", "45,5"), "line 4: the row has 4 values"),
        ("n.csv", LINKS.replace("length", "lenght"), "line 1: unknown column 'lenght'; did you mean 'length'"),
        ("n.csv", LINKS.replace("B,C", '"B,C'), "line 3: a quotation mark is never closed"),
        ("n.csv", LINKS.replace("45.5", "1e300"), "resource 'e2': its cost would overflow"),
        ("n.csv", "id,from,to\nx,A,B\nx,B,C", "line 3: the link id 'x' is already used at line 2"),
        ("n.csv", "A,B\nB,C", "no header was found"),
        ("n.csv", "", "the file is empty"),
        ("n.csv", b"PK\x03\x04", "this is a zip archive"),
        ("n.csv", "from,to\nKöln,B\n".encode() + b"B,K\xf6ln", "line 3: the text is not valid UTF-8"),
        ("n.csv", "from,to\nМосква,Тула".encode("cp1251"), "line 2: the text is not valid UTF-8"),
        ("n.csv.gz", gzip.compress(LINKS.encode(), mtime=0)[:-9], "the gzip data is truncated"),
        ("n.gml", samples.GML.replace("id 2", "id 1"), "line 4: the node '1' is declared twice"),
        ("n.gml", samples.GML.replace("target 1", "target 5"), "line 5: unknown node '5'"),
        ("n.gml", samples.GML.replace("graph [", "graph [ directd 1"), "line 1: unknown key 'directd'"),
        ("n.gml", samples.GML.replace("id 1", "id 1 tranist 0"), "line 3: unknown key 'tranist'"),
        ("n.stp", samples.STP.replace("E 2 3", "E 2 33"), "the file declares 3 nodes but names 4"),
        ("n.gml", samples.GML[:-3], "line 1: 'graph [' is never closed"),
        ("n.gml", samples.GML.replace("weight", "wieght"), "is the link attribute 'wieght' meant to be 'weight'"),
        ("n.graphml", samples.GRAPHML[:-20], "line 9: the XML ends too soon"),
        ("n.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "line 1: XML entities and external references"),
        ("n.graphml", '<!DOCTYPE g SYSTEM "g.dtd"><graphml/>', "line 1: XML entities and external references"),
        (
            "n.json",
            samples.NODE_LINK.replace('"weight": 10', '"weight": 1, "weight": 2'),
            "the key 'weight' appears twice",
        ),
        ("n.txt", samples.SNDLIB[:-3], "the section DEMANDS is not closed"),
        ("n.txt", samples.SNDLIB.replace("1 1500", "0 1500"), "line 13: the routing unit must be at least 1"),
        ("n.txt", samples.SNDLIB.replace("1 1500", "9 1e308"), "line 13: the demand value times the routing unit"),
        ("n.txt", samples.SNDLIB.replace("( 1 0 )", "( 1 0 ) ( X )"), "line 4: this is not a whole row"),
        ("n.stp", samples.STP.replace("E 2 3", "AA 2 3"), "line 6: the graph section cannot hold 'AA 2 3 20'"),
        (
            "n.graph",
            samples.REPETITA.replace("EDGES 3", f"EDGES {10**15}"),
            "the file declares 1,000,000,000,000,000 edges",
        ),
        ("n.stp", samples.STP.replace("E 2 3 20\n", ""), "the file declares 3 links but holds 2"),
        ("n.tntp", samples.TNTP.replace("10 1 5", "0 1 5"), "line 9: the capacity is 0"),
        ("n.tntp", samples.TNTP.replace("THRU", "TRU"), "line 3: unknown tag"),
        ("n.tntp", samples.TNTP_TRIPS, "this holds demand but no network"),
        ("n.dat", "what is this\n", "the file's format is not recognised"),
    ],
)
def test_refused_networks(save, name, text, message):
    with pytest.raises(bgnd.InputError, match="^" + re.escape(f"{name}: {message}")):
        bgnd.read_instance(save(name, text), agents=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("B,A", "Bonnn,A"), "line 3: unknown node 'Bonnn'; did you mean 'Bonn'?"),
        (MATRIX.replace("B,A", "Bonn,A"), "line 3: agent 'Bonn:A', type 't0': no path leads from 'Bonn' to 'A'"),
        (MATRIX.replace("2.25", "inf"), "line 3: the volume must be a finite number"),
        (MATRIX.replace(",2.25\n", ""), "line 3: the last row is short"),
        (MATRIX.replace("volume", "size"), "line 1: no column is called volume"),
        (
            "from;to;volume\nA;B;1,5\nB;C;2.5",
            "line 3: the volume is '2.5', but this file's numbers have a decimal comma",
        ),
        ("0,1,2\n1,0,2\n2,1,0", "no header was found"),
        ("agent,from,to,probability\nx,A,B,0.5", "line 2: agent 'x': her probabilities sum to 0.5"),
        (samples.SQUARE.replace("2.25", "few"), "line 3: the volume to 'A' must be a number, not 'few'"),
        ("from,to,trips,time\nA,B,100,12.5\nA,C,60,7.2", "line 1: 'time' would split the rows into a series"),
        (samples.SQUARE[:-5], "line 4: the last row is short"),
        (samples.LOG + "Total,,,6", "line 6: this looks like a row of totals"),
        ("agent,from,to\nx,A,", "line 2: a request needs both a source and a target"),
        (samples.TNTP_TRIPS.replace("3 : 20.0;", ""), "the trips sum to 7, but <TOTAL OD FLOW> is 27"),
    ],
)
def test_refused_demand(save, text, message):
    with pytest.raises(bgnd.InputError, match="^" + re.escape(f"m.csv: {message}")):
        bgnd.read_instance(save("n.csv", LINKS + "Bonn,Mainz,1\n"), demand=save("m.csv", text))
