#!/usr/bin/env python3
"""Compares the race with Optuna and with random search, as docs/racing-method.md describes.

Each search is repeated with other seeds. The configuration that it chooses is judged on seeds that
no search has met. Results are appended to a file, and what is there is not measured again.
"""

import argparse
import json
import math
import random
import statistics
import subprocess
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import optuna
import yaml

HERE = Path(__file__).resolve().parent
DRIVER = HERE / "../../build/tests/race/decisions/race-benchmark"
SEEDS_PER_REPEAT = 10_000
FIRST_JUDGING_SEED = 10**9


@dataclass(frozen=True)
class Problem:
    sign: int  # 1 if a higher metric is better, otherwise -1
    judging_seeds: int
    whole_numbers: tuple[str, ...] = ()


PROBLEMS = {
    "evacuation": Problem(-1, 16, ("update_epochs",)),
    "school": Problem(1, 40, ("tile_width",)),
    "hartmann": Problem(1, 200),
}


@dataclass(frozen=True)
class Choice:
    settings: str  # "alpha=2 gamma=0.9"
    work: float  # in runs


@dataclass(frozen=True)
class Result:
    problem: str
    method: str
    repeat: int
    settings: str
    work: float
    value: float  # the mean on the judging seeds


class Search:
    """One repeat of a problem. Every method has the same ranges, runs and measure of work."""

    def __init__(self, driver: "subprocess.Popen[str]", name: str, repeat: int) -> None:
        self.driver, self.problem, self.repeat = driver, PROBLEMS[name], repeat
        path = HERE / f"{name}.yaml"
        experiment = yaml.safe_load(path.read_text())
        self.budget: float = experiment["race"]["budget"]
        self.ranges = {key: d for key, d in experiment["random"].items() if key != "samples"}
        self.first_seed = repeat * SEEDS_PER_REPEAT + 1
        seeds = f"seeds={self.first_seed}..{self.first_seed + 19}"
        answer = self.ask(f"load {path.name} {seeds} random.seed={repeat}")
        self.stage_work = [float(work) for work in answer.split()]
        self.last_stage = len(self.stage_work) - 1

    def ask(self, request: str) -> str:
        assert self.driver.stdin
        assert self.driver.stdout
        print(request, file=self.driver.stdin, flush=True)
        answer = self.driver.stdout.readline()
        if not answer:
            raise SystemExit(f"the driver gave no answer to: {request}")
        return answer.strip()

    def score(self, settings: str, seed: int, stage: int) -> float:
        """Higher is better, and a failure is worst."""
        value = float(self.ask(f"measure {seed} {stage} {settings}"))
        return self.problem.sign * value if math.isfinite(value) else -math.inf

    def suggest(self, trial: optuna.Trial) -> str:
        values: list[str] = []
        for name, distribution in self.ranges.items():
            [(kind, (low, high))] = distribution.items()
            suggest = (
                trial.suggest_int if name in self.problem.whole_numbers else trial.suggest_float
            )
            values.append(f"{name}={suggest(name, low, high, log=kind == 'log_uniform')}")
        return " ".join(values)

    def judge(self, settings: str) -> float:
        seeds = range(FIRST_JUDGING_SEED, FIRST_JUDGING_SEED + self.problem.judging_seeds)
        scores = [self.score(settings, seed, self.last_stage) for seed in seeds]
        return self.problem.sign * statistics.fmean(scores)


def race(search: Search) -> Choice:
    work, settings = search.ask("race").split(maxsplit=1)
    return Choice(settings, float(work))


def random_search(search: Search, factor: int) -> Choice:
    """Finishes one run of each sample, all with the same seed, as Drover does without a race."""
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(search.repeat))
    samples = [search.suggest(study.ask()) for _ in range(int(factor * search.budget))]
    best = max(samples, key=lambda s: search.score(s, search.first_seed, search.last_stage))
    return Choice(best, len(samples))


def tpe_with_hyperband(search: Search, seeds: int = 1, startup_trials: int = 10) -> Choice:
    """Prunes at the race's stages. The trial in which the budget runs out may finish."""
    study = optuna.create_study(
        study_name=f"repeat {search.repeat}",  # Hyperband's brackets depend on it
        direction="maximize",
        sampler=optuna.samplers.TPESampler(
            seed=search.repeat, n_startup_trials=startup_trials, multivariate=True
        ),
        pruner=optuna.pruners.HyperbandPruner(1, 3**search.last_stage, reduction_factor=3),
    )
    work = 0.0
    while work < search.budget:
        trial = study.ask()
        settings = search.suggest(trial)
        trial.set_user_attr("settings", settings)
        for stage, stage_work in enumerate(search.stage_work):
            score = statistics.fmean(
                search.score(settings, search.first_seed + i, stage) for i in range(seeds)
            )
            work += seeds * stage_work
            trial.report(score, 3**stage)
            if stage == search.last_stage:
                study.tell(trial, score)
            elif trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
    return Choice(study.best_trial.user_attrs["settings"], work)


METHODS: dict[str, Callable[[Search], Choice]] = {
    "race": race,
    "optuna": tpe_with_hyperband,
    "optuna-early": partial(tpe_with_hyperband, startup_trials=5),
    "optuna-2-seeds": partial(tpe_with_hyperband, seeds=2, startup_trials=5),
    "random-x5": partial(random_search, factor=5),
}


def mean_and_interval(values: list[float]) -> str:
    """The mean, and its 95% interval by the percentile bootstrap."""
    rng, values = random.Random(1), sorted(values)
    means = sorted(statistics.fmean(rng.choices(values, k=len(values))) for _ in range(10_000))
    digits = 1 if max(map(abs, values)) > 50 or means[-250] - means[250] > 3 else 2
    return (
        f"{statistics.fmean(values):.{digits}f} [{means[250]:.{digits}f}, {means[-250]:.{digits}f}]"
    )


def print_table(results: list[Result]) -> None:
    print("| problem | method | repeats | work | value of the choice | the race is better by |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, problem in PROBLEMS.items():
        raced = {r.repeat: r.value for r in results if (r.problem, r.method) == (name, "race")}
        for method in METHODS:
            own = [r for r in results if (r.problem, r.method) == (name, method)]
            if not own:
                continue
            gains = [problem.sign * (raced[r.repeat] - r.value) for r in own if r.repeat in raced]
            gain = mean_and_interval(gains) if gains and method != "race" else ""
            work = statistics.fmean(r.work for r in own)
            value = mean_and_interval([r.value for r in own])
            print(f"| {name} | {method} | {len(own)} | {work:.0f} | {value} | {gain} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--driver", type=Path, default=DRIVER)
    parser.add_argument("--output", type=Path, default=Path("race-benchmark.jsonl"))
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=list(METHODS))
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--first-repeat", type=int, default=1)
    options = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    lines = options.output.read_text().splitlines() if options.output.exists() else []
    results = [Result(**json.loads(line)) for line in lines]
    done = {(r.problem, r.method, r.repeat) for r in results}
    jobs = [
        (name, method, repeat)
        for repeat in range(options.first_repeat, options.first_repeat + options.repeats)
        for name in options.problems
        for method in options.methods
        if (name, method, repeat) not in done
    ]
    pipe = subprocess.PIPE
    command = [options.driver.resolve()]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=HERE) as driver:
        for name, method, repeat in jobs:
            search = Search(driver, name, repeat)
            choice = METHODS[method](search)
            value = search.judge(choice.settings)
            results.append(Result(name, method, repeat, choice.settings, choice.work, value))
            with options.output.open("a") as output:
                print(json.dumps(asdict(results[-1])), file=output)
    print_table(results)


if __name__ == "__main__":
    main()
