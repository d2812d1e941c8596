"""The evacuation study's default room and its observations, in NumPy."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

PEDESTRIANS, MAX_STEPS = 60, 2000
SPEED, NOISE, ALPHA = 0.01, 0.2, 1.0
NEIGHBOUR_RADIUS, LEADER_RADIUS, EXIT_RADIUS, ESCAPE_RADIUS = 0.1, 0.2, 0.4, 0.01
EXIT = np.array([0.0, -1.0])
FREE, FOLLOWER, EXITING, ESCAPED = range(4)


def length(vectors: Floats) -> Floats:
    lengths: Floats = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


def unit(vectors: Floats) -> Floats:
    return vectors / (length(vectors)[..., None] + 1e-8)


def pull(offsets: Floats) -> Floats:
    return ALPHA * offsets / (length(offsets)[..., None] + 1e-8) ** (ALPHA + 2)


class Room:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.reset()

    def reset(self) -> None:
        self.time = 0
        self.leader: Floats = np.zeros(2)
        self.positions: Floats = self.random.uniform(-1, 1, (PEDESTRIANS, 2))
        self.headings = unit(self.random.uniform(-1, 1, (PEDESTRIANS, 2)))
        self.update_status()

    def update_status(self) -> None:
        to_exit = length(self.positions - EXIT)
        self.status = np.where(length(self.positions - self.leader) < LEADER_RADIUS, FOLLOWER, FREE)
        self.status[to_exit < EXIT_RADIUS] = EXITING
        self.status[to_exit < ESCAPE_RADIUS] = ESCAPED

    def aligned_headings(self) -> Floats:
        """Vicsek's rule, for the free."""
        free, inside = self.positions[self.status == FREE], self.status != ESCAPED
        across = free[:, 0, None] - self.positions[inside, 0]
        up = free[:, 1, None] - self.positions[inside, 1]
        sums = (across**2 + up**2 < NEIGHBOUR_RADIUS**2) @ self.headings[inside]
        sums = np.where(sums.any(axis=1, keepdims=True), sums, self.headings[self.status == FREE])
        noise = self.random.uniform(-NOISE / 2, NOISE / 2, len(free))
        angles = np.arctan2(sums[:, 1], sums[:, 0]) + noise
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)

    def move_crowd(self, leader_heading: Floats) -> None:
        exiting = self.status == EXITING
        self.positions[self.status == ESCAPED] = EXIT
        to_exit = EXIT - self.positions
        self.headings[exiting] = unit(to_exit[exiting])
        self.headings[self.status == FREE] = self.aligned_headings()
        self.headings[self.status == FOLLOWER] = leader_heading
        strides = np.where(self.status < EXITING, SPEED, np.minimum(SPEED, length(to_exit)))
        self.positions += strides[:, None] * self.headings
        beyond = self.positions - self.positions.clip(-1, 1)
        self.positions -= 2 * beyond
        self.headings[beyond != 0] *= -1

    def step(self, action: Floats) -> tuple[float, bool, bool]:
        """Returns the reward, whether all have escaped, and whether time is up."""
        self.time += 1
        heading, reward = unit(action), -1.0
        if np.abs(self.leader + SPEED * heading).max() <= 1:
            self.leader = self.leader + SPEED * heading
        else:
            reward -= 5
        self.move_crowd(heading)
        was_lost = self.status < EXITING
        self.update_status()
        saved = int(np.count_nonzero(was_lost & (self.status == EXITING)))
        reward += saved * (15 + 10 * (1 - self.time / (200 * PEDESTRIANS)))
        return reward, bool((self.status == ESCAPED).all()), self.time == MAX_STEPS

    def observe(self, architecture: str) -> Floats:
        to_exit, offsets = EXIT - self.leader, self.positions - self.leader
        if architecture == "gravity":
            exit_pull = np.count_nonzero(self.status == FOLLOWER) * pull(to_exit)
            crowd_pull = pull(offsets[self.status == FREE]).sum(axis=0)
            return np.concatenate([self.leader, exit_pull, crowd_pull])
        points = np.vstack([self.leader, to_exit / np.sqrt(2), offsets / np.sqrt(2)])
        if architecture == "feed_forward":
            return points.ravel()
        marks = np.vstack([np.zeros(4), np.eye(4)[0], np.eye(4)[ESCAPED - self.status]])
        return np.hstack([points, marks]).ravel()
