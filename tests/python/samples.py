"""Small experiments that these tests share."""

HOSTILE = """=1+1 </title><script>alert("x")</script> 'q' $\\frac{a}$ 100% & {#_}"""
BRIEF_TRAINING = {
    "total_timesteps": 1536,
    "num_steps": 128,
    "num_minibatches": 2,
    "update_epochs": 1,
    "num_hidden": 8,
    "max_steps": 100,
    "eval_episodes": 3,
}
ROOM = {"leaders": 2, "walls": [[-1, 0.3, 0.4, 0.3]], "exits": [[0, -1], [1, 0.8]]}


def archive(program, study="evacuation", name="trial", status=0, **keys):
    """Runs an experiment into trial.h5, and returns its path."""
    file = program.experiment("trial", study, **keys)
    text = (program.folder / file).read_text()
    quoted = "'" + name.replace("'", "''") + "'"
    (program.folder / file).write_text(text.replace('"trial"', quoted, 1))
    program("run", file, "-o", "trial.h5", "--workers", 1, status=status)
    return program.folder / "trial.h5"
