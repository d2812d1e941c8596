"""Every format of `drover summary` has the same numbers, and users' text stays text."""

import csv
import io
import json
import re
import shutil
import subprocess

import h5py
import pytest
from pytest import approx

NAME = "=1+1, <script>\"a\" 'b' $x_1$ 5% #{c} & [d](e) *f* \\input ~^| --é"
OPTIONS = ["--compare", "gain", "--reach", "position>=6"]


@pytest.fixture(scope="module")
def toy(module_toy):
    trouble = {"trouble": "nan", "trouble_seed": 6}
    path = module_toy.experiment(seeds=6, parameters=trouble, grid={"gain": [-1, 1, 100]})
    module_toy("run", path, "-o", "trial.h5", "--set", f"name={NAME}", "--workers", 1, status=1)
    return module_toy


def show(toy, form, *options):
    return toy("summary", "trial.h5", "--format", form, *options).stdout


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize(("table", "options"), [("statistics", []), ("comparisons", OPTIONS)])
def test_csv_and_json_are_equal_and_no_formula(toy, table, options):
    data = json.loads(show(toy, "json", *options), parse_constant=pytest.fail)
    assert data["experiment"] == NAME
    for row, record in zip(read_csv(show(toy, "csv", *options)), data[table], strict=True):
        assert row.pop("experiment") == "'" + NAME
        assert list(row) == list(record)
        for name, value in record.items():
            assert row[name] == "" if value is None else type(value)(row[name]) == value


@pytest.mark.parametrize("form", ["table", "csv", "json", "markdown", "latex"])
def test_failed_runs_are_never_dropped_silently(toy, form):
    job = toy("summary", "trial.h5", "--format", form)
    assert "3 of 18 runs failed" in (job.stderr if form == "csv" else job.stdout)


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_people_get_the_mean_to_two_digits_of_its_error(toy, form):
    shown = re.findall(r"(-?[\d.]+) (?:±|\\pm) ([\d.]+)", show(toy, form))
    rows = json.loads(show(toy, "json"))["statistics"]
    for (mean, error), row in zip(shown, rows, strict=True):
        assert float(mean) == approx(row["mean"], abs=row["standard_error"] / 20)
        assert float(error) == approx(row["standard_error"], rel=0.05)
        assert len(error.replace(".", "").lstrip("0")) == 2


def test_markdown_has_no_markup_but_its_own(toy):
    text = show(toy, "markdown", *OPTIONS)
    title = text.splitlines()[0].removeprefix("### ")
    assert not re.search(r"[<>$*\[\]#|~\\`]", re.sub(r"\\.|&#\d+;", "", title))
    plain = re.sub(r"\\(.)|&#(\d+);", lambda match: match[1] or chr(int(match[2])), title)
    assert plain.startswith(NAME)
    tables = [block.splitlines() for block in text.split("\n\n") if block.startswith("|")]
    assert len(tables) == 3 and all(len({line.count("|") for line in rows}) == 1 for rows in tables)


def test_latex_has_no_command_but_its_own(toy):
    title = show(toy, "latex").splitlines()[2]
    assert r"\textless{}script\textgreater{}" in title and r"\textbackslash{}input" in title
    assert r"\$x\_1\$ 5\% \#\{c\} \& {[}d{]}" in title


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles(toy):
    (toy.folder / "page.tex").write_text(
        "\\documentclass{article}\\usepackage{booktabs}\\begin{document}\n"
        f"{show(toy, 'latex', *OPTIONS)}\\end{{document}}\n"
    )
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    result = subprocess.run(words, cwd=toy.folder, capture_output=True, errors="replace")
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t="])
def test_a_message_is_no_formula_and_moves_no_cursor(toy, start):
    shutil.copy(toy.folder / "trial.h5", toy.folder / "odd.h5")
    with h5py.File(toy.folder / "odd.h5", "r+") as file:
        file["records/message"][5] = f'{start}A1,"x"\r\n\x1b[2J'
    assert toy.table("odd.h5")[5]["message"] == f'\'{start.expandtabs(1)}A1,"x"   [2J'
    assert "\x1b" not in toy("status", "odd.h5").stdout
