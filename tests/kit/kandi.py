"""Section III.C of Kandi, Aït-Salaht, Castel-Taleb and Hyon, formula by formula.

Only the misprints are mended (equations 16 and 33, and m = S_1 in Algorithm 1). The divisions by 1 - ρ_k stay.
"""

from math import factorial

import numpy as np

import validation


@validation.solver(supports=["finite-capacity", "thresholds", "blocks"])
def literal(scenario):
    scaling = scenario.scaling
    K, B = scaling.levels, scenario.capacity
    S, F, R = ((None, *values) for values in (scaling.servers, scaling.up, scaling.down))
    if K < 2 or R[1] < S[1] or any(R[k - 1] + 1 < S[k] for k in range(2, K + 1)):
        raise NotImplementedError("the paper assumes several levels, and that no server above the first level idles")
    rho = np.float64(scenario.arrivals.rate * scenario.service.time.mean)
    r = (None, *(rho / servers for servers in S[1:]))

    def series(k, terms):
        return (1 - r[k] ** terms) / (1 - r[k])

    pi, head = {}, rho ** S[1] / factorial(S[1])
    for m in range(F[1] + 1):
        if m <= S[1]:
            pi[m, 1] = rho**m / factorial(m)  # (4)
        elif m <= R[1]:
            pi[m, 1] = r[1] ** (m - S[1]) * head  # (5)
        else:
            back = r[1] ** (F[1] - S[1] + 1) * (1 - r[1] ** (m - R[1])) / (1 - r[1] ** (F[1] - R[1] + 1))
            pi[m, 1] = head * (r[1] ** (m - S[1]) - back)  # (12)
    for k in range(2, K + 1):
        first = pi[R[k - 1] + 1, k] = r[k] * pi[F[k - 1], k - 1]  # (13)
        if k < K:
            rise = r[k] ** (F[k] - F[k - 1] - 1) - r[k] ** (F[k] - R[k - 1])
            following = r[k + 1] * rise / (1 - r[k] ** (F[k] - R[k] + 1)) * first  # (33)
        for m in range(R[k - 1] + 2, (F[k] if k < K else B) + 1):
            if m <= F[k - 1] + 1:
                pi[m, k] = series(k, m - R[k - 1]) * first  # (16), (34), (37)
            else:
                pi[m, k] = r[k] ** (m - F[k - 1] - 1) * series(k, F[k - 1] + 1 - R[k - 1]) * first  # (22), (38)
            if k < K and m > R[k]:
                pi[m, k] -= r[k] / r[k + 1] * series(k, m - R[k]) * following  # (30), (35), (36)
    total = sum(pi.values())
    return {
        "mean_jobs": sum(m * p for (m, _), p in pi.items()) / total,
        "mean_servers": sum(S[k] * p for (_, k), p in pi.items()) / total,
        "loss_probability": pi[B, K] / total,
    }
