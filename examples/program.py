"""Solves u' = -rate * u from u(0) = 1 to t = 1. sweep calls solve once for each job."""

from __future__ import annotations

import math


def solve(method: str, rate: float, n: int) -> dict[str, float]:
    u, dt = 1.0, 1 / n
    for _ in range(n):
        slope = -rate * u
        if method == "heun":
            slope = (slope - rate * (u + dt * slope)) / 2
        u += dt * slope
    return {"error": abs(u - math.exp(-rate)), "u_end": u}
