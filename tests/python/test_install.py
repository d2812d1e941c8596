"""The package and the C library, installed as users do it, run the docs' code and examples/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from samples import BRIEF_TRAINING, archive

SOURCE = Path(__file__).parents[2]


def run(*words, cwd=None, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (SOURCE / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def sweep(module_drover):
    """The README's sweep, with less training."""
    path = archive(module_drover, seeds=4, parameters=BRIEF_TRAINING, grid={"alpha": [1, 3]})
    return path.rename(path.with_name("sweep.h5"))


def commit_source(folder):
    """The files as they are now, committed or not. Returns pip's address for them."""
    for name in ("src", "include", "python", "docs"):
        shutil.copytree(SOURCE / name, folder / name)
    for name in ("pyproject.toml", "meson.build", "meson_options.txt", "LICENSE"):
        shutil.copy(SOURCE / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *words)
    return f"git+{folder.as_uri()}@{run(*git, 'rev-parse', 'HEAD').strip()}"


@pytest.mark.skipif(bool(os.environ.get("DROVER_SANITIZE")), reason="pip makes its own build")
def test_pip_installs_from_git_and_from_a_wheel(sweep, module_drover, tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps"]
    pip += ["--disable-pip-version-check", "--cache-dir", tmp_path / "cache", "--target"]
    from_source = ["--no-build-isolation", "--check-build-dependencies"]
    # Optimising the kernels would take most of this suite's time.
    from_source.append("--config-settings=setup-args=-Doptimization=0")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    address = commit_source(tmp_path / "source")
    run(*pip, tmp_path / "git", *from_source, address, PATH=path, PIP_NO_CACHE_DIR="")
    # pip keeps the wheel that it has built from a commit.
    (wheel,) = (tmp_path / "cache").rglob("*.whl")
    run(*pip, tmp_path / "wheel", wheel)
    shutil.rmtree(tmp_path / "source")
    for target in (tmp_path / "git", tmp_path / "wheel"):
        only_this = {"PYTHONPATH": target, "DROVER_LIBRARY": ""}
        # Each block must stand alone.
        script = "".join(f"exec({block!r}, {{}})\n" for block in blocks("python.md", "python"))
        script += "import drover; print(drover.__file__)"
        assert str(target) in run(sys.executable, "-c", script, cwd=sweep.parent, **only_this)
        assert (target / "drover/py.typed").exists()
        assert not re.search("mpi|hdf5|yaml", run("ldd", target / "drover/libdrover.so"))
    module_drover("replay", sweep, "-o", "page.html", env=only_this)


def test_the_scripts_install_what_the_package_declares():
    declared = re.search(r"dependencies = \[(.*?)\]", (SOURCE / "pyproject.toml").read_text(), re.S)
    lines = (SOURCE / "tools/requirements-python.txt").read_text().splitlines()
    assert re.findall('"(.*)"', declared[1]) == [line for line in lines if line[0] != "#"]


def test_the_c_examples_build_with_pkg_config_and_run(sweep, module_drover, tmp_path):
    build = os.environ.get("DROVER_BUILD_DIR", SOURCE / "build")
    only_code = ["--no-rebuild", "--tags", "runtime,devel"]
    run("meson", "install", "-C", build, *only_code, "--destdir", tmp_path / "root")
    (description,) = (tmp_path / "root").rglob("drover.pc")
    places = {"PKG_CONFIG_PATH": description.parent, "PKG_CONFIG_SYSROOT_DIR": tmp_path / "root"}
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "drover", **places))
    flags += ["-Wall", "-Wextra", "-Werror", *os.environ.get("DROVER_SANITIZE", "").split()]
    for name in ("own_rule", "play_policy"):
        source = SOURCE / f"examples/c/{name}.c"
        run("cc", "-std=c99", source, "-o", name, *flags, "-lm", cwd=tmp_path)
    place = {"cwd": tmp_path, "LD_LIBRARY_PATH": description.parents[1]}
    (session,) = blocks("c-api.md", "console")
    assert run("./own_rule", **place) == session.partition("$ ./own_rule\n")[2]
    module_drover("policy", sweep, "--where", "seed=1", "-o", tmp_path / "leader.policy")
    printed = run("./play_policy", "leader.policy", **place)
    episode = module_drover.table(sweep, "episodes")[0]
    assert printed == f"{episode['escaped']} escaped in {episode['length']} steps\n"
    library = description.parents[1] / "libdrover.so"
    names = [line.split()[-1] for line in run("nm", "-D", "--defined-only", library).splitlines()]
    assert all(name.startswith(("drover_", "_")) for name in names)


def python_example(name, folder):
    return run(
        sys.executable, "-Werror::UserWarning", SOURCE / "examples/python" / name, cwd=folder
    )


def test_the_example_of_an_archive_prints_its_means_and_draws(sweep, module_drover):
    rows = module_drover.table(sweep)
    lines = python_example("plot_curves.py", sweep.parent).splitlines()
    for alpha, line in zip("13", lines, strict=True):
        mean = sum(float(row["eval_length_mean"]) for row in rows if row["alpha"] == alpha) / 4
        assert line == f"alpha {alpha}: episodes last {mean:.1f} steps"
    with Image.open(sweep.with_name("curves.png")) as image:
        colours = {colour for _, colour in image.convert("RGB").getcolors(2**24)}
    assert {(31, 119, 180), (255, 127, 14)} < colours  # of matplotlib's first two lines


def test_the_example_of_an_environment_empties_the_room(tmp_path):
    assert re.fullmatch(
        r"20 escaped in \d+ steps\n", python_example("step_environment.py", tmp_path)
    )


def test_the_example_of_a_copy_foretells_the_end(tmp_path):
    printed = python_example("look_ahead.py", tmp_path)
    foretold, intercept, played = map(int, re.findall(r"needs (\d+) more", printed))
    assert intercept < foretold == played


def test_every_example_is_listed_and_run():
    for path in (SOURCE / "examples").glob("*/*.*"):
        assert f"({path.parent.name}/{path.name})" in (SOURCE / "examples/README.md").read_text()
        # The examples of users' own studies are run by the tests of those studies.
        if path.parent.name in ("c", "python"):
            assert f'"{path.stem}' in Path(__file__).read_text()
