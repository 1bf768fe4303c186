#!/usr/bin/env python3
"""The SciPy script that sweep's speed is measured against.

It solves the built-in problem advection-dispersion as well as NumPy and SciPy
allow, and prints one JSON object. Its seconds leave out start-up and imports.

    baseline.py solve CELLS STEPS   one solve at alpha = 0.5, beta = 1.8, on one core
    baseline.py study               the 1,805 jobs of examples/study.toml, on two
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import time
from concurrent.futures import ProcessPoolExecutor

# OpenBLAS reads these as it loads: one thread, and the kernels that it picks itself.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]

K = 2.0  # both coefficients
LARGEST_DENSE = 400  # unknowns; FFTs win beyond it

# Once glibc has freed a block this large it keeps smaller ones for reuse.
# Otherwise every temporary array of a large grid is paged in afresh.
np.empty(30_000_000, np.uint8)


def riesz_factor(order: float) -> float:
    return 0.5 / math.cos(math.pi * order / 2)


def wsgd_column(order: float, cells: int) -> Array:
    """First column of the matrix for minus the Riesz derivative."""
    k = np.arange(1.0, cells + 1)
    grunwald = np.concatenate(([1.0], np.cumprod((k - 1 - order) / k)))
    weights = np.convolve(grunwald, [order / 2, 1 - order / 2])
    one_sided_column, one_sided_row = weights[1:cells], np.zeros(cells)
    one_sided_row[:2] = weights[1], weights[0]
    return (one_sided_column + one_sided_row[:-1]) * (riesz_factor(order) * cells**order)


def minus_riesz_of_bump(order: float, x: Array) -> Array:
    """Minus the Riesz derivative of x^6 (1 - x)^6, on nodes symmetric about 1/2."""
    from_left = np.zeros_like(x)
    for power in range(12, 5, -1):  # Horner's rule
        coefficient = (-1) ** power * math.comb(6, power - 6)
        from_left = from_left * x + coefficient * math.factorial(power) / math.gamma(power + 1 - order)
    from_left *= x ** (6 - order)
    return riesz_factor(order) * (from_left + np.flip(from_left))


def march_dense(column: Array, shapes: Array, weights: Array) -> Array:
    """Take a step for each row of weights, with the explicit inverse of I + D."""
    inverse = scipy.linalg.inv(scipy.linalg.toeplitz(column), overwrite_a=True, check_finite=False)
    propagator = 2 * inverse - np.identity(column.size)
    u = np.zeros(column.size)
    for push in weights @ (shapes @ inverse):
        u = propagator.dot(u) + push
    return u


def march_fft(column: Array, shapes: Array, weights: Array) -> Array:
    """Like march_dense, by the Gohberg-Semencul formula: the inverse is PP' - QQ'."""
    n = column.size
    padded = scipy.fft.next_fast_len(2 * n, real=True)
    unit = np.zeros(n)
    unit[0] = 1
    first = scipy.linalg.solve_toeplitz(column, unit, check_finite=False)

    # P and Q are lower triangular and Toeplitz. The buffers keep their zero padding.
    rhs, pair = np.zeros(padded), np.zeros((2, padded))
    pair[0, :n], pair[1, 1:n] = first, np.flip(first[1:])
    p, q = spectra = scipy.fft.rfft(pair) / math.sqrt(first[0])
    transposes = np.conj(spectra)

    u = np.zeros(n)
    for row in weights:
        np.add(row @ shapes, 2 * u, out=rhs[:n])
        pair[:, :n] = scipy.fft.irfft(scipy.fft.rfft(rhs) * transposes, padded)[:, :n]
        for_p, for_q = scipy.fft.rfft(pair)
        u = scipy.fft.irfft(p * for_p - q * for_q, padded)[:n] - u
    return u


def error_at_end(alpha: float, beta: float, cells: int, steps: int) -> Array:
    """Exact minus computed at t = 1, for the solution t^beta e^(alpha t) x^6 (1 - x)^6."""
    x, t = np.linspace(0, 1, cells + 1)[1:-1], np.linspace(0, 1, steps + 1)
    column = K / (2 * steps) * (wsgd_column(alpha, cells) + wsgd_column(beta, cells))
    column[0] += 1

    bump = (x - x * x) ** 6
    shapes = np.stack((bump, K * (minus_riesz_of_bump(alpha, x) + minus_riesz_of_bump(beta, x))))
    common = t ** (beta - 1) * np.exp(alpha * t)
    factors = np.column_stack((common * (alpha * t + beta), common * t))
    weights = (factors[:-1] + factors[1:]) / (2 * steps)

    march = march_dense if column.size <= LARGEST_DENSE else march_fft
    return math.exp(alpha) * bump - march(column, shapes, weights)


def extrapolate(errors: list[Array], order: int) -> list[Array]:
    """Remove the term in h^order from each grid that has a finer one after it."""
    return [fine[1::2] + (fine[1::2] - coarse) / (2**order - 1) for coarse, fine in zip(errors, errors[1:])]


def series_sum(orders: tuple[float, float]) -> float:
    """Sum of rem2_err_max over h = 1/8 to 1/128. The five jobs share seven grids."""
    errors = [error_at_end(*orders, 2**k, 2**k) for k in range(3, 10)]
    return sum(float(np.abs(e).max()) for e in extrapolate(extrapolate(errors, 2), 3))


def study() -> float:
    alphas = [k / 100 for k in range(5, 100, 5)]
    betas = [k / 100 for k in range(105, 200, 5)]
    with ProcessPoolExecutor(max_workers=2) as pool:
        return sum(pool.map(series_sum, itertools.product(alphas, betas), chunksize=8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("study")
    solve = commands.add_parser("solve")
    solve.add_argument("cells", type=int)
    solve.add_argument("steps", type=int)
    args = parser.parse_args()

    began = time.perf_counter()
    if args.command == "study":
        figures = {"sum_rem2_err_max": study()}
    else:
        figures = {"cn_err_max": float(np.abs(error_at_end(0.5, 1.8, args.cells, args.steps)).max())}
    print(json.dumps({"seconds": time.perf_counter() - began, **figures}))


if __name__ == "__main__":
    main()
