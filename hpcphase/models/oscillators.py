"""The oscillators of Ota and Aoyagi (2014) and of Matsuki, Kori and Kobayashi (2024)."""

from typing import Any

VAN_DER_POL: dict[str, Any] = {
    "equations": """
        dx/dt = y
        dy/dt = epsilon * (1 - x**2) * y - x
    """,
    "parameters": {"epsilon": 0.3},
    "initial": {"x": 2, "y": 0},
    "dt": 0.05,
    "marker": "y",
    "rearm": -1,
    "drive": "epsilon",
    "coupling": {"x": "x_pre - x"},
}

BRUSSELATOR: dict[str, Any] = {
    "equations": """
        B = (1 + A**2) * (1 + mu)
        dx/dt = A + x**2 * y - (B + 1) * x
        dy/dt = B * x - x**2 * y
    """,
    "parameters": {"A": 1, "mu": 0.04, "d": 1.25},
    "initial": {"x": 1.3, "y": 1.8},
    "dt": 0.05,
    "threshold": 1,
    "rearm": 0.9,
    "drive": "A",
    "coupling": {"x": "x_pre - x", "y": "d * (y_pre - y)"},
}

# x is mRNA, y a clock protein, z a repressor, and r the neuropeptide that cells exchange.
CLOCK_CELL: dict[str, Any] = {
    "equations": """
        F = a_self * r + F_others
        dx/dt = tau * (V1 * K1**5 / (K1**5 + z**5) - V2 * x / (K2 + x) + Vc * F / (Kc + F))
        dy/dt = tau * (k3 * x - V4 * y / (K4 + y))
        dz/dt = tau * (k5 * y - V6 * z / (K6 + z))
        dr/dt = tau * (k7 * x - V8 * r / (K8 + r))
    """,
    "parameters": {"tau": 1, "a_self": 0.9, "F_others": 0}
    | {"V1": 6.8355, "V2": 8.4297, "Vc": 6.7924, "V4": 1.0841, "V6": 4.6645, "V8": 3.5216}
    | {"K1": 2.7266, "K2": 0.2910, "Kc": 4.8283, "K4": 8.1343, "K6": 9.9849, "K8": 7.4519}
    | {"k3": 0.1177, "k5": 0.3352, "k7": 0.2282},
    "initial": {"x": 2.1, "y": 2.0, "z": 1.6, "r": 1.2},
    "dt": 0.04,
    "marker": "y",
    "threshold": 2.08,
    "rearm": 1.95,
    "drive": "tau",
    "coupling": {"F_others": "r_pre"},
    "time_unit": "h",
}

PHASE: dict[str, Any] = {
    "equations": "dphi/dt = omega",
    "parameters": {"omega": 1},
    "initial": {"phi": 0},
    "dt": 0.05,
    "angle": True,
    "drive": "omega",
    "observe": "cos(phi)",
}
KURAMOTO = PHASE | {"coupling": {"phi": "sin(phi_pre - phi)"}}
# Over a cycle, this averages to Kuramoto's coupling.
WINFREE = PHASE | {"coupling": {"phi": "-2 * sin(phi) * (1 + cos(phi_pre))"}}
