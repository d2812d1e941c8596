"""drover check names each of the usual mistakes, and finds none in the examples.

A mistake that shows only in a run fails that run alone.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[3]
# A correct environment, with places for mistakes. A later field of the table replaces an earlier.
TEMPLATE = """
#include <drover/environment.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>
typedef struct { double x; double *pointer; } State;
@top@
static void begin(DroverEpisode *e) {
    State *s = e->state;
    e->observation[0] = s->x = e->uniform(e, -1, 1);
    @reset@;
}
static void move(DroverEpisode *e) {
    State *s = e->state;
    e->observation[0] = s->x += 0.1 * e->action[0] + 0.01 * e->normal(e);
    e->reward = -fabs(s->x);
    @step@;
}
const DroverEnvironment drover_environment = {
    .version = DROVER_ENVIRONMENT_VERSION, .name = "mine", .state_size = sizeof(State),
    .observation_size = 1, .action_size = 1, .max_steps = 20, .reset = begin, .step = move,
    @table@
};
"""


@pytest.fixture(autouse=True)
def plain_crashes(monkeypatch):
    """The sanitizer would turn a crash into an exit status."""
    options = os.environ.get("ASAN_OPTIONS", "")
    monkeypatch.setenv("ASAN_OPTIONS", f"{options}:handle_segv=0:handle_sigbus=0:handle_abort=0")


def compile_library(source, library, *flags):
    words = ["cc", "-shared", "-fPIC", f"-I{SOURCE / 'include'}", source, "-o", library, *flags]
    return subprocess.run(words, capture_output=True, text=True)


def build(program, **places):
    text = TEMPLATE
    for place in ("top", "reset", "step", "table"):
        text = text.replace(f"@{place}@", places.get(place, ""))
    (program.folder / "mine.c").write_text(text)
    done = compile_library(program.folder / "mine.c", program.folder / "mine.so")
    assert done.returncode == 0, done.stderr


def verdicts(job):
    return [line.split()[0] for line in job.stdout.splitlines()[1:]]


@pytest.mark.parametrize("name", ["cart_pole", "pendulum", "usher"])
def test_an_example_is_short_and_has_no_mistake(drover, name):
    source = SOURCE / f"examples/environments/{name}.c"
    assert len(source.read_text().splitlines()) < 150
    flags = ["-O2", "-Wall", "-Wextra", "-Werror"]
    done = compile_library(source, drover.folder / f"{name}.so", *flags)
    assert done.returncode == 0, done.stderr
    assert verdicts(drover("check", f"{name}.so")) == ["ok"] * 5
    assert (
        "10 runs" in drover("plan", shutil.copy(source.with_suffix(".yaml"), drover.folder)).stdout
    )


def test_the_template_has_no_mistake(drover):
    build(drover)
    assert verdicts(drover("check", "mine.so")) == ["ok"] * 5


MISTAKES = {
    "outside, in the static or global variable `count`": {
        "top": "static int count;",
        "step": "count++",
    },
    "played beside it": {
        "top": "static _Thread_local double last;",
        "reset": "last = s->x",
        "step": "e->reward += last",
    },
    "randomness of its own (rand)": {"step": "e->reward += rand() % 2"},
    "the same seed and actions gave another episode": {
        "step": "struct timespec t; timespec_get(&t, TIME_UTC); e->reward += t.tv_nsec"
    },
    "holds a pointer, at byte 8": {"reset": "s->pointer = malloc(8)"},
    "in `reset`: observation[0] is NaN": {"reset": "e->observation[0] = NAN"},
    "in step 1 of an episode: the reward is infinite": {"step": "e->reward = 1 / e->action[0]"},
    "observation[0] is too large": {"step": "e->observation[0] = 1e200"},
    "the result 'gain' is NaN": {"step": "e->results[0] = NAN", "table": '.results = {{"gain"}}'},
    "past the 4 bytes of `state_size`": {"table": ".state_size = 4"},
    "past the 1 numbers of `observation_size`": {"step": "e->observation[1] = 0"},
    "more results than the 0": {"step": "e->results[0] = 1"},
    "crashes in `step`, with signal 11": {"step": "*s->pointer = 1"},
    "ends the process in `reset`, with exit status 0": {"reset": "exit(0)"},
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(drover, message):
    build(drover, **MISTAKES[message])
    lines = drover("check", "mine.so", status=2).stdout.splitlines()
    assert any(line.startswith("mistake") and message in line for line in lines), lines


def test_a_hang_is_named(drover):
    build(drover, step="for (;;) {}")
    assert "hangs in `step`" in drover("check", "mine.so", "--time-limit=1", status=2).stdout


NOTES = {
    "it calls sinf of the C library": {"step": "e->reward += sinf(s->x)"},
    "it calls getenv": {"step": 'e->reward += !getenv("X")'},
    "the reward was 0": {"step": "e->reward = 0"},
    "the result 'gain' was 0": {"table": '.results = {{"gain"}}'},
    "1 of the 2 observations never changed": {"table": ".observation_size = 2"},
    "done after one step": {"step": "e->done = true"},
    "`step` never changed": {"step": "e->observation[0] = 1", "reset": "e->observation[0] = 1"},
    "should read `choice`": {"table": ".action_size = 0, .action_choices = 3"},
    "the first episode sets": {"top": "static int ready;", "reset": "ready = 1"},
    "set `step_seconds`": {
        "step": "for (clock_t t = clock(); clock() - t < CLOCKS_PER_SEC / 2000;) {}",
        "table": ".max_steps = 2",
    },
}


@pytest.mark.parametrize("message", NOTES)
def test_what_may_be_meant_is_noted(drover, message):
    build(drover, **NOTES[message])
    lines = drover("check", "mine.so").stdout.splitlines()
    assert any(line.startswith("note") and message in line for line in lines), lines


REFUSALS = {
    "built with version 2 of drover/environment.h": {"table": ".version = 2"},
    "must start with '.version": {"table": ".version = 0"},
    "does not define": {"top": "#define drover_environment other"},
    "undefined symbol: absent": {"top": "void absent(void);", "step": "absent()"},
    "crashes while it is loaded": {
        "top": "__attribute__((constructor)) static void early(void) { abort(); }"
    },
    "crashes while its table is read": {"table": ".name = (char *)8"},
    "crashes in `configure`": {"table": ".configure = (void *)8"},
    "has no `step`": {"table": ".step = NULL"},
    "declare yours `static`": {"top": "void sync(DroverEpisode *e) {}", "table": ".step = sync"},
    "they are 17 and 0": {"table": ".action_size = 17"},
    "they are 1 and 2": {"table": ".action_choices = 2"},
    "`observation_size` is -1": {"table": ".observation_size = -1"},
    "the limit is 1024 MiB": {"table": ".state_size = -1"},
    "`max_steps` is 0": {"table": ".max_steps = 0"},
    "needs a name": {"table": ".name = NULL"},
    "'evacuation' needs another name": {"table": '.name = "evacuation"'},
    "`help` must be one line": {"table": r'.help = "a\nb"'},
    "finite range around": {"table": '.parameters = {{"a", DROVER_REAL, 0, 1, 2}}'},
    "needs a whole default": {"table": '.parameters = {{"a", DROVER_INTEGER, 0.5, 0, 2}}'},
    "entry 0 of `parameters`": {"table": '.parameters = {[1] = {"a"}}'},
    "'gamma' needs another name": {"table": '.parameters = {{"gamma"}}'},
    "'a' is declared twice": {"table": '.parameters = {{"a"}, {"a"}}'},
    "'a/b' needs another name": {"table": '.results = {{"a/b"}}'},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_bad_library_is_refused(drover, message):
    build(drover, **REFUSALS[message])
    assert message in drover("check", "mine.so", status=2).stderr


def test_other_files_are_refused(drover):
    build(drover)
    (drover.folder / "short.so").write_bytes((drover.folder / "mine.so").read_bytes()[:3000])
    assert "short.so: " in drover("check", "short.so", status=2).stderr
    assert "not a shared library" in drover("check", "mine.c", status=2).stderr
    assert "not a shared library" in drover("check", ".", status=2).stderr
    assert "No such file" in drover("check", "libm.so.6", status=2).stderr


def test_fast_math_does_not_compile(drover):
    build(drover)
    done = compile_library(drover.folder / "mine.c", drover.folder / "mine.so", "-Ofast")
    assert "other results on other processors" in done.stderr


def test_set_tries_other_parameters(drover):
    table = '.parameters = {{"scale", DROVER_REAL, 1, 0, 1}}'
    build(drover, table=table, step="e->reward /= e->parameters[0]")
    drover("check", "mine.so")
    assert "reward is infinite" in drover("check", "mine.so", "--set=scale=0", status=2).stdout


def test_configure_may_crash_for_some_values_only(drover):
    top = "static const char *sizes(DroverEnvironment *copy, const double *values) {"
    top += "if (values[0] > 0) abort(); return NULL; }"
    build(drover, top=top, table='.configure = sizes, .parameters = {{"n", DROVER_REAL, 0, 0, 1}}')
    assert "crashes in `configure`" in drover("check", "mine.so", "--set=n=1", status=2).stderr


def test_a_run_without_tensors_has_no_policy_file(drover):
    study = {"command": ["echo", '{"score": 1}'], "results": {"score": "higher_is_better"}}
    drover("run", drover.experiment(study=study, seeds=1), "--workers=1")
    assert "stores no policy" in drover("policy", "trial.h5", status=2).stderr


def run_grid(program, **places):
    """Runs the environment briefly with `bad` at 0 and at 1, and returns the two rows."""
    build(program, table='.parameters = {{"bad", DROVER_INTEGER, 0, 0, 1}}', **places)
    brief = {"total_timesteps": 64, "num_envs": 2, "num_steps": 32, "eval_episodes": 2}
    name = program.experiment(study="./mine.so", seeds=1, parameters=brief, grid={"bad": [0, 1]})
    program("run", name, "--workers=1", status=1)
    return program.table()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("e->reward = NAN", "in step 8 of an episode: the reward is NaN"),
        ("e->observation[1] = 0", "writes past the 1 numbers"),
        ("*s->pointer = 1", "signal 11"),
    ],
)
def test_a_mistake_in_training_fails_that_run_alone(drover, mistake, message):
    rows = run_grid(drover, step=f"if (e->parameters[0] && e->steps == 7) {mistake}")
    assert [row["status"] for row in rows] == ["done", "failed"]
    assert message in drover("status", "trial.h5", status=None).stdout
