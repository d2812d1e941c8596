"""Times Drover's crowd and JuPedSim's on one core, in alternating runs from the same starts.

Both take steps of 0.01 s with the Collision-Free Speed model's defaults, and route everybody to an
exit. Setting up is not timed. Run it with a Python that has JuPedSim (pip install jupedsim), after
`meson compile -C build validate-building`.
"""

import argparse
import math
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import jupedsim

PROGRAM = Path(__file__).parents[2] / "build/tools/validate-building"


@dataclass
class Scenario:
    people: int
    steps: int
    plan: str
    exit: list[float]  # left, bottom, right, top


@dataclass
class DroverRun:
    rate: float  # agent-steps per CPU second
    memory: float  # bytes
    set_up: float  # seconds
    starts: list[tuple[float, float]]


def hall(people: int, steps: int) -> Scenario:
    """A square with one person on each square metre, and a corridor of 2 by 3 m to the exit."""
    side = round(math.sqrt(people), 1)
    low, high, end = side / 2 - 1, side / 2 + 1, side + 3
    door = [(side, low), (end, low), (end, high), (side, high)]
    corners = [(0, 0), (side, 0), *door, (side, side), (0, side), (0, 0)]
    plan = "POLYGON ((" + ", ".join(f"{x:g} {y:g}" for x, y in corners) + "))"
    return Scenario(people, steps, plan, [end - 0.5, low, end, high])


def run_drover(scenario: Scenario) -> DroverRun:
    arguments = [scenario.plan, [scenario.exit], scenario.people, scenario.steps]
    command = [str(PROGRAM), "speed", *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = [[float(word) for word in line.split()] for line in output.splitlines()]
    rate, memory, set_up = rows[0]
    return DroverRun(rate, memory, set_up, [(x, y) for x, y in rows[1:]])


def run_jupedsim(scenario: Scenario, starts: list[tuple[float, float]]) -> float:
    """Returns the agent-steps per CPU second."""
    simulation = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(), geometry=scenario.plan, dt=0.01
    )
    left, bottom, right, top = scenario.exit
    stage = simulation.add_exit_stage([(left, bottom), (right, bottom), (right, top), (left, top)])
    journey = simulation.add_journey(jupedsim.JourneyDescription([stage]))
    for position in starts:
        simulation.add_agent(
            jupedsim.CollisionFreeSpeedModelAgentParameters(
                journey_id=journey, stage_id=stage, position=position
            )
        )
    agent_steps = 0
    began = time.process_time()
    for _ in range(scenario.steps // 10):
        agent_steps += 10 * simulation.agent_count()
        simulation.iterate(10)
    return agent_steps / (time.process_time() - began)


def compare(scenarios: list[Scenario], rounds: int) -> None:
    print(f"agent-steps per CPU second, medians of {rounds}; JuPedSim {jupedsim.__version__}")
    print(" people  steps      Drover  JuPedSim  ratio  least ratio")
    for scenario in scenarios:
        ours, theirs = [], []
        for _ in range(rounds):
            run = run_drover(scenario)
            ours.append(run.rate)
            theirs.append(run_jupedsim(scenario, run.starts))
        ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
        print(
            f"{scenario.people:7,} {scenario.steps:6,} {statistics.median(ours):11,.0f}"
            f" {statistics.median(theirs):9,.0f} {statistics.median(ratios):6.0f}"
            f" {min(ratios):12.0f}"
        )


def measure_growth(rounds: int) -> None:
    print("Drover alone, over 100 steps")
    print(" people  ns per agent-step  bytes per person  set-up/ms")
    sizes = [100, 1_000, 10_000, 100_000]
    runs = [[run_drover(hall(people, 100)) for people in sizes] for _ in range(rounds)]
    for people, repeats in zip(sizes, zip(*runs, strict=True), strict=True):
        rate = statistics.median(run.rate for run in repeats)
        set_up = statistics.median(run.set_up for run in repeats)
        memory = repeats[0].memory / people
        print(f"{people:7,} {1e9 / rate:18.0f} {memory:17,.0f} {1e3 * set_up:10.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--plan", type=Path, help="time 100 people on this WKT file instead")
    parser.add_argument("--exit", type=float, nargs=4, metavar=("LEFT", "BOTTOM", "RIGHT", "TOP"))
    options = parser.parse_args()
    if (options.plan is None) != (options.exit is None):
        parser.error("--plan and --exit go together")
    if options.plan:
        compare([Scenario(100, 1000, options.plan.read_text(), options.exit)], options.rounds)
    else:
        compare([hall(60, 2000), hall(1_000, 1000), hall(10_000, 100)], options.rounds)
        measure_growth(options.rounds)


if __name__ == "__main__":
    main()
