"""The scripts that `drover submit` writes. tests/slurm runs them."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parent.parent.parent
HOUR_EACH = {"steps": 360, "pause": 10}
NO_SBATCH = ["env", "PATH=/nonexistent"]


def request(program, *arguments):
    script = program("submit", "--dry-run", *arguments).stdout
    return dict(re.findall(r"^#SBATCH --([\w-]+)=?(.*)", script, re.MULTILINE))


def test_the_request_is_sized_from_the_plan(toy):
    asked = request(toy, toy.experiment(seeds=12, parameters=HOUR_EACH))
    assert (asked["ntasks"], asked["time"], asked["time-min"]) == ("13", "02:06:00", "00:30:00")
    assert asked["signal"] == "B:USR1@180" and "requeue" in asked
    assert asked["open-mode"] == "append" and "mem-per-cpu" not in asked
    assert request(toy, "trial.yaml", "--tasks", 4)["time"] == "09:26:00"
    assert request(toy, "trial.yaml", "--set", "ballast=1e9")["mem-per-cpu"] == "3201M"
    assert os.listdir(toy.folder) == ["trial.yaml"]


def test_options_become_directives(toy):
    options = ["-N", 3, "-n", 40, "-t", "1.5d", "-p", "long", "-A", "crowds", "--threads", 4]
    asked = request(toy, toy.experiment(), *options, "--", "--qos=low", "--mail-type=END")
    wanted = {"nodes": "3", "ntasks": "40", "time": "1-12:00:00", "partition": "long"}
    wanted |= {"account": "crowds", "cpus-per-task": "4", "qos": "low", "mail-type": "END"}
    assert wanted.items() <= asked.items() and "exclusive" not in asked
    assert "exclusive" in request(toy, "trial.yaml", "--nodes", 2)


def test_what_is_done_is_not_asked_for(toy):
    path = toy.experiment(seeds=3, parameters={"trouble": "nan", "trouble_seed": 2})
    toy("run", path, "--workers", 1, status=1)
    assert "2 of 5 runs" in toy("submit", path, "--set", "seeds=5", "--dry-run").stderr
    assert "1 of 3 runs" in toy("submit", path, "--retry-failed", "--dry-run").stderr
    assert "nothing to submit" in toy("submit", path, before=NO_SBATCH).stderr


def test_text_stays_text(toy):
    text = "a b'c\"d $(touch x) `touch y`\n#SBATCH --bad *"
    script = toy(
        "submit", toy.experiment(), "--dry-run", "-o", text, "--set", f"name={text}"
    ).stdout
    words = shlex.split(script[script.rindex("\nrun_experiment ") :])
    assert words == ["run_experiment", "./trial.yaml", f"--output={text}", f"--set=name={text}"]
    assert "\n#SBATCH --bad" not in script.partition("\n\n")[0]
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize(
    "arguments, complaint",
    [
        (["--partition", "a\n#SBATCH --bad"], "cannot hold a line break"),
        (["--nodes", 4, "--tasks", 2], "4 nodes need at least as many tasks"),
        (["--time", "soon"], "'soon' is not a span of time"),
        (["--launcher", "ssh"], "srun"),
        (["--site", "missing.sh"], "missing.sh"),
        (["--set", "gian=1"], "did you mean 'gain'"),
        (["other.yaml"], "options for sbatch follow '--'"),
    ],
)
def test_bad_input_is_refused(toy, arguments, complaint):
    job = toy("submit", toy.experiment(), "--dry-run", *arguments, status=2)
    assert complaint in job.stderr and not job.stdout


def test_an_output_that_cannot_work_costs_no_wait_in_the_queue(toy):
    job = toy("submit", toy.experiment(), "-o", "missing/out.h5", before=NO_SBATCH, status=1)
    assert "choose an output in a folder that exists" in job.stderr
    job = toy("submit", "trial.yaml", "-o", "trial.yaml", before=NO_SBATCH, status=2)
    assert "not a Drover archive" in job.stderr
    assert (
        "there is no sbatch here" in toy("submit", "trial.yaml", before=NO_SBATCH, status=1).stderr
    )


def test_each_shipped_script_runs_the_experiment_of_its_name():
    scripts = sorted(SOURCE.glob("jobs/*.sbatch"))
    assert scripts
    for script in scripts:
        experiment = f"experiments/{script.stem}.yaml"
        assert f"\nrun_experiment {experiment} " in script.read_text()
