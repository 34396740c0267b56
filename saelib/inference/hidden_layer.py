"""A hidden layer whose weights are drawn once and never trained."""

import numpy as np

from saelib._types import FloatArray
from saelib.inference.batches import batches


def sigmoid(x: FloatArray) -> FloatArray:
    """The logistic function 1 / (1 + exp(−x)), in a form that is quick and cannot overflow."""
    return (1 + np.tanh(x / 2)) / 2


def relu(x: FloatArray) -> FloatArray:
    return np.maximum(x, 0)


ACTIVATIONS = {"sigmoid": sigmoid, "relu": relu}
WEIGHTS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "uniform": lambda rng, shape: rng.uniform(-1, 1, shape),
}


def hidden_layer(
    inputs: FloatArray,
    nodes: int,
    rng: np.random.Generator,
    activation: str = "sigmoid",
    weights: str = "normal",
    zeros: float = 0.0,
) -> FloatArray:
    """gᵢⱼ = activation(bⱼ + aⱼ′xᵢ) for random aⱼ and bⱼ: one row an input, one column a node.

    ``zeros`` is the chance that a weight is set to zero. The inputs may be a sparse array.
    """
    drawn = WEIGHTS[weights](rng, (nodes, 1 + inputs.shape[1]))
    if zeros:
        drawn *= rng.random(drawn.shape) >= zeros
    offsets = drawn[:, 0]
    slopes = drawn[:, 1:]
    layer = inputs @ slopes.T
    for rows in batches(len(layer), nodes + 1):  # a few at a time, to save memory
        layer[rows] = ACTIVATIONS[activation](offsets + layer[rows])
    return layer
