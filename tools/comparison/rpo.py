"""RPO with the evacuation study's defaults, in eager PyTorch.

Only the first rollouts of a run are timed, so the learning rate is not annealed.
"""

import time
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from comparison.agent import Agent
from comparison.room import Floats, Room

ENVIRONMENTS, STEPS, MINIBATCH, EPOCHS = 3, 2048, 192, 10
LEARNING_RATE, GAMMA, LAMBDA, CLIP, RPO_ALPHA, VALUE_WEIGHT = 5e-4, 0.99, 0.95, 0.2, 0.5, 0.5
MAX_GRADIENT_NORM = 0.5


class Moments:
    def __init__(self, size: int) -> None:
        self.mean, self.variance, self.count = np.zeros(size), np.ones(size), 1e-4

    def add(self, sample: Floats | float) -> None:
        delta, count = sample - self.mean, self.count + 1
        self.mean += delta / count
        self.variance = (self.variance + delta**2 / count) * (self.count / count)
        self.count = count

    def deviation(self) -> Floats:
        return np.sqrt(self.variance + 1e-8)


class Environment:
    """A room that starts again by itself, with normalised observations and rewards."""

    def __init__(self, architecture: str, seed: int) -> None:
        self.room, self.architecture = Room(seed), architecture
        self.observations = Moments(self.room.observe(architecture).size)
        self.returns, self.running_return = Moments(1), 0.0
        self.observe()

    def observe(self) -> None:
        raw = self.room.observe(self.architecture)
        self.observations.add(raw)
        self.latest = ((raw - self.observations.mean) / self.observations.deviation()).clip(-1, 1)

    def step(self, action: Floats) -> tuple[float, bool]:
        reward, terminated, truncated = self.room.step(action.clip(-1, 1))
        self.observe()
        if terminated or truncated:
            self.room.reset()
            self.observe()
        self.running_return = self.running_return * GAMMA * (not terminated) + reward
        self.returns.add(self.running_return)
        scaled = reward / float(self.returns.deviation()[0])
        return min(max(scaled, -100), 100), terminated or truncated


class Batch(NamedTuple):
    observations: Tensor
    actions: Tensor
    log_probabilities: Tensor
    values: Tensor
    advantages: Tensor


def estimate_advantages(outcomes: Floats, values: Floats) -> Floats:
    """Takes [step, environment, (reward, done)], and values for one step more."""
    rewards, carry = outcomes[..., 0], GAMMA * (1 - outcomes[..., 1])
    advantages = rewards + carry * values[1:] - values[:-1]
    for step in reversed(range(len(advantages) - 1)):
        advantages[step] += LAMBDA * carry[step] * advantages[step + 1]
    return advantages


class Trainer:
    def __init__(self, architecture: str, seed: int = 1) -> None:
        torch.manual_seed(seed)
        seeds = range(seed * ENVIRONMENTS, (seed + 1) * ENVIRONMENTS)
        self.environments = [Environment(architecture, each) for each in seeds]
        self.agent = Agent(architecture, self.environments[0].latest.size)
        self.adam = torch.optim.Adam(self.agent.parameters(), LEARNING_RATE, eps=1e-5, fused=True)
        self.simulator_seconds = 0.0

    def observations(self) -> Tensor:
        return torch.from_numpy(np.array([each.latest for each in self.environments], np.float32))

    def act(self, actions: Floats) -> list[tuple[float, bool]]:
        start = time.process_time()
        outcomes = [each.step(actions[i]) for i, each in enumerate(self.environments)]
        self.simulator_seconds += time.process_time() - start
        return outcomes

    def collect(self, steps: int) -> Batch:
        rows, outcomes = [], []
        for _ in range(steps):
            observed = self.observations()
            mean, value = self.agent(observed)
            policy = self.agent.policy(mean)
            action = policy.sample()
            rows.append((observed, action, policy.log_prob(action).sum(1), value))
            outcomes.append(self.act(action.numpy().astype(np.float64)))
        columns = [torch.cat(column) for column in zip(*rows, strict=True)]
        values = torch.cat([columns[-1], self.agent(self.observations())[1]]).view(-1, ENVIRONMENTS)
        advantages = estimate_advantages(np.array(outcomes), values.numpy())
        return Batch._make([*columns, torch.from_numpy(advantages).float().flatten()])

    def loss(self, batch: Batch) -> Tensor:
        mean, values = self.agent(batch.observations)
        policy = self.agent.policy(mean + torch.empty_like(mean).uniform_(-RPO_ALPHA, RPO_ALPHA))
        ratio = (policy.log_prob(batch.actions).sum(1) - batch.log_probabilities).exp()
        advantages = (batch.advantages - batch.advantages.mean()) / (batch.advantages.std() + 1e-8)
        gains = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
        returns = batch.values + batch.advantages
        clipped = batch.values + (values - batch.values).clamp(-CLIP, CLIP)
        errors = torch.max((values - returns) ** 2, (clipped - returns) ** 2)
        return VALUE_WEIGHT * errors.mean() / 2 - gains.mean()

    def train(self, steps: int) -> int:
        """One rollout and its epochs. Returns the number of steps of all environments."""
        with torch.no_grad():
            batch = self.collect(steps)
        for _ in range(EPOCHS):
            for rows in torch.randperm(steps * ENVIRONMENTS).split(MINIBATCH):
                self.adam.zero_grad()
                self.loss(Batch._make(column[rows] for column in batch)).backward()
                torch.nn.utils.clip_grad_norm_(self.agent.parameters(), MAX_GRADIENT_NORM)
                self.adam.step()
        return steps * ENVIRONMENTS
