"""The evacuation study's default networks, in PyTorch."""

import math

import torch
from torch import Tensor, nn

HIDDEN, TOKEN, HEADS, FEED_FORWARD, BLOCKS, DROPOUT = 64, 6, 3, 96, 2, 0.1


def linear(inputs: int, outputs: int, gain: float = math.sqrt(2)) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def perceptron(inputs: int, outputs: int, last_gain: float) -> nn.Sequential:
    hidden = [linear(inputs, HIDDEN), nn.Tanh(), linear(HIDDEN, HIDDEN), nn.Tanh()]
    return nn.Sequential(*hidden, linear(HIDDEN, outputs, last_gain))


class Block(nn.Module):
    """Each of a token's six components names a group of three that attends on its own."""

    def __init__(self) -> None:
        super().__init__()
        self.project = nn.Linear(TOKEN, 3 * HEADS * TOKEN)
        self.after_attention = nn.Sequential(
            nn.Linear(TOKEN * HEADS, TOKEN),
            nn.Dropout(DROPOUT),
            nn.LayerNorm(TOKEN),
            nn.Linear(TOKEN, FEED_FORWARD),
            nn.Dropout(DROPOUT),
            nn.ReLU(),
            nn.Linear(FEED_FORWARD, TOKEN),
            nn.Dropout(DROPOUT),
            nn.LayerNorm(TOKEN),
        )

    def forward(self, tokens: Tensor) -> Tensor:
        parts = self.project(tokens).unflatten(2, (3, HEADS, TOKEN))
        query, key, value = parts.permute(2, 0, 4, 1, 3).contiguous()  # [row, group, token, 3]
        mixed = nn.functional.scaled_dot_product_attention(query, key, value, scale=TOKEN**-0.5)
        return self.after_attention(mixed.transpose(1, 2).flatten(2))


class Agent(nn.Module):
    def __init__(self, architecture: str, inputs: int) -> None:
        super().__init__()
        self.encoder = nn.Identity()
        if architecture == "transformer":
            blocks = [Block() for _ in range(BLOCKS)]
            self.encoder = nn.Sequential(nn.Unflatten(1, (-1, TOKEN)), *blocks, nn.Flatten())
        self.actor = perceptron(inputs, 2, 0.01)
        self.critic = perceptron(inputs, 1, 1)
        self.log_std = nn.Parameter(torch.zeros(2))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """The action's mean, and the value."""
        features = self.encoder(observations)
        return self.actor(features), self.critic(features).squeeze(1)

    def policy(self, mean: Tensor) -> torch.distributions.Normal:
        return torch.distributions.Normal(mean, self.log_std.exp(), validate_args=False)
