"""Layouts in every format, agents on them, and their plans."""

import csv
import itertools
import json

import networkx
import pytest

from mapftw_env import Graph, InputError, Instance, InvalidPlanError, generate_instance
from mapftw_env.formats import (
    load_graph,
    load_instance,
    load_map,
    load_plan,
    plan_from_paths,
    save_plan,
)
from tests.support.cases import shared_path
from tests.support.samples import SAMPLES, YARD, YARD_PATHS, YARD_TRIPS, sample_text

GRAPHML, NAV2, RMF = "yard.graphml", "yard.geojson", "yard-rmf.yaml"
OPENTCS, LIF, ROADMAP = "yard-opentcs.xml", "yard.lif.json", "yard-roadmap.yaml"
LAYOUTS = [GRAPHML, NAV2, RMF, OPENTCS, LIF, ROADMAP, "yard-v2.json"]


def moves(graph):
    return 2 * len(graph.edges) + len(graph.arcs)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_format_gives_the_same_graph_under_any_name(read, name):
    assert load_graph(SAMPLES / name) == read("yard.download", sample_text(name)) == YARD
    cut = load_graph(SAMPLES / name, step=1)
    assert (len(cut.vertices), len(cut.edges), len(cut.arcs)) == (3 + 3 + 2 + 4, 4, 3 + 5)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("nav2-warehouse.geojson", (96, 172)),
        ("nav2-aws.geojson", (40, 83)),
        ("rmf-office.yaml", (24, 54)),
        ("opentcs-demo.xml", (59, 75)),
        ("ccbs-roadmap.xml", (170, 698)),
        ("example.lif.json", (3, 2)),
        ("lmrp-simple1.yaml", (6, 10)),
    ],
)
def test_public_layouts(name, figures):
    graph = load_graph(shared_path(f"roadmaps/{name}"))
    assert (len(graph.vertices), moves(graph)) == figures


def test_graphml_from_networkx_with_numbers_as_strings_and_parallel_lanes(tmp_path):
    streets = networkx.MultiDiGraph()
    streets.add_nodes_from([(1, {"x": "13.40", "y": "52.5"}), (2, {"x": "13.41", "y": "52.5"})])
    streets.add_edges_from([(1, 2, {"length": "70.1"}), (1, 2, {"length": "30.2"})])
    networkx.write_graphml(streets, tmp_path / "streets.graphml")
    graph = load_graph(tmp_path / "streets.graphml", step=10)
    assert (graph.vertices[:2], len(graph.arcs), graph.edges) == (("1", "2"), 3, ())


def test_xml_is_read_in_the_code_page_that_it_declares(read):
    text = sample_text(GRAPHML).replace("UTF-8", "windows-1251").replace("Tür", "Склад")
    assert read(GRAPHML, text.encode("cp1251")).vertices[2] == "Склад"


def test_rmf_levels_are_joined_by_lifts_and_nameless_vertices_are_numbered(read):
    level = "{vertices: [[0, 0, {name: ''}], [1, 0, {name: up, lift: A}]], lanes: [[0, 1, {}]]}"
    graph = read(RMF, f"levels:\n  L1: {level}\n  L2: {level}")
    assert (graph.edges, graph.arcs) == ((("L1:1", "L2:1"),), (("L1:0", "L1:1"), ("L2:0", "L2:1")))


def test_a_bare_graph_is_a_layout_too(read):
    assert read("yard.json", json.dumps(YARD.to_dict())) == YARD
    assert read("yard.json", json.dumps({"version": 2, "graph": YARD.to_dict()})) == YARD


def test_instances_on_graphs():
    assert Instance.load(SAMPLES / "yard-v2.json") == Instance.load(SAMPLES / ROADMAP) == YARD_TRIPS
    for graph in (YARD, YARD.to_dict(), SAMPLES / OPENTCS):
        assert load_instance(SAMPLES / "yard.csv", graph=graph) == YARD_TRIPS
    cut = load_instance(SAMPLES / "yard.csv", graph=YARD, step=1)
    assert cut.graph == load_graph(SAMPLES / NAV2, 1)


def test_a_layout_alone_gets_the_generators_agents():
    options = {"num_agents": 2, "seed": 4, "step": 0.5}
    assert load_instance(SAMPLES / LIF, **options) == generate_instance(graph=YARD, **options)


def test_a_sheet_names_integer_vertices_and_may_end_in_totals(read):
    graph = Graph([1, 2, "03", 9], edges=[(1, 2), (2, "03")])
    sheet = "Start;Goal;Early;Last\n1;03;1;2\n2,0;1;1;2\nTotal;;2;4"
    agents = read("yard.csv", sheet, graph=graph).to_dict()["agents"]
    assert [(agent["start"], agent["goal"]) for agent in agents] == [(1, "03"), (2, 1)]


EDITS = [
    (GRAPHML, 'target="Tür"', 'target="Tor"', "ends on the unknown vertex 'Tor'"),
    (GRAPHML, "<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "line 2: XML entities"),
    (GRAPHML, "</graphml>", "", "truncated"),
    (GRAPHML, ">4,3<", ">4<", r"node 'Tür': its position must be \[x, y\]"),
    (GRAPHML, "</graph>", "<hyperedge/></graph>", "hyperedge"),
    (NAV2, '"id": "Tür"', '"id": "dock"', "'dock' is listed twice"),
    (NAV2, ', "endid": "Tür"', "", "feature 5, a line, lacks 'endid'"),
    (RMF, "[2, 0, {}]", "[3, 0, {}]", "level 'L1', lane 3 ends on the unknown vertex 3"),
    (RMF, "    lanes:", "    walls: []\n    lanes:", "an Open-RMF building.*do not read.*GraphML"),
    (OPENTCS, 'length="4000"', 'length="far"', "path 'a': length must be a number"),
    (LIF, '"x": 4, "y": 3', '"x": NaN, "y": 3', "node 'Tür': nodePosition must be a finite"),
    (ROADMAP, "actions: True", "actions: False", "allow_wait_actions is false"),
    (ROADMAP, "  edges:", "  conflicts: [[1], [0], [], []]\n  edges:", "'conflicts'"),
    ("yard.csv", "Tür,007", "Tür,07", "line 3: agent 1 .*'07' is not a vertex.*'007'"),
    ("yard.csv", "Tür,007", "Tür,", "line 3: goal is empty"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), EDITS, ids=[x[3] for x in EDITS])
def test_one_fault_in_a_good_file(refuses, name, old, new, message):
    refuses(name, sample_text(name).replace(old, new), message)


def test_steps_that_cannot_be_used_and_goals_that_cannot_be_reached(refuses):
    unplaced = sample_text(ROADMAP).replace("  vertices:", "  # ")
    refuses(ROADMAP, unplaced, "a step needs lengths", step=1)
    refuses(NAV2, sample_text(NAV2), "more than the limit", step=1e-9)
    refuses("depot.scen", sample_text("depot.scen"), "this is on a grid", step=1)
    one_way = Graph(YARD.vertices, arcs=[("dock", "007"), ("007", "Tür")])
    refuses("yard.csv", sample_text("yard.csv"), "line 3: .*one-way lanes", graph=one_way)


def test_grids_and_graphs_are_not_taken_for_each_other():
    for load, name, options, message in [
        (load_graph, "depot.map", {}, "no graph.*--map"),
        (load_map, NAV2, {}, "not a grid.*--graph"),
        (load_instance, "yard.csv", {"map": SAMPLES / "depot.map"}, "needs a layout.*--graph"),
        (load_instance, "depot.csv", {"graph": YARD}, "needs a map.*--map"),
    ]:
        with pytest.raises(InputError, match=message):
            load(SAMPLES / name, **options)


@pytest.mark.parametrize("name", ["plan-yard-v2.json", "plan-yard.csv"])
def test_plans_on_graphs_are_written_as_frozen_and_read_back(tmp_path, name):
    save_plan(plan_from_paths(YARD_TRIPS, YARD_PATHS), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (SAMPLES / name).read_bytes()
    assert load_plan(SAMPLES / name, YARD_TRIPS).paths == YARD_PATHS


def test_any_vertex_name_survives_and_none_is_a_formula(tmp_path):
    names = [7, "7", "7.0", -1, "=1+1", "'=1+1", "", " a", "a", '"a"', "a\r\nb", "e\u0301", "é"]
    names += ["#", "a,b;c", "\u00a0", "@x", "\0", "😀", '"7"']
    graph = Graph(names, arcs=list(itertools.pairwise(names)))
    instance = Instance.from_graph(graph, names[:1], names[-1:], [(0, 99)])
    for suffix in ("json", "csv"):
        save_plan(plan_from_paths(instance, [names]), tmp_path / f"plan.{suffix}")
        assert load_plan(tmp_path / f"plan.{suffix}", instance).paths == [names]
    with (tmp_path / "plan.csv").open(newline="", encoding="utf-8") as file:
        assert not [row for row in csv.DictReader(file) if row["vertex"].startswith(("=", "@"))]


def test_plans_that_do_not_fit_a_graph(read, tmp_path):
    with pytest.raises(InvalidPlanError, match="not a vertex of the graph, 'gate'"):
        read("plan-yard.csv", sample_text("plan-yard.csv").replace("1,007", "1,gate"))
    with pytest.raises(InputError, match="is for grids"):
        read("plan-yard.txt", sample_text("plan.txt"))
    with pytest.raises(InputError, match=r"on a graph must end in one of \.json, \.csv"):
        save_plan(plan_from_paths(YARD_TRIPS, YARD_PATHS), tmp_path / "plan.txt")


@pytest.mark.parametrize("name", ["yard.csv", "plan-yard.csv", ROADMAP])
def test_a_vertex_in_an_unknown_code_page_is_not_blamed_on_the_content(read, refuses, name):
    advice = "load_graph its encoding" if name == ROADMAP else "--encoding"
    refuses(name, sample_text(name).encode("gbk"), f"unknown encoding.*{advice}")
    assert read(name, sample_text(name).encode("gbk"), encoding="gbk") == read(
        name, sample_text(name)
    )


def test_a_plan_in_utf_8_needs_no_encoding_and_is_not_harmed_by_one():
    assert load_plan(SAMPLES / "plan-yard.csv", YARD_TRIPS, encoding="gbk").paths == YARD_PATHS
