"""Example 1 as plain polynomials, and the paper's two schemes, for the peers to share.

u = exp(-t) w with w = p(x) p(y), so that f = exp(-t) (w + Δ²w).
"""

import json
import math
import sys


def p(s):
    return (s * (s - 1)) ** 2


def dp(s):
    return 2 * s * (s - 1) * (2 * s - 1)


def ddp(s):
    return 12 * s * s - 12 * s + 2


def shape(x, y):
    return p(x) * p(y)


def hessian(x, y):
    return [[ddp(x) * p(y), dp(x) * dp(y)], [dp(x) * dp(y), p(x) * ddp(y)]]


def load(x, y):
    return shape(x, y) + 24 * p(y) + 2 * ddp(x) * ddp(y) + 24 * p(x)


def arguments():
    """The space, the stepper, n and the number of steps."""
    space, stepper, n, steps = sys.argv[1:5]
    return space, stepper, int(n), int(steps)


def march(stepper, steps, u, momentum, stiffness, factorise, force, errors):
    """Run to t = 1 and print the largest errors. `factorise(c)` solves with M + cA."""
    k = 1 / steps
    implicit = factorise(k * k / 4)
    explicit = factorise(0) if stepper == "leapfrog" else None
    before, now = force(0), force(k)
    change = implicit(k * momentum + k * k / 2 * ((before + now) / 2 - stiffness(u)))
    worst = errors(0, u)
    for step in range(1, steps + 1):
        u = u + change
        worst = [max(pair) for pair in zip(worst, errors(step * k, u), strict=True)]
        if step < steps:
            after = force((step + 1) * k)
            mean = now if explicit else (before + 2 * now + after) / 4
            change = change + (explicit or implicit)(k * k * (mean - stiffness(u)))
            before, now = now, after
    print(json.dumps({"l2": math.sqrt(worst[0]), "energy": math.sqrt(worst[1])}))
