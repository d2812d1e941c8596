"""The pages' Python examples and terminal sessions run as they are written.

A `console` block is a session: commands after "$ ", each followed by what it prints. With
DROVER_REWRITE_DOCS=1, what the commands print replaces what the pages say.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import BRIEF_TRAINING, archive
from support.program import Program

SOURCE = Path(__file__).parents[2]
EXAMPLES = {
    str(page.relative_to(SOURCE)): "\n".join(blocks)
    for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/**/*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))
}
# Each of these starts in a copy of the folder that the tutorial leaves.
SEQUELS = ["experiments", "statistics", "archive", "changing-an-archive", "training-on", "racing"]

# A step is a file, whose name ends the paragraph before it, or a session.
STEP = re.compile(
    r"`(?P<name>[\w-]+\.(?:yaml|py|c))`:\n\n```(?:yaml|python|c)\n(?P<text>.*?)^```"
    r"|^```console\n(?P<session>.*?)^```",
    re.DOTALL | re.MULTILINE,
)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# Lines that appear only when a command is slow.
PROGRESS = re.compile(r"^(?:drover: +\d+%|Matplotlib is building the font cache).*\n", re.MULTILINE)
# What depends on the machine: times, speeds, memory, and the sizes of jobs.
MEASURES = re.compile(
    r"[\d.]+[kMG]? (?:\w+/s|core-hours?|[kMG]B|workers?|tasks?)\b"
    r"|(?:[\d.]+ (?:s|min|h)\b ?)+|\d+:\d\d:\d\d|(?<=--ntasks=)\d+|(?<=USR1@)\d+"
)
# A summary's tables that end in columns of times: the last heading, and how many columns.
TIME_COLUMNS = {"wall s per run": 2, "median s": 1}


def comparable(output):
    """The words of each line, without those that depend on the machine."""
    lines, times = [], 0
    for line in MEASURES.sub(" ? ", output).splitlines():
        words = line.split()
        lines.append(words[: len(words) - times])
        if not words:
            times = 0
        for heading, count in TIME_COLUMNS.items():
            if line.endswith(heading):
                times = count
    return lines


def type_in(program, command):
    """What the command prints on both streams. A comment gives any exit status but 0."""
    status = re.search(r"# exits with status (\d+)$", command)
    script = f'PATH=$(dirname "$0"):$PATH; exec 2>&1; {command}'
    job = program(before=["bash", "-c", script], status=None)
    assert job.returncode == (int(status[1]) if status else 0), f"{command}\n{job.stdout}"
    return PROGRESS.sub("", job.stdout)


def follow(program, name):
    """Does what the page says, and returns each command with its written and its real output."""
    page = SOURCE / f"docs/{name}.md"
    text = page.read_text()
    outputs = []

    def run_command(match):
        outputs.append((match[1], match[2], type_in(program, match[1])))
        return f"$ {match[1]}\n{outputs[-1][2]}"

    def take_step(step):
        if step["name"]:
            (program.folder / step["name"]).write_text(step["text"])
            return step[0]
        return f"```console\n{COMMAND.sub(run_command, step['session'])}```"

    rewritten = STEP.sub(take_step, text)
    assert 0 < len(outputs) == text.count("\n$ ")
    if os.environ.get("DROVER_REWRITE_DOCS") == "1":
        page.write_text(rewritten)
        return [(command, real, real) for command, _, real in outputs]
    return outputs


def assert_as_written(outputs):
    for command, written, real in outputs:
        assert comparable(real) == comparable(written), f"$ {command}\n{real}"


@pytest.fixture(scope="module")
def tutorial(module_drover, tmp_path_factory):
    with Program(module_drover.path, tmp_path_factory.mktemp("tutorial")) as program:
        yield program.folder, follow(program, "tutorial")


def test_the_tutorial_prints_what_its_page_says(tutorial):
    folder, outputs = tutorial
    assert_as_written(outputs)
    figures = re.findall(r"`([\w-]+\.pdf|index\.html)`", (SOURCE / "docs/tutorial.md").read_text())
    assert figures and set(figures) <= {path.name for path in (folder / "first-report").iterdir()}


@pytest.mark.parametrize("page", SEQUELS)
def test_a_sequel_prints_what_its_page_says(tutorial, drover, page):
    shutil.copytree(tutorial[0], drover.folder, dirs_exist_ok=True)
    assert_as_written(follow(drover, page))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder under which the program, its headers and drover.pc are installed."""
    root = tmp_path_factory.mktemp("root")
    build = os.environ.get("DROVER_BUILD_DIR", SOURCE / "build")
    only_code = ["--no-rebuild", "--tags", "runtime,devel"]
    words = ["meson", "install", "-C", build, *only_code, "--destdir", root]
    subprocess.run(words, check=True, capture_output=True)
    return root


@pytest.mark.parametrize("page", ["own-environment", "own-program"])
def test_a_guide_leads_from_an_empty_folder_to_a_report(installed, tmp_path, monkeypatch, page):
    (description,) = installed.rglob("drover.pc")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(description.parent))
    monkeypatch.setenv("PKG_CONFIG_SYSROOT_DIR", str(installed))
    (path,) = installed.rglob("bin/drover")
    with Program(path, tmp_path) as program:
        assert_as_written(follow(program, page))
    (report,) = tmp_path.glob("*-report/index.html")
    assert "<img" in report.read_text() or "<svg" in report.read_text()


def test_only_the_machine_may_change_an_output():
    written = (
        "drover: 8/8 done after 2 s, 3.1M steps/s\n"
        "leader  done  CPU s per run  wall s per run\nnone  4  0.01  0.14\n\nnone  546.6 ± 2.5\n"
    )
    for old, new in [("2 s", "1 min 5 s"), ("3.1M", "357k"), ("0.01  0.14", "10.2   11")]:
        assert comparable(written.replace(old, new)) == comparable(written)
    for old, new in [("8/8", "7/8"), ("none  4", "none  3"), ("546.6", "546.7"), ("2.5", "2.6")]:
        assert comparable(written.replace(old, new)) != comparable(written)


@pytest.fixture(scope="module")
def sweep(module_drover):
    """The grid of the README's sweep, trained briefly."""
    grid = {"alpha": [1, 3]}
    return archive(module_drover, seeds=2, parameters=BRIEF_TRAINING, grid=grid)


def test_the_examples_are_found():
    assert {"docs/archive.md", "docs/python.md"} <= set(EXAMPLES)


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_page_runs_from_top_to_bottom(sweep, tmp_path, page):
    (tmp_path / "sweep.h5").write_bytes(sweep.read_bytes())
    words = [sys.executable, "-c", EXAMPLES[page]]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
