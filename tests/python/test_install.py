"""The package and the C library, installed as users do it, run the examples in the docs."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import BRIEF_TRAINING, archive

SOURCE = Path(__file__).parents[2]


def run(*words, cwd=None, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def examples(page, language):
    text = (SOURCE / "docs" / page).read_text()
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def sweep(module_drover):
    grid = {"alpha": [1, 2], "pedestrians": [15, 60]}
    path = archive(module_drover, seeds=2, parameters=BRIEF_TRAINING, grid=grid)
    return path.rename(path.with_name("sweep.h5"))


def commit_source(folder):
    """The files as they are now, committed or not. Returns pip's address for them."""
    for name in ("src", "include", "tools/python", "docs"):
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
        script = examples("python.md", "python") + "print(drover.__file__)"
        assert str(target) in run(sys.executable, "-c", script, cwd=sweep.parent, **only_this)
        assert (target / "drover/py.typed").exists()
        assert not re.search("mpi|hdf5|yaml", run("ldd", target / "drover/libdrover.so"))
    module_drover("replay", sweep, "-o", "page.html", env=only_this)


def test_the_scripts_install_what_the_package_declares():
    declared = re.search(r"dependencies = \[(.*?)\]", (SOURCE / "pyproject.toml").read_text(), re.S)
    lines = (SOURCE / "tools/requirements-python.txt").read_text().splitlines()
    assert re.findall('"(.*)"', declared[1]) == [line for line in lines if line[0] != "#"]


def test_a_c_program_builds_with_pkg_config(sweep, module_drover, tmp_path):
    build = os.environ.get("DROVER_BUILD_DIR", SOURCE / "build")
    only_code = ["--no-rebuild", "--tags", "runtime,devel"]
    run("meson", "install", "-C", build, *only_code, "--destdir", tmp_path / "root")
    (description,) = (tmp_path / "root").rglob("drover.pc")
    places = {"PKG_CONFIG_PATH": description.parent, "PKG_CONFIG_SYSROOT_DIR": tmp_path / "root"}
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "drover", **places))
    flags += ["-Wall", "-Wextra", "-Werror", *os.environ.get("DROVER_SANITIZE", "").split()]
    (tmp_path / "lead.c").write_text(examples("c-api.md", "c"))
    run("cc", "-std=c99", "lead.c", "-o", "lead", *flags, cwd=tmp_path)
    module_drover("policy", sweep, "--where", "seed=1", "-o", tmp_path / "leader.policy")
    printed = run("./lead", cwd=tmp_path, LD_LIBRARY_PATH=description.parents[1])
    episode = module_drover.table(sweep, "episodes")[0]
    assert printed == f"{episode['escaped']} escaped in {episode['length']} steps\n"
    library = description.parents[1] / "libdrover.so"
    names = [line.split()[-1] for line in run("nm", "-D", "--defined-only", library).splitlines()]
    assert all(name.startswith(("drover_", "_")) for name in names)
