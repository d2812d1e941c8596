"""An archive of a user's study: it is read without the code, and never mixes two versions of it."""

import json
import re
import sys

import h5py
import pytest
from support.program import wait_until

PROGRAM = """\
import json, random, sys
open("started", "a").close()
print(json.dumps({"step": 1, "loss": 0.5}))
print(json.dumps({"score": float(sys.argv[1]) + random.random() / 100}))
"""


def experiment(drover, name="trial", rate=0.5, results=("score",), **keys):
    study = {
        "name": "mine",
        "command": [sys.executable, "train.py", "{rate}", "{note}"],
        "parameters": {"rate": rate, "note": "a <b> & c"},
        "results": dict.fromkeys(results, "higher_is_better"),
        "curves": {"loss": "lower_is_better"},
    }
    return drover.experiment(name, study, **({"seeds": 2, "grid": {"rate": [0.5, 2]}} | keys))


@pytest.fixture
def program(drover):
    path = drover.folder / "train.py"
    path.write_text(PROGRAM)
    return path


def test_every_reader_works_without_the_code_and_starts_none(drover, program):
    file = experiment(drover)
    drover("run", file, ranks=3)
    (drover.folder / "started").unlink()
    for is_present in (True, False):
        assert "4 done" in drover("status", "trial.h5").stdout
        assert "score" in drover("summary", "trial.h5", "--compare", "rate").stdout
        assert len(drover.table("trial.h5", "runs", "--experiment", file)) == 4
        assert [row["loss"] for row in drover.table(table="curves")] == 4 * ["0.5"]
        drover("merge", "trial.h5", "--where", "rate=2", "-o", f"{is_present}.h5")
        program.unlink(missing_ok=True)
    assert "stores no policy" in drover("policy", "trial.h5", status=2).stderr
    for options in ([], ["--set", "rate=3"]):
        assert "no policies to evaluate" in drover("eval", "trial.h5", *options, status=2).stderr
    drover("remove", "trial.h5", "--where", "seed=1", "--yes")
    rows = drover.table()
    assert [(row["rate"], row["note"]) for row in rows] == [
        ("0.5", "a <b> & c"),
        ("2", "a <b> & c"),
    ]
    assert 2 <= float(rows[1]["score"]) < 2.01
    assert not (drover.folder / "started").exists()


def test_changed_code_is_refused_until_the_user_vouches_for_it(drover, program):
    drover("run", experiment(drover))
    before = drover.digests()
    program.write_text(PROGRAM + "# a comment\n")
    refused = drover("run", experiment(drover, seeds=3), status=2).stderr
    assert "has changed since its runs were made" in refused
    assert "has changed" in drover("plan", "trial.yaml").stderr
    drover("run", experiment(drover, "second"))
    assert "has changed" in drover("merge", "trial.h5", "second.h5", "-o", "x.h5", status=2).stderr

    hashes = list(re.search(r"same_code: \[(\w+), (\w+)\]", refused).groups())
    drover("run", experiment(drover, seeds=3, same_code=hashes))
    assert len(drover.digests()) == 6
    assert before.items() <= drover.digests().items()

    program.write_text(PROGRAM + "# another\n")
    assert "has changed" in drover("run", "trial.yaml", status=2).stderr


def test_a_changed_default_or_a_lost_result_is_refused(drover, program):
    drover("run", experiment(drover))
    refused = drover("run", experiment(drover, rate=0.25), status=2)
    assert "the default of 'rate' was 0.5 and is now 0.25" in refused.stderr
    refused = drover("run", experiment(drover, results=["points"]), status=2)
    assert "no longer has the result 'score'" in refused.stderr
    assert len(drover.digests()) == 4


def test_mended_code_replaces_an_archive_that_has_only_failures(drover, program):
    program.write_text("raise SystemExit(3)\n")
    drover("run", experiment(drover), status=1)
    program.write_text(PROGRAM)
    assert "starts afresh" in drover("run", "trial.yaml").stderr
    assert len(drover.digests()) == 4


def test_results_that_differ_between_jobs_can_be_merged(drover, program):
    for name in ("first", "second"):
        drover("run", experiment(drover, name))
    first, second = drover.digests("first.h5"), drover.digests("second.h5")
    assert first.keys() == second.keys()
    assert first != second
    drover("merge", "first.h5", "second.h5", "-o", "both.h5")
    assert drover.digests("both.h5") == first


def test_a_journal_is_read_without_the_plan_or_the_archive(drover, program):
    program.write_text(PROGRAM + "import time\nif sys.argv[1] == '2': time.sleep(600)\n")
    job = drover.start("run", experiment(drover, seeds=1), "--workers", 2)
    job.wait_for("2 of 2 runs to do")
    wait_until(lambda: "1 done" in drover("status", "trial.h5").stdout)
    job.kill()
    (drover.folder / "trial.h5.work/plan").unlink()
    assert not (drover.folder / "trial.h5").exists()
    assert [row["rate"] for row in drover.table() if row["status"] == "done"] == ["0.5"]


def test_a_damaged_description_is_refused(drover, program):
    drover("run", experiment(drover, seeds=1))
    with h5py.File(drover.folder / "trial.h5", "r+") as file:
        assert file.attrs["format_version"] == 2
        description = json.loads(file.attrs["study_description"])
        assert description["may_vary"]
        description["parameters"][0]["default"] = "0.6"
        file.attrs["study_description"] = json.dumps(description)
    assert "description of its study" in drover("export", "trial.h5", status=2).stderr


def test_params_lists_a_users_study(drover, program):
    listing = drover("params", experiment(drover)).stdout
    assert "rate: 0.5" in listing
    assert "score" in listing
