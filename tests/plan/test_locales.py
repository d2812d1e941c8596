"""An untidy experiment gives the clean one's plan, whatever the user's locale."""

import os
import subprocess

import pytest

CLEAN = """\
name: büyük oda 実験
study: evacuation
seeds: [3]
parameters:
  total_timesteps: 25000000
  noise: 0.25
  follower_reward: true
  architecture: pointer
  walls: [[-0.5, 0.5, 0.5, 0.5]]
grid:
  enslaving: [0.5, 1]
  pedestrians: [15]
"""
# In Turkish, the lower case of I is not i.
UNTIDY = """\
---
name: "büyük oda 実験"
study: EVACUATION
seeds: ["3"]
x-shared: &shared {total_timesteps: 25_000_000, noise: "0.25"}
parameters:
  <<: *shared
  follower_reward: On
  architecture: POINTER
  walls: [−0.5, 5e-1, .5, +0.5]
grid:
  enslaving: [0.5,1]
  pedestrians: 1.5e1
""".replace("\n", "\r\n")


@pytest.fixture(params=["C", "de_DE.ISO-8859-1", "tr_TR.ISO-8859-9"])
def locale(request, tmp_path):
    name = request.param
    variables = {"LC_ALL": name, "LOCPATH": str(tmp_path)}
    if name != "C":
        language, code_page = name.split(".")
        words = ["localedef", "-i", language, "-f", code_page, tmp_path / name]
        if subprocess.run(words, capture_output=True).returncode != 0:
            pytest.skip("the system has no sources of locales")
        point = subprocess.check_output(["locale", "decimal_point"], env=os.environ | variables)
        assert point == b",\n"
    return variables


def test_an_untidy_file_gives_the_clean_plan(drover, locale):
    (drover.folder / "clean.yaml").write_bytes(CLEAN.encode())
    expected = drover("plan", "clean.yaml", env={"LC_ALL": "C.UTF-8"}).stdout
    assert "noise=0.25" in expected and "enslaving=0.5" in expected
    path = drover.folder / "мои опыты" / "oda 1.yaml"
    path.parent.mkdir()
    with_latin_1 = UNTIDY.encode() + "# größer\r\n".encode("latin-1")
    for saved in (UNTIDY.encode("utf-8-sig"), UNTIDY.encode("utf-16"), with_latin_1):
        path.write_bytes(saved)
        assert drover("plan", path, env=locale).stdout == expected

    path.write_bytes(CLEAN.replace("0.25", "0,25").encode())
    refusal = drover("plan", path, env=locale, status=2).stderr
    assert "oda 1.yaml:6: noise: '0,25' has a comma" in refusal
