"""Writes rliable.json: what rliable and statsmodels say of some samples of the toy study.

The tests read that file, so they need neither package. To write it again:

    pip install rliable 'pandas<3'
    PYTHONPATH=tests python tests/stats/rliable_values.py build/tests/drover-toy
"""

import json
import sys
import tempfile
from importlib.metadata import version
from itertools import combinations
from pathlib import Path

import numpy as np
from rliable import library, metrics
from scipy import stats
from statsmodels.stats.multitest import multipletests
from support.program import Program

EXPERIMENT = {"seeds": 21, "parameters": {"episodes": 1}, "grid": {"gain": [1, 1.1, 1.3]}}
METRICS = ["score", "eval_length_mean"]  # the second has ties, and lower is better


def estimate(scores, statistic):
    value, interval = library.get_interval_estimates({"": scores}, statistic, reps=5000)
    return [float(number) for number in (*np.ravel(value[""]), *np.ravel(interval[""]))]


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Program(Path(sys.argv[1]).resolve(), folder) as toy,
    ):
        toy("run", toy.experiment(**EXPERIMENT), "--workers", 1)
        rows = toy.table()
    np.random.seed(1)
    samples, iqms, improvements, p = [], [], [], []
    for metric in METRICS:
        scores = np.array([float(row[metric]) for row in rows]).reshape(3, -1, 1)
        samples += scores[:, :, 0].tolist()
        iqms += [estimate(each, metrics.aggregate_iqm) for each in scores]
        for b, a in combinations(scores if metric == "score" else -scores, 2):
            improvements.append(estimate((a, b), metrics.probability_of_improvement))
            p.append(stats.ttest_ind(a[:, 0], b[:, 0], equal_var=False).pvalue)
    values = {
        "versions": {name: version(name) for name in ("rliable", "statsmodels")},
        "experiment": EXPERIMENT,
        "samples": samples,
        "iqm": iqms,
        "improvement": improvements,
        "p_holm": multipletests(p, method="holm")[1].tolist(),
    }
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in values.items())
    Path(__file__).with_name("rliable.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
