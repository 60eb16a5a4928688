"""The field's maps, scenarios and YAML, with the traits that real ones have."""

import io

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from mapftw_env import InputError, Instance
from mapftw_env.formats import load_instance, load_map
from tests.support.samples import DEPOT, SAMPLES, sample_text

GRID = DEPOT.grid.tolist()
POGEMA = "......\n.##.#.\n......\n#...#."
AGENTS = "3\n0,0,3,5,\n0,5,3,1,\n3,3,1,0,\n"
ROS = "image: C:\\maps\\depot.pgm\nresolution: 0.05\nfree_thresh: 0.196\n"


def trips(instance):
    return instance.grid.tolist(), instance.starts.tolist(), instance.goals.tolist()


def image(pixels, format="PNG"):
    data = io.BytesIO()
    Image.fromarray(pixels).save(data, format)
    return data.getvalue()


def painted(wall, floor, dtype=np.uint8):
    return np.array([[wall if cell else floor for cell in row] for row in GRID], dtype=dtype)


MAPS = {
    "emitters": "type octile\nheight 4\nwidth 6\nmap\nE.S..E\n.@@.T.\n......\n@...@.",
    "kiva": "4,6\n2\n1\n500\ne.r..e\n.@@.@.\n......\n@...@.",
    "kiva without its header": "e.r..e\n.@@.@.\n......\n@...@.",
    "EECBS": "4,6\n......\n.@@.@.\n......\n@...@.",
    "POGEMA": "@!$..@\n.##!#.\n......\n#..$#@",
    "our JSON": sample_text("instance-v1.json"),
    "a scenario": sample_text("depot.scen"),
    "PNG": image(painted(90, 200)),
    "16 bits": image(painted(9000, 60000, np.uint16)),
    "transparent": image(painted((0, 0, 90, 255), (0, 0, 0, 0))),
    "BMP": image(painted(False, True, bool), "BMP"),
    "plain PBM": "P1\n6 4\n000000\n011010\n000000\n100010\n",
    "YAML": sample_text("depot.yaml"),
    "YAML without agents": sample_text("depot.yaml").split("agents")[0],
    "maps.yaml": "depot: |-\n  " + POGEMA.replace("\n", "\n  ").replace(".", "@", 1),
}


@pytest.mark.parametrize("kind", MAPS)
@pytest.mark.filterwarnings("error")
def test_maps_are_told_by_their_content(read, tmp_path, kind):
    content = MAPS[kind]
    (tmp_path / "site").write_bytes(content.encode() if isinstance(content, str) else content)
    assert load_map(tmp_path / "site").tolist() == GRID


def test_rows_as_one_string():
    rows = "\n" + POGEMA.replace("\n", "\n    ") + "\n"
    env = gym.make("MAPFTW-v0", map=rows, num_agents=2)
    env.reset(seed=0)
    assert env.unwrapped.instance.grid.tolist() == GRID
    assert trips(Instance(rows, DEPOT.starts, DEPOT.goals, DEPOT.windows)) == trips(DEPOT)
    assert load_instance(SAMPLES / "depot.csv", map=rows) == DEPOT


def test_a_map_that_may_be_pogemas_keeps_its_walls_and_warns(read):
    with pytest.warns(UserWarning, match="mixes '#' and '@'.*POGEMA"):
        assert read("a.map", "@..\n#..") == [[True, False, False]] * 2


def test_a_stray_symbol_does_not_make_a_map_pogemas(refuses):
    refuses("a.map", "@.!\n@..", "line 1: .*unknown symbol '!'")
    refuses("a.map", "#.a\n@..", "line 1: .*unknown symbol 'a'")


def test_pogemas_letters_are_agents(read):
    instance = read("a.txt", "a....b\n.##.#.\n......\n#B..#A")
    assert trips(instance) == (GRID, [[0, 0], [0, 5]], [[3, 5], [3, 1]])


def test_one_of_several_pogema_maps_is_picked_by_name(refuses, tmp_path):
    refuses("maps.yaml", 'a: "..\\n.#"\nwide-1: ".@#"', r"2 maps \(a, wide-1\).*maps.yaml#a")
    assert load_map(tmp_path / "maps.yaml#wide-1").tolist() == [[False, False, True]]
    with pytest.raises(InputError, match="no map 'wide1': did you mean 'wide-1'"):
        load_map(tmp_path / "maps.yaml#wide1")


@pytest.mark.parametrize(
    ("setting", "wall", "floor"),
    [("", 205, 206), ("negate: 1", 50, 49), ("negate: false", 0, 254), ("mode: raw", 255, 19)],
)
def test_in_an_occupancy_map_only_what_is_below_the_threshold_is_free(
    read, tmp_path, setting, wall, floor
):
    (tmp_path / "depot.pgm").write_bytes(image(painted(wall, floor), "PPM"))
    assert read("a.yaml", ROS + setting).grid.tolist() == GRID


def test_images_that_need_a_word(read, refuses):
    refuses("a.yaml", ROS, "its image .* is not beside it")
    refuses("a.png", MAPS["PNG"][:50], "damaged")
    refuses("a.pgm", b"P5 5000 5000 255 ", "above the limit")
    refuses("a.pgm", b"P5 50000 50000 255 ", "more pixels than the limit")
    with pytest.warns(UserWarning, match="ROS's unknown space"):
        read("a.pgm", image(painted(205, 254), "PPM"))


def test_agents_as_bare_rows_and_columns(read, refuses):
    rows = "\n".join(" ".join(row) for row in DEPOT.to_dict()["grid"])
    assert trips(read("depot.scen", AGENTS)) == trips(DEPOT)
    assert trips(read("a.txt", f"4 6\n{rows}\n{AGENTS.replace(',', ' ')}")) == trips(DEPOT)
    refuses("depot.scen", AGENTS.replace("3\n", "4\n", 1), "count of agents is 4, but 3 follow")


@pytest.mark.parametrize(
    "edit",
    [
        lambda row: row.replace("\t6\t4\t", "\t0\t0\t"),
        lambda row: row.rpartition("\t")[0],
        lambda row: row + "\t20\t21.5\tlate",
        lambda row: row.replace("depot.map", "hall 2/depot.map").replace("\t", " ") + " 7",
    ],
)
@pytest.mark.parametrize("headings", ["", "bucket map width height start_x start_y goal_x goal_y"])
def test_scenarios(read, edit, headings):
    version, *rows = sample_text("depot.scen").splitlines()
    assert trips(read("a.scen", "\n".join([version, headings, *map(edit, rows)]))) == trips(DEPOT)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("agents:", "dynamic_obstacles: {}\nagents:"),
        ("agents:", "dynamic_obstacles:\nseed: 4\nagents:"),
        ("  obstacles:", "  ID_Map: 4\n  num_obstacles: 5\n  obstacles:"),
        ("    goal: [5, 3]", "    colour: red\n    start_time: 0\n    potentialGoals: [[5, 3]]"),
    ],
)
def test_harmless_keys_in_yaml(read, old, new):
    assert old in sample_text("depot.yaml")
    assert read("a.yaml", sample_text("depot.yaml").replace(old, new)) == DEPOT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("agents:", "dynamic_obstacles: {a: [{x: 1}]}\nagents:", "'dynamic_obstacles'"),
        ("agents:", "tasks: [{}]\nagents:", "'tasks'"),
        ("  obstacles:", "obstacles:", "the instance has 'obstacles'"),
        ("obstacles:", "Obstacle:", "did you mean 'obstacles'"),
        ("agents:", "agnets:", "did you mean 'agents'"),
        ("window: [6", "time_window: [6", "agent 0 has 'time_window'"),
        ("goal: [5, 3]", "potentialGoals: [[5, 3], [0, 1]]", "agent 0 .*goal assignment"),
        ("goal: [5, 3]", "potentialGoals: []", "agent 0 .*goal assignment"),
        ("[6, 4]", "[4, 6]", r"dimensions \[4, 6\] look swapped.*\[width, height\]"),
        ("goal: [5, 3]", "goal: [1, 3]", "duplicate goal.*--on-goal vanish"),
    ],
)
def test_yaml_that_poses_another_problem(refuses, old, new, message):
    refuses("a.yaml", sample_text("depot.yaml").replace(old, new), message)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", '{"mapFile": "a.map", "agentFile": "a.agents", "teamSize": 2}'),
        ("a.json", '{"directed": false, "graph": {}, "nodes": [], "links": []}'),
        ("a.yaml", "robots: [{start: [0, 0]}]\nenvironment: {min: [0, 0]}"),
        ("a.xml", "<root><agent start_i='1'/></root>"),
        ("a.csv", "id,type,station,x,y\n0,Travel,None,0,0"),
        ("a.scen", "# agents\n2\n0\n4"),
        ("a.map", "Grid size (x, y)\n77,37\nid,type,station,x,y"),
        ("a.txt", "map_file=a.map\nagents=2\nseed=0\n0,0,1,1"),
        ("plan.txt", "t=0 robot=1 cell=17"),
        ("plan.csv", "runtime,solution cost,#agents\n0.1,20,3"),
    ],
)
def test_what_we_do_not_read_is_called_that(refuses, name, content):
    refuses(name, content, "(do not read|not a format that we read).* we read: .*(MovingAI|LaCAM)")
