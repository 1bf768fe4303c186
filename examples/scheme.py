"""A fourth-order compact scheme for u_t = k_beta * (Riesz derivative of order beta) + f, with u = 0 at the ends.

It is the fractional centred difference with Crank-Nicolson steps, where u_t and f are averaged
over three nodes. sweep calls solve once for each mesh.
"""

from __future__ import annotations

from math import gamma
from operator import mul
from typing import Protocol

Matrix = list[list[float]]


class Problem(Protocol):
    """The data of the grid's problem, which sweep evaluates."""

    def initial(self, x: list[float]) -> list[float]: ...
    def source(self, x: list[float], t: float) -> list[float]: ...


def solve(
    problem: Problem, beta: float, k_beta: float, origin: float, h: float, cells: int, tau: float, steps: int
) -> dict[str, list[float]]:
    x, inner = [origin + i * h for i in range(cells + 1)], range(cells - 1)
    weights = [gamma(beta + 1) / gamma(beta / 2 + 1) ** 2]
    for k in inner:
        weights.append(weights[-1] * (1 - (beta + 1) / (beta / 2 + k + 1)))
    side, middle, scale = beta / 24, 1 - beta / 12, tau / 2 * k_beta / h**beta

    def matrix(sign: int) -> Matrix:
        average = [middle, side] + [0.0] * cells
        return [[average[abs(i - j)] + sign * scale * weights[abs(i - j)] for j in inner] for i in inner]

    implicit, explicit = inverse(matrix(1)), matrix(-1)
    u, before = problem.initial(x[1:-1]), problem.source(x, 0)
    for n in range(1, steps + 1):
        after = problem.source(x, n * tau)
        f = [tau / 2 * (a + b) for a, b in zip(before, after)]
        right = [v + side * (f[i] + f[i + 2]) + middle * f[i + 1] for i, v in enumerate(times(explicit, u))]
        u, before = times(implicit, right), after
    return {"u": [0.0, *u, 0.0]}  # u at t_end on every node, ends included


def times(matrix: Matrix, vector: list[float]) -> list[float]:
    return [sum(map(mul, row, vector)) for row in matrix]


def inverse(matrix: Matrix) -> Matrix:
    """Gauss-Jordan elimination. The matrix is diagonally dominant, so it needs no pivoting."""
    size = len(matrix)
    rows = [row + [float(i == j) for j in range(size)] for i, row in enumerate(matrix)]
    for i in range(size):
        pivot = [v / rows[i][i] for v in rows[i]]
        rows = [pivot if k == i else [v - row[i] * p for v, p in zip(row, pivot)] for k, row in enumerate(rows)]
    return [row[size:] for row in rows]
