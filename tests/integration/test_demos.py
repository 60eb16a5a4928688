import dataclasses
import json
import os
import shutil
import signal
import tarfile
import tracemalloc
from pathlib import Path

import minari
import numpy as np
import psutil
import pytest

from mapftw_env import InputError, Status, generate_instance, generate_lifelong_instance
from mapftw_env._cli import main
from mapftw_env.demos import _collect, _hdf5, _recording, collect_demonstrations
from mapftw_env.solvers import solve
from tests.support.cases import make_instance
from tests.support.datasets import committed, contents, stored_episodes
from tests.support.processes import running_mapftw, wait_until
from tests.support.samples import SAMPLES

ID, OTHER = "mapftw/test-v0", "mapftw/other-v0"
SMALL = {"size": 8, "num_agents": 4}
SMALL_COMMAND = ["demos", ID, "--size", "8", "--agents", "4"]


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    return tmp_path / "datasets"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_replays_exactly(dataset_id):
    env = minari.load_dataset(dataset_id).recover_environment()
    for episode, metadata in stored_episodes(dataset_id):
        observation, info = env.reset(seed=metadata["seed"])
        assert env.unwrapped.instance.to_dict() == json.loads(metadata["instance"])
        for time in range(len(episode) + 1):
            for stored, live in ((episode.observations, observation), (episode.infos, info)):
                for key, value in live.items():
                    np.testing.assert_array_equal(stored[key][time], value, strict=True)
            if time < len(episode):
                observation, *outcome, info = env.step(episode.actions[time])
                ends = episode.terminations[time], episode.truncations[time]
                assert outcome == [episode.rewards[time], *ends]
        assert any(ends)
        scored = getattr(env.unwrapped.instance, "num_tasks", env.unwrapped.num_agents)
        assert episode.infos["rewards"].sum() / scored == pytest.approx(metadata["mean_cs"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"size": 16, "num_agents": 8},
        {"size": (5, 9), "num_agents": np.int64(1), "on_goal": "vanish", "view_radius": 16},
        {"map": "warehouse", "size": 12, "windows": {"slack": (0, 2), "width": (1, 3)}},
        {"instance": generate_instance(6, 3, seed=4)},
        {"graph": SAMPLES / "yard.geojson", "step": 1, "num_agents": 2, "max_moves": 5},
        {"instance": SAMPLES / "yard-v2.json", "max_nearby": 1},
    ],
)
def test_the_recovered_environment_replays_every_stored_value(options):
    summary = collect_demonstrations(ID, 3, seed=2**40, **options)
    dataset = minari.load_dataset(ID)
    assert (summary.optimal, len(dataset), dataset.total_steps) == (3, 3, summary.steps)
    assert_replays_exactly(ID)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"size": 8, "num_agents": 4, "num_tasks": 12, "rate": 2, "dispatcher": "lns"},
        {"graph": SAMPLES / "yard.geojson", "step": 1, "num_agents": 2, "num_tasks": 4},
        {"instance": generate_lifelong_instance(size=6, num_tasks=20), "dispatcher": "deadline"},
    ],
)
def test_streams_replay_extend_and_claim_no_optimum(options):
    collect_demonstrations(ID, 1, **options)
    summary = collect_demonstrations(ID, 2, **options)
    assert (summary.optimal, summary.feasible, summary.mean_cs > 0) == (0, 2, True)
    assert_replays_exactly(ID)
    other = "nearest" if "dispatcher" in options else "deadline"
    with pytest.raises(InputError, match="exists with dispatcher"):
        collect_demonstrations(ID, 3, **options | {"dispatcher": other})


def test_the_command_takes_a_file_and_tells_layouts_apart(capfd):
    kiva = [str(SAMPLES / "store.task"), "--map", str(SAMPLES / "store.map"), "--windows", "5,30"]
    assert main(["demos", OTHER, *kiva]) == 0
    assert len(contents(OTHER)) == 1
    assert_replays_exactly(OTHER)
    command = ["demos", ID, "--agents", "2", "--episodes", "1"]
    yard = ["--graph", str(SAMPLES / "yard.geojson")]
    assert main([*command, *yard]) == 0
    for others, cause in (([*yard, "--step", "1"], "another graph"), ([], "MAPFTW-Graph-v0")):
        assert (main([*command, *others]), cause in capfd.readouterr().err) == (2, True)


def test_arrays_of_several_chunks_are_stored_exactly(monkeypatch):
    monkeypatch.setattr(_recording, "_CHUNK_BYTES", 10_000)
    collect_demonstrations(ID, 3, **SMALL)
    assert_replays_exactly(ID)


def test_a_dataset_outlives_its_map_file_and_can_be_moved(root, tmp_path, monkeypatch):
    (tmp_path / "own.map").write_text("type octile\nheight 2\nwidth 4\nmap\n..@.\n....\n")
    collect_demonstrations(ID, 2, map=tmp_path / "own.map", num_agents=2)
    (tmp_path / "own.map").unlink()
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(root.rename(tmp_path / "moved")))
    assert_replays_exactly(ID)


def test_a_dataset_keeps_the_endpoints_of_a_kiva_map():
    options = {"map": SAMPLES / "store.map", "num_agents": 2, "num_tasks": 6}
    collect_demonstrations(ID, 1, **options)
    env = minari.load_dataset(ID).recover_environment()
    env.reset(seed=0)
    assert env.unwrapped.instance == generate_lifelong_instance(**options, seed=0)


def test_a_dataset_is_compressed_and_works_with_minaris_tools():
    summary = collect_demonstrations(ID, 10, num_agents=16)
    dataset = minari.load_dataset(ID)
    raw = sum(episode.observations["view"].nbytes for episode in dataset)
    assert sum(map(len, files(summary.path).values())) < raw / 5
    assert list(minari.list_local_datasets()) == [ID]
    assert minari.namespace.list_local_namespaces() == ["mapftw"]
    halves = minari.split_dataset(dataset, [5, 5], seed=0)
    assert sum(half.total_steps for half in halves) == summary.steps
    assert len(dataset.filter_episodes(lambda episode: episode.infos["optimal"][0])) == 10


def test_failed_instances_are_counted_and_named(root):
    import h5py

    options = {"size": 4, "num_agents": 4, "windows": {"slack": 0, "width": 1}}
    summary = collect_demonstrations(ID, 12, late="forbid", **options)
    plans = [solve(generate_instance(**options, seed=seed), late="forbid") for seed in range(12)]
    failed = [seed for seed, plan in enumerate(plans) if plan.status == "infeasible"]
    assert 0 < len(failed) == summary.infeasible == 12 - summary.episodes < 12
    stored = contents(ID)
    assert [each["id"] for each in stored] == list(range(summary.episodes))
    assert [each["seed"] for each in stored] == [seed for seed in range(12) if seed not in failed]
    named = []
    for path in sorted(summary.path.glob("data/batches/*")):
        with h5py.File(path) as batch:
            named += json.loads(batch.attrs["failures"])
    assert named == [{"seed": seed, "status": "infeasible"} for seed in failed]


def test_unproven_plans_are_marked():
    crossing = make_instance(["...", "@.@"], ((0, 0), (0, 2), (2, 6)), ((0, 2), (0, 0), (2, 4)))
    summary = collect_demonstrations(ID, 1, instance=crossing, solver="lns", time_limit=0.3)
    ((episode, metadata),) = stored_episodes(ID)
    assert (summary.feasible, metadata["status"]) == (1, "feasible")
    assert metadata["upper_bound"] > metadata["mean_cs"]
    assert not episode.infos["optimal"].any()


def test_extending_gives_the_same_as_one_run_and_a_rerun_changes_nothing(root):
    collect_demonstrations(ID, 3, **SMALL)
    extended = collect_demonstrations(ID, 7, size=(8, 8), num_agents=4, on_goal="stay")
    whole = collect_demonstrations(OTHER, 7, **SMALL)
    assert contents(ID) == contents(OTHER)
    assert (extended.steps, extended.mean_cs) == (whole.steps, whole.mean_cs)
    before = files(root)
    assert collect_demonstrations(ID, 5, **SMALL) == extended
    assert files(root) == before


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"size": 9}, {"late": "abandon"}, {"horizon": 99}, {"view_radius": 2}]
)
def test_a_different_dataset_is_never_touched(change, root):
    collect_demonstrations(ID, 2, **SMALL)
    before = files(root)
    with pytest.raises(InputError, match=f"exists with {next(iter(change))}"):
        collect_demonstrations(ID, 4, **SMALL | change)
    assert files(root) == before


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda metadata: metadata.pop("mapftw"), "did not make it"),
        (lambda metadata: metadata["mapftw"].update(version=99), "newer than this release"),
        (lambda metadata: metadata.update(total_episodes=3), "changed by another program"),
    ],
)
def test_a_foreign_newer_or_altered_dataset_is_never_touched(edit, cause, root):
    path = collect_demonstrations(ID, 2, **SMALL).path / "data" / "metadata.json"
    metadata = json.loads(path.read_text())
    edit(metadata)
    path.write_text(json.dumps(metadata))
    before = files(root)
    with pytest.raises(InputError, match=cause):
        collect_demonstrations(ID, 4, **SMALL)
    assert files(root) == before


@pytest.mark.parametrize(
    "arguments",
    [
        {"dataset_id": "mapftw/no-version"},
        {"dataset_id": "../outside-v0"},
        {"dataset_id": "data/x-v0"},
        {"dataset_id": "lab/data/x-v0"},
        {"episodes": 0},
        {"solver": "best"},
        {"num_agents": 5000},
        {"windows": lambda distances, rng: [[0, 9]] * len(distances)},
    ],
)
def test_bad_arguments_create_nothing(arguments, root):
    with pytest.raises(InputError):
        collect_demonstrations(**{"dataset_id": ID, "episodes": 1, **arguments})
    assert not files(root.parent)


def test_a_dataset_cannot_hide_within_another():
    collect_demonstrations(ID, 1, **SMALL)
    with pytest.raises(InputError, match="is a dataset"):
        collect_demonstrations(f"{ID}/inner-v0", 1, **SMALL)


@pytest.fixture
def released(root):
    """What release 1.0 wrote with h5py 3.16 (`sound`) and with h5py 3.11 (`damaged`)."""
    with tarfile.open(Path(__file__).with_name("samples") / "datasets-v1.tar.gz") as archive:
        archive.extractall(root, filter="data")
    return {"size": 4, "num_agents": 2, "view_radius": 1}


def test_a_dataset_of_the_first_release_opens_whole_and_extends(released):
    before = contents("mapftw/sound-v0")
    assert [episode["seed"] for episode in before] == [0, 1]
    assert collect_demonstrations("mapftw/sound-v0", 3, **released).episodes == 3
    assert contents("mapftw/sound-v0")[:2] == before
    assert_replays_exactly("mapftw/sound-v0")


@pytest.mark.parametrize("name", ["graph", "stream"])
def test_a_dataset_of_version_2_replays_and_extends(root, name):
    with tarfile.open(Path(__file__).with_name("samples") / "datasets-v2.tar.gz") as archive:
        archive.extractall(root, filter="data")
    options = {"graph": SAMPLES / "yard.geojson", "step": 2, "num_agents": 2, "max_nearby": 1}
    options |= {"num_tasks": 3} if name == "stream" else {}
    before = contents(f"mapftw/{name}-v0")
    assert collect_demonstrations(f"mapftw/{name}-v0", 2, **options).episodes == 2
    assert contents(f"mapftw/{name}-v0")[:1] == before
    assert_replays_exactly(f"mapftw/{name}-v0")


def test_the_same_command_rebuilds_what_an_old_h5py_damaged_and_says_so(released, capfd):
    with pytest.raises((KeyError, OSError)):
        contents("mapftw/damaged-v0")
    command = "demos mapftw/damaged-v0 --size 4 --agents 2 --view-radius 1 --episodes 2"
    for is_damaged in (True, False):
        assert main(command.split()) == 0
        assert ("rebuilding 2 instances" in capfd.readouterr().err) == is_damaged
    scores = [
        [x["mean_cs"] for x in contents(f"mapftw/{name}-v0")] for name in ("damaged", "sound")
    ]
    assert scores[0] == pytest.approx(scores[1])
    assert_replays_exactly("mapftw/damaged-v0")


def test_an_emptied_namespace_can_be_deleted(released, root):
    for name in ("sound", "damaged", "new"):
        main(f"demos mapftw/{name}-v0 --size 4 --agents 2 --view-radius 1 --episodes 1".split())
        minari.delete_dataset(f"mapftw/{name}-v0")
    minari.namespace.delete_namespace("mapftw")
    assert not (root / "mapftw").exists()


def test_a_batch_that_cannot_be_read_back_is_not_counted(monkeypatch):
    collect_demonstrations(ID, 1, **SMALL)
    monkeypatch.setattr(_hdf5, "write_atomically", lambda path, data: path.write_bytes(data[:999]))
    with pytest.raises(OSError, match="cannot read back"):
        collect_demonstrations(ID, 2, **SMALL)
    assert len(contents(ID)) == 1


@pytest.fixture
def four_batches(monkeypatch):
    """Eight episodes, two to a file."""
    monkeypatch.setattr(_collect, "BATCH_EPISODES", 2)
    monkeypatch.setattr(_collect, "_BATCH_SECONDS", (1e9, 1e9))
    summary = collect_demonstrations(ID, 8, **SMALL)
    return summary, sorted(summary.path.glob("data/batches/*"))


@pytest.mark.parametrize(
    ("damage", "rebuilt"),
    [
        (lambda batches: batches[1].write_bytes(batches[1].read_bytes()[:5000]), "2 instances"),
        (lambda batches: [batches[0].unlink(), batches[3].write_bytes(b"")], "4 instances"),
        (lambda batches: shutil.rmtree(batches[0].parent), "8 instances"),
        (lambda batches: batches[0].parent.with_name("main_data.hdf5").unlink(), "its index"),
    ],
)
def test_missing_and_torn_files_are_rebuilt(four_batches, damage, rebuilt):
    (summary, batches), before = four_batches, contents(ID)
    damage(batches)
    with pytest.warns(UserWarning, match=f"rebuilding {rebuilt}"):
        assert collect_demonstrations(ID, 1, **SMALL) == summary
    assert contents(ID) == before


@pytest.mark.filterwarnings("ignore:the dataset")
@pytest.mark.parametrize("stop", [4, 6, 8])
def test_a_repair_may_be_cut_short_and_may_find_fewer_plans(four_batches, monkeypatch, stop):
    def record(recipe, seed):
        attempt = _recording.record(recipe, seed)
        timeout = dataclasses.replace(attempt, status=Status.TIMEOUT, steps=0, arrays={})
        return timeout if seed == 2 else attempt

    def interrupt(summary):
        if summary.attempted == stop:
            raise KeyboardInterrupt

    kept = [episode for episode in contents(ID) if episode["seed"] != 2]
    four_batches[1][1].unlink()
    monkeypatch.setattr(_collect, "record", record)
    with pytest.raises(KeyboardInterrupt):
        collect_demonstrations(ID, 8, callback=interrupt, **SMALL)
    summary = collect_demonstrations(ID, 8, **SMALL)
    assert contents(ID) == [episode | {"id": index} for index, episode in enumerate(kept)]
    assert (summary.timeout, summary.steps) == (1, sum(x["total_steps"] for x in kept))


def test_a_second_writer_is_refused():
    def start_another(_):
        with pytest.raises(InputError, match="another run is writing"):
            collect_demonstrations(ID, 2, **SMALL)

    assert collect_demonstrations(ID, 2, callback=start_another, **SMALL).episodes == 2


def test_the_disk_as_it_is_around_every_rename_loads_and_resumes(root, tmp_path, monkeypatch):
    """Files are made aside, so these are all the states that a kill can leave."""
    collect_demonstrations(OTHER, 4, **SMALL)
    expected, moments = contents(OTHER), []
    shutil.rmtree(root)

    def photographing(rename):
        def renamed(*paths):
            moments.append(shutil.copytree(root, tmp_path / str(len(moments))))
            rename(*paths)

        return renamed

    with monkeypatch.context() as patch:
        patch.setattr(_collect, "_BATCH_BYTES", 1)
        patch.setattr(os, "replace", photographing(os.replace))
        patch.setattr(os, "rename", photographing(os.rename))
        collect_demonstrations(ID, 3, **SMALL)
    lengths = set()
    for moment in moments:
        monkeypatch.setenv("MINARI_DATASETS_PATH", str(moment))
        if (moment / ID).exists():
            lengths.add(len(kept := contents(ID)))
            assert kept == expected[: len(kept)]
        collect_demonstrations(ID, 4, **SMALL)
        assert contents(ID) == expected
        assert not list((moment / ID).rglob(".*"))
    assert lengths == {0, 1, 2}


def test_ctrl_c_keeps_every_finished_episode():
    def interrupt(summary):
        if summary.episodes == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        collect_demonstrations(ID, 9, callback=interrupt, **SMALL)
    assert len(contents(ID)) == 3


@pytest.mark.parametrize(("workers", "sign"), [(2, signal.SIGKILL), (2, signal.SIGHUP)])
def test_the_command_resumes_after_a_signal_and_leaves_no_process(workers, sign, capfd):
    with running_mapftw(*SMALL_COMMAND, "--episodes", 10**6, "--workers", workers) as process:
        seen = wait_until(lambda: committed(ID))
        children = psutil.Process(process.pid).children()
        process.send_signal(sign)
        process.communicate(timeout=60)  # which returns once no child holds the pipes open
    assert len(children) >= workers - 1
    assert process.returncode == (-sign if sign == signal.SIGKILL else 130)
    total = len(contents(ID)) + 3
    assert total - 3 >= seen
    assert main([*SMALL_COMMAND, "--episodes", str(total), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["episodes"] == total
    collect_demonstrations(OTHER, total, **SMALL)
    assert contents(ID) == contents(OTHER)


def test_memory_does_not_grow_with_the_episodes(monkeypatch):
    monkeypatch.setattr(_collect, "_BATCH_BYTES", 50_000)
    collect_demonstrations(OTHER, 100, **SMALL)  # imports and caches
    held = []
    tracemalloc.start()
    try:
        note = lambda _: held.append(tracemalloc.get_traced_memory()[0])  # noqa: E731
        collect_demonstrations(ID, 100, callback=note, **SMALL)
    finally:
        tracemalloc.stop()
    # Keeping the episodes in between would take 300 kB even compressed.
    assert min(held[75:]) - min(held[15:40]) < 150_000
