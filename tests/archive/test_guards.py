"""What is wrong with an output gives a message that names the remedy, and loses nothing."""

import ctypes
import os
import pty
import random
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from support.program import wait_until

READERS = [["status"], ["summary"], ["export"], ["merge", "-o", "merged.h5"]]
RUN = ["run", "trial.yaml", "--workers", 1]


@pytest.fixture(scope="module")
def original(module_toy):
    module_toy.experiment(seeds=4)
    module_toy(*RUN)
    return module_toy


@pytest.fixture
def archive(toy, original):
    shutil.copytree(original.folder, toy.folder, dirs_exist_ok=True)
    return toy.folder / "trial.h5"


def assert_refused_and_kept(toy, archive, complaint, commands):
    before = archive.read_bytes()
    for command, *options in commands:
        words = RUN if command == "run" else [command, archive.name, *options]
        assert complaint in toy(*words, status=2).stderr
    assert archive.read_bytes() == before
    assert sorted(path.name for path in toy.folder.iterdir()) == ["trial.h5", "trial.yaml"]


def test_a_newer_format_is_refused(toy, archive):
    with h5py.File(archive, "r+") as file:
        file.attrs["format_version"] = 3
    assert_refused_and_kept(toy, archive, "use a newer Drover", [*READERS, ["run"]])


def test_newer_results_are_read_but_never_dropped(toy, archive, original):
    with h5py.File(archive, "r+") as file:
        file["novelty"] = [1.0] * 4
        file["novelty"].attrs["role"] = "result"
    assert toy.digests() == original.digests()
    assert_refused_and_kept(toy, archive, "would lose", [["run"]])


def test_another_revision_is_never_added_to(toy, archive):
    with h5py.File(archive, "r+") as file:
        file.attrs["study_revision"] = 0
    assert_refused_and_kept(toy, archive, "holds revision 0", [["run"]])


@pytest.mark.parametrize("kind", ["empty", "text", "hdf5"])
def test_a_foreign_file_is_never_overwritten(toy, archive, original, kind):
    archive.write_text("my notes\n" * (kind == "text"))
    if kind == "hdf5":
        with h5py.File(archive, "w") as file:
            file["mine"] = [1, 2]
    assert_refused_and_kept(toy, archive, "is not a Drover archive", READERS)
    before = archive.read_bytes()
    job = toy("merge", original.folder / "trial.h5", "-o", archive, status=2)
    assert "never overwritten" in job.stderr and archive.read_bytes() == before


def test_a_folder_or_a_pipe_is_no_archive(toy):
    os.mkfifo(toy.folder / "pipe")
    for name in ("pipe", "."):
        assert "not a Drover archive" in toy("status", name, status=2).stderr


def test_a_truncated_archive_is_an_error(toy, archive):
    size = archive.stat().st_size
    for length in (size - 1, size // 2, 4096, 100, 9):
        os.truncate(archive, length)
        assert_refused_and_kept(toy, archive, "cut short", READERS)
    assert_refused_and_kept(toy, archive, "move it away", [["run"]])


def test_a_flipped_bit_is_never_a_crash(toy, archive):
    good, draw = archive.read_bytes(), random.Random(1)
    statuses = []
    # HDF5 leaks what it has read of a damaged header.
    env = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"}
    for _ in range(40):
        bad = bytearray(good)
        bad[draw.randrange(len(bad))] ^= 1 << draw.randrange(8)
        archive.write_bytes(bad)
        job = toy("export", archive, "--table", "curves", status=None, env=env)
        statuses.append(job.returncode)
    assert set(statuses) == {0, 2}


def test_damaged_text_is_an_error_although_hdf5_crashes_on_it(toy, archive):
    with h5py.File(archive) as file:
        heap_index = file["status"].id.get_offset() + 12
    bad = bytearray(archive.read_bytes())
    bad[heap_index + 3] = 0x40
    archive.write_bytes(bad)
    assert_refused_and_kept(toy, archive, "is damaged", [["status"], ["run"]])


@pytest.mark.parametrize("variable", ["score", "curves/position", "policies/values"])
def test_a_damaged_result_is_found_and_only_its_run_is_made_again(toy, archive, original, variable):
    with h5py.File(archive, "r+") as file:
        file[variable][0] += 1
    if variable == "score":
        assert "1 of 4 runs are pending" in toy("summary", archive).stdout
    else:
        assert "do not match" in toy("export", archive, "--table", "curves", status=2).stderr
    job = toy(*RUN)
    assert "counts as pending" in job.stderr and "1 of 4 runs to do" in job.stderr
    assert toy.digests() == original.digests()
    assert toy.table(table="episodes") == original.table(table="episodes")


@pytest.mark.parametrize(
    ("variable", "value"),
    [("records/points", 10**9), ("records/tensors", -1), ("seed", 9), ("status", "lost")],
)
def test_records_that_do_not_add_up_are_an_error(toy, archive, variable, value):
    with h5py.File(archive, "r+") as file:
        file[variable][0] = value
    assert "is damaged" in toy("export", archive, "--table", "curves", status=2).stderr


def test_a_link_is_followed_and_the_mode_is_kept(toy, archive):
    archive.chmod(0o640)
    (toy.folder / "link.h5").symlink_to(archive)
    toy("merge", "link.h5", "-o", "link.h5")
    assert (toy.folder / "link.h5").is_symlink() and archive.stat().st_mode & 0o777 == 0o640


def test_mpi_io_copes_with_a_long_path(toy, archive, original):
    folder = toy.folder / ("a" * 150) / ("b:" * 75)
    folder.mkdir(parents=True)
    toy("run", "trial.yaml", "-o", folder / "far.h5", ranks=2)
    assert toy.digests(folder / "far.h5") == original.digests()
    assert [path.name for path in folder.iterdir()] == ["far.h5"]


def on_small_disk(toy, options, script):
    """Runs a script, in which "$0" is the program, with a private file system at disk/."""
    (toy.folder / "disk").mkdir()
    mount = f"mount -t tmpfs -o {options} none disk"
    for flags in ("-m", "-rm"):
        words = ["unshare", flags, "sh", "-c"]
        if subprocess.run([*words, mount], cwd=toy.folder, capture_output=True).returncode == 0:
            return toy(before=[*words, f"{mount} && {script}"])
    return pytest.skip("this user may not mount a file system")


def test_a_read_only_disk_is_found_before_any_run(toy, archive):
    job = on_small_disk(toy, "ro", '"$0" run trial.yaml --workers 1 -o disk/a.h5; test $? = 1')
    assert "that you may write to" in job.stderr and "to do" not in job.stderr


def test_a_read_only_archive_is_read_but_not_replaced(toy, archive):
    script = """cp trial.h5 disk && mount -o remount,ro disk && "$0" status disk/trial.h5 &&
                { "$0" merge trial.h5 -o disk/trial.h5; test $? = 1; }"""
    job = on_small_disk(toy, "size=1m", script)
    assert "4 done" in job.stdout and "it is read-only; make it writable" in job.stderr


@pytest.mark.parametrize(
    ("steps", "seeds", "full_file"),
    [(8, 4, "archive.new"), (1000, 8, "journal-"), (1000, 4, "archive.new")],
    ids=["outline", "journal", "arrays"],
)
def test_a_full_disk_loses_nothing(toy, steps, seeds, full_file):
    toy.experiment(seeds=seeds, parameters={"steps": steps})
    run = '"$0" run trial.yaml --workers 2 -o disk/a.h5'
    job = on_small_disk(
        toy,
        f"size={40 if steps == 8 else 240}k",
        f"""{{ {run}; test $? = 1; }} && "$0" export disk/a.h5 >saved.csv &&
            mount -o remount,size=9m disk && {run} && cp disk/a.h5 trial.h5""",
    )
    assert "the disk is full; free some space" in job.stderr and full_file in job.stderr
    saved = (toy.folder / "saved.csv").read_text()
    assert saved.count(",done,") >= 4 and ",failed," not in saved
    assert len(toy.digests()) == seeds
    assert all(
        line in toy("export", "trial.h5").stdout for line in saved.splitlines() if ",done," in line
    )


def files_created_in(folder, program, *words):
    """Runs the program, and returns the kernel's inotify events, which hold the new names."""
    libc, in_create = ctypes.CDLL(None), 0x100
    with open(libc.inotify_init1(os.O_NONBLOCK), "rb") as events:
        assert libc.inotify_add_watch(events.fileno(), bytes(folder), in_create) >= 0
        program(*words)
        return events.read()


def test_temporary_files_have_names_of_their_own_and_stale_ones_go(toy, archive):
    """Open MPI names a semaphore after each, which a killed job leaves behind."""
    stale = f"archive.new-{random.getrandbits(64):016x}"
    semaphore = Path("/dev/shm", f"sem.OMPIO_{stale}")
    work = toy.folder / "trial.h5.work"
    work.mkdir()
    for path in (work / stale, work / "archive.trial", semaphore):
        path.touch()
    try:
        names = []
        for seeds in (5, 6):
            work.mkdir(exist_ok=True)
            created = files_created_in(work, toy, *RUN, f"--set=seeds={seeds}")
            names += set(re.findall(rb"archive\.\w+-[0-9a-f]{16}", created))
        assert not work.exists() and not semaphore.exists()
        assert len(set(names)) == len(names) == 4
    finally:
        semaphore.unlink(missing_ok=True)


def seeds_in(toy, name="trial.h5", *options):
    return [int(row["seed"]) for row in toy.table(name, "runs", *options)]


@pytest.mark.parametrize(("answer", "left"), [("y\n", 3), ("n\n", 4), ("\n", 4), ("\x04", 4)])
def test_remove_lists_and_asks(toy, archive, answer, left):
    second = toy.table()[1]["run"]
    keyboard, terminal = pty.openpty()
    job = toy.start("remove", "trial.h5", "--where", "seed=2", stdin=terminal)
    job.wait_for("Remove 1 of 4 runs from 'trial.h5'?")
    assert re.findall("[0-9a-f]{16}", job.stdout) == [second]
    os.write(keyboard, answer.encode())
    job.wait(0 if left == 3 else 2)
    os.close(keyboard)
    os.close(terminal)
    assert len(toy.digests()) == left and (second in toy.digests()) == (left == 4)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--where=seed=2"], "no terminal to ask, so nothing was removed; --yes"),
        (["--yes"], "needs --where"),
        (["--yes", "--where="], "empty value"),
        (["--yes", "--where=sed=2"], "unknown parameter 'sed'"),
        (["--yes", "--where=seed=9"], "picks none of the 4 runs"),
        (["--yes", "--where=drift=0.5"], "picks none of the 4 runs"),  # it has no effect on them
        (["--yes", "--where=seed>0"], "an archive cannot be empty"),
    ],
)
def test_a_refused_removal_changes_nothing(toy, archive, options, complaint):
    before = archive.read_bytes()
    assert complaint in toy("remove", "trial.h5", *options, status=2).stderr
    assert archive.read_bytes() == before and not (toy.folder / "trial.h5.work").exists()


def test_evaluations_follow_their_runs_through_merge_and_remove(toy, archive):
    toy("eval", "trial.h5", "--set=noise=2..3", "--workers=1")
    before = toy.table("trial.h5", "episodes", "--evaluations", "--where=seed=4")
    toy("merge", "trial.h5", "-o", "some.h5", "--where=seed>=2", "--where=seed!=3")
    assert seeds_in(toy, "some.h5") == [2, 4]
    assert seeds_in(toy, "some.h5", "--evaluations") == [2, 4, 2, 4]
    assert toy.digests("some.h5").items() < toy.digests().items()
    refused = toy("merge", "trial.h5", "-o", "trial.h5", "--where=seed=1", status=2)
    assert "use 'drover remove'" in refused.stderr
    refused = toy("merge", "trial.h5", "-o", "none.h5", "--where=seed=9", status=2)
    assert "leaves no run" in refused.stderr and not (toy.folder / "none.h5").exists()

    job = toy("remove", "trial.h5", "--where=seed=1,3", "--yes")
    assert "removed 2 of 4 runs and 4 further evaluations" in job.stdout
    assert toy.digests() == toy.digests("some.h5")
    assert toy.table("trial.h5", "episodes", "--evaluations", "--where=seed=4") == before
    toy("remove", "trial.h5", "--evaluations", "--where=noise=2", "--yes")
    assert seeds_in(toy) == seeds_in(toy, "trial.h5", "--evaluations") == [2, 4]


def test_a_mistaken_run_is_named_and_can_be_removed_once_its_job_has_ended(toy, archive):
    job = toy.start(*RUN, "--set=steps=1e5", "--set=pause=0.01", "--set=seeds=1")
    job.wait_for("to do")
    wait_until(lambda: " 1 running" in toy("status", "trial.h5").stdout)
    removal = ["remove", "trial.h5", "--where=status=pending", "--yes"]
    assert "another job is working" in toy(*removal, status=2).stderr
    job.process.terminate()
    job.wait(75)
    assert "keeping 1 unfinished run that this experiment does not have" in toy(*RUN).stderr
    toy(*removal)
    assert "finished" in toy("status", "trial.h5").stdout and len(toy.digests()) == 4
    assert not (toy.folder / "trial.h5.work").exists()
