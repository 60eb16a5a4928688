"""A bad file gets one line with its name, the line or agent, and the cause."""

import random
import tracemalloc

import pytest

from mapftw_env import InputError, InvalidPlanError
from mapftw_env.formats import load_instance
from tests.support.samples import SAMPLE_NAMES, SAMPLES, sample_text

JSON, YAML, CSV, SCEN, MAP = (
    "instance-v1.json",
    "depot.yaml",
    "depot.csv",
    "depot.scen",
    "depot.map",
)
EDITS = [
    (MAP, ".@@.T.", ".@@.T", "line 6: the row has 5 cells, but the width is 6"),
    (MAP, ".@@.T.", ".@@.x.", "line 6: grid row 1, column 4: unknown symbol 'x'"),
    (MAP, "@...@.\n", "", "3 rows, but its height is 4: is the file truncated"),
    (MAP, "height 4\nwidth 6", "height 6\nwidth 4", "swapped"),
    (MAP, "height", "heigth", "line 2: .*did you mean 'height'"),
    (MAP, "height 4", "height -4", "line 2: height must be at least 1"),
    (SCEN, "version 1", "version 2", "line 1: format version 2 is newer"),
    (SCEN, "\t1\t4.41421356", "", "line 4: expected 9 fields.*truncated"),
    (SCEN, "\t0\t0\t5\t3\t7.41421356", "", "line 2: expected 9 fields"),
    (SCEN, "\t5\t0\t1", "\t0\t5\t1", "line 3: agent 1: start .* off the map.*swapped"),
    (SCEN, "\t5\t0\t1", "\t0\t0\t1", "line 3: agent 1: duplicate start.*agent 0"),
    (SCEN, "depot.map", "other.map", "'other.map' is not beside it.*--map"),
    (SCEN, "\t6\t4\t", "\t4\t6\t", r"\(6, 4\), but the map's is \(4, 6\)"),
    (SCEN, "0\tdepot", "0\tother", "line 3: the map 'depot.map' or its size differs"),
    (CSV, "goal_col", "goal_cl", "line 1: .*'goal_col': is 'goal_cl' misspelt"),
    (CSV, "name", "nmae", "'name': is 'nmae' misspelt"),
    (CSV, "name", "last", "'last' twice"),
    (CSV, "12.5", "12,5", "line 2 has 8 cells, but the header has 7"),
    (CSV, "12.5", "NaN", "line 2: agent 0 .*finite"),
    (CSV, "12.5", "1.234.5", "line 2: last must be a number"),
    (CSV, "12.5", "5", r"line 2: agent 0 \('Zoë'\): window has early 6 > last 5"),
    (CSV, ",4,1200", "", "line 4: agent 2 has no window.*--windows"),
    (CSV, ",4,1200", ",,1200", "line 4: early is empty"),
    (CSV, "Zoë,0,0", "Zoë,1,1", "line 2: agent 0 .*on a wall"),
    (CSV, "Zoë,0,0", "Zoë,0.5,0", "line 2: start_row must be a whole number"),
    (CSV, 'red"', "red", "line 3: a quotation mark is left open"),
    (YAML, "window: [6", "windw: [6", "agent 0 .*did you mean 'window'"),
    (YAML, "[0, 3]", "[0, 5]", "obstacle 3 .*off the map.*swapped"),
    (YAML, "[6, 12.5]", "[6]", r"agent 0: window must be \[early, last\]"),
    (YAML, "    goal: [5, 3]", "\tgoal: [5, 3]", "line 12: .*spaces, not tabs"),
    (YAML, "goal: [5, 3]", "start: [5, 3]", "'start' is given twice"),
    (YAML, "1200]", "12", "not valid YAML"),
    (
        YAML,
        "python/tuple [1, 1]",
        "python/object/apply:print [1]",
        "line 4: the tag .* not allowed",
    ),
    (JSON, '"version": 1', '"version": 3', "newer than this release"),
    (JSON, '"horizon"', '"horizn"', "did you mean 'horizon'"),
    (JSON, '"version": 1', '"horizon": 1', "'horizon' is given twice"),
    (JSON, "1210", "9" * 5000, "horizon must be a finite number"),
    (JSON, "  ]\n}", "", "ends too early"),
    (JSON, "1200]}", "1200]},", "line 15: .*remove the comma"),
]
CONTENTS = [
    ("a.json", " \n", "the file is empty"),
    ("a.json", sample_text("plan-v1.json"), "a plan, not an instance"),
    ("a.json", "[" * 100_000, "nested too deeply"),
    ("a.yaml", "map: " + "[" * 100_000, "nest"),
    ("a.yaml", "- " * 100_000, "nest"),
    ("a.yaml", "map: &a [*a]", "not valid YAML"),
    ("a.yaml", "map: {dimensions: [2, 2]}\nagents:", "there are no agents"),
    ("a.scen", "version 1", "there are no agents"),
    ("a.csv", "0,0,3,5,6,12", "not a format that we read.*needs a header line: start_row"),
    ("a.xlsx", b"PK\x03\x04...", "save it as CSV"),
    ("a.csv", "a,b".encode("utf-16")[:-1], "not valid utf-16"),
    ("a.png", b"\x89PNG\0\0\1\2", "the image is damaged"),
    ("a.bin", b"\x7fELF\0\0\1\2", "not a text file"),
    ("a.txt", "hello", "not a format that we read.*MovingAI .scen.*GraphML"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), EDITS, ids=[x[3] for x in EDITS])
def test_one_fault_in_a_good_file(refuses, name, old, new, message):
    refuses(name, sample_text(name).replace(old, new), message)


@pytest.mark.parametrize(("name", "content", "message"), CONTENTS, ids=[x[2] for x in CONTENTS])
def test_files_that_are_wrong_throughout(refuses, name, content, message):
    refuses(name, content, message)


def test_more_agents_than_the_file_holds(refuses):
    refuses(SCEN, sample_text(SCEN), "4 agents .* holds 3", num_agents=4)
    with pytest.raises(InputError, match=r"depot\.map: too many agents"):
        load_instance(SAMPLES / MAP, num_agents=20)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in tmp_path / "absent.json", tmp_path:
        with pytest.raises(InputError, match=f"{path.name}: cannot read"):
            load_instance(path)


def test_absurd_sizes_are_refused_before_anything_is_allocated(read, refuses, tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**28 + 1)
    read(YAML, sample_text(YAML))  # so that imports are not counted
    tracemalloc.start()
    try:
        refuses(MAP, "height 99999\nwidth 99999\nmap\n.", "above the limit")
        refuses(YAML, "map: {dimensions: [99999, 99999]}\nagents:", "above the limit")
        with pytest.raises(InputError, match="larger than the limit"):
            load_instance(tmp_path / "huge.json")
        assert tracemalloc.get_traced_memory()[1] < 5 * 2**20
    finally:
        tracemalloc.stop()


def test_aliases_that_multiply_stay_cheap_and_give_a_short_message(read):
    levels = [f"&a{k + 1} [{f'*a{k}, ' * 9}]" for k in range(15)]
    with pytest.raises(InputError, match="dimensions") as caught:
        read(YAML, f"agents: [&a0 [1], {', '.join(levels)}]\nmap: {{dimensions: *a15}}")
    assert len(str(caught.value)) < 700


TRIES = 100
TOKENS = [b"", b"\n", b"\r", b"\t", b" ", b"\0", b"\xff", b"\xc3", b"\xef\xbb\xbf", b"\xc2\x85"]
TOKENS += [bytes([symbol]) for symbol in b"[]{}(),;:\"'#@.-*&!?|\\0159"]
TOKENS += [
    b"nan",
    b"1e999",
    b"9" * 400,
    b"null",
    b"true",
    b"[]",
    b"{}",
    b"\\ud800",
    b"<<: ",
    b"---",
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        insert = rng.choice(TOKENS) if rng.random() < 0.8 else data[other : other + 20]
        data = data[:at] + insert + data[at + rng.choice([0, 1, 1, 1, 2, 8, 8, 1000]) :]
    return data


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLE_NAMES)
def test_only_our_own_error_comes_out_of_a_damaged_file(read, name):
    rng, sample, messages = random.Random(name), (SAMPLES / name).read_bytes(), []
    for _ in range(TRIES):
        try:
            read(name, mutated(sample, rng))
        except (InputError, InvalidPlanError) as error:
            messages.append(str(error))
    assert len(messages) > TRIES / 3
    assert all(len(message.splitlines()) == 1 for message in messages)
