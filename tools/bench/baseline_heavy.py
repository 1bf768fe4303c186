#!/usr/bin/env python3
"""The NumPy and SciPy scripts that sweep's speed on heavier equations is measured against.

    baseline_heavy.py PROBLEM CELLS STEPS

It solves one problem on one core, and prints one JSON object. Its seconds leave
out start-up and imports. The benchmark's Go files hold the matching grids.
"""

from __future__ import annotations

import argparse
import json
import time
from typing import Callable

# This import comes first because it sets up OpenBLAS and the allocator.
from baseline import Array, wsgd_column

import numpy as np
import scipy.linalg

CACHED_MODES = 1 << 15  # so many modes take all their steps while they are in the cache


def interior(cells: int) -> Array:
    return np.linspace(0, 1, cells + 1)[1:-1]


def eigenbasis(order: float, cells: int) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors of the matrix for minus the Riesz derivative."""
    matrix = scipy.linalg.toeplitz(wsgd_column(order, cells))
    return scipy.linalg.eigh(matrix, overwrite_a=True, check_finite=False, driver="evd")


def box(cells: int, steps: int) -> Array:
    """A square with data that separate: each mode of the eigenbasis takes its own steps."""
    s = interior(cells)
    rates_x, basis_x = eigenbasis(1.8, cells)
    rates_y, basis_y = eigenbasis(1.4, cells)

    def modes(along_x: Array, along_y: Array) -> Array:
        return np.multiply.outer(along_x @ basis_x, along_y @ basis_y).ravel()

    gain = 1 / (1 + np.add.outer(rates_x, rates_y).ravel() / (2 * steps))
    ratio = 2 * gain - 1
    signal = np.cos(5 * np.linspace(0, 1, steps + 1))
    pushes = ((signal[:-1] + signal[1:]) / (2 * steps)).tolist()
    driven = np.zeros_like(ratio)
    for first in range(0, ratio.size, CACHED_MODES):
        some, their_ratio = driven[first : first + CACHED_MODES], ratio[first : first + CACHED_MODES]
        for push in pushes:
            some *= their_ratio
            some += push

    wave = np.sin(np.pi * s)
    final = ratio**steps * modes(wave**4, (4 * s * (1 - s)) ** 4) + driven * gain * modes(wave**2, s**2 * (1 - s))
    return basis_x @ final.reshape(s.size, s.size) @ basis_y.T


def react(cells: int, steps: int) -> Array:
    """Allen-Cahn on a square. Each step iterates on the reaction, from a linear guess, until it changes by 1e-12."""
    s, half_step = interior(cells), 1 / steps
    rates, basis = eigenbasis(1.6, cells)
    gain = 1 / (1 + 0.001 * half_step * np.add.outer(rates, rates))
    work, modes = np.empty_like(gain), np.empty_like(gain)

    def pushed(v: Array) -> Array:
        """Half a step's worth of the reaction, in the buffer work."""
        np.multiply(v, v, out=work)
        np.subtract(1, work, out=work)
        np.multiply(work, v, out=work)
        return np.multiply(work, half_step, out=work)

    def solved(right: Array) -> Array:
        """The inverse of I + D applied to right, which it overwrites."""
        np.matmul(basis.T, right, out=modes)
        np.matmul(modes, basis, out=right)
        right *= gain
        np.matmul(basis, right, out=modes)
        return modes @ basis.T

    u = np.multiply.outer(np.sin(3 * np.pi * s), np.sin(2 * np.pi * s)) * np.cos(5 * np.multiply.outer(s, s))
    increment = np.zeros_like(u)
    for _ in range(steps):
        fixed, guess = pushed(u) + 2 * u, u + increment
        while True:
            better = solved(np.add(pushed(guess), fixed, out=work))
            better -= u
            guess -= better
            settled = max(guess.max(), -guess.min()) <= 1e-12
            guess = better
            if settled:
                break
        increment, u = guess - u, guess
    return u


def sided(cells: int, steps: int) -> Array:
    """Unequal sides with variable coefficients: one dense matrix takes each step."""
    s, order = interior(cells), 1.6
    grunwald = np.cumprod(np.concatenate(([1.0], 1 - (order + 1) / np.arange(1, cells))))
    weights = np.convolve(grunwald, [order / 2, 1 - order / 2])[:cells] * (0.05 * cells**order / (2 * steps))
    first_row = np.zeros(s.size)
    first_row[:2] = weights[1], weights[0]
    from_left = scipy.linalg.toeplitz(weights[1:], first_row)

    implicit = from_left * -(1 + s)[:, None]
    implicit -= from_left.T * (1 - s**2)[:, None]
    implicit[np.diag_indices(s.size)] += 1
    advance = scipy.linalg.inv(implicit, overwrite_a=True, check_finite=False)
    advance *= 2
    advance[np.diag_indices(s.size)] -= 1

    u = np.sin(np.pi * s) ** 4
    for _ in range(steps):
        u = advance @ u
    return u


PROBLEMS: dict[str, Callable[[int, int], Array]] = {
    "box": box,
    "sided": sided,
    "react": react,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("cells", type=int)
    parser.add_argument("steps", type=int)
    args = parser.parse_args()

    began = time.perf_counter()
    u = PROBLEMS[args.problem](args.cells, args.steps)
    seconds = time.perf_counter() - began
    print(json.dumps({"seconds": seconds, "u_max": float(np.abs(u).max()), "mass": float(u.sum()) / args.cells**u.ndim}))


if __name__ == "__main__":
    main()
