"""The globus pallidus neuron of Fujita, Fukai and Kitano (2012), in ms, mV, µA/cm² and µM."""

from typing import Any

MEMBRANE = """
I_NaF = g_NaF * NaF_m**3 * NaF_h * NaF_s * (V - E_Na)
I_NaP = g_NaP * NaP_m**3 * NaP_h * NaP_s * (V - E_Na)
I_Kv2 = g_Kv2 * Kv2_m**4 * Kv2_h * (V - E_K)
I_Kv3 = g_Kv3 * Kv3_m**4 * Kv3_h * (V - E_K)
I_Kv4 = Kv4_m**4 * (g_Kv4f * Kv4f_h + g_Kv4s * Kv4s_h) * (V - E_K)
I_KCNQ = g_KCNQ * KCNQ_m**4 * (V - E_K)
I_CaH = g_CaH * CaH_m * (V - E_Ca)
I_HCN = g_HCN * HCN_m * (V - E_HCN)
I_SK = g_SK * SK_m * (V - E_K)
I_leak = g_leak * (V - E_leak)
dV/dt = (I - I_NaF - I_NaP - I_Kv2 - I_Kv3 - I_Kv4 - I_KCNQ - I_CaH - I_HCN - I_SK - I_leak) / C
dCa/dt = -0.015546 * I_CaH - 0.4 * (Ca - 0.01)
dSK_m/dt = (Ca**4.6 / (Ca**4.6 + 0.35**4.6) - SK_m) / max(76 - 14.4 * Ca, 4)
"""


def _bell_tau(fastest: float, slowest: float, centre: float, left: float, right: float) -> str:
    """A gate's time constant as a bell-shaped function of the voltage."""
    denominator = f"exp(({centre} - V) / {left}) + exp(({centre} - V) / {right})"
    return f"{fastest} + ({slowest} - {fastest}) / ({denominator})"


def _gating_rate(slope: float, offset: float, width: float) -> str:
    """(A V + B) / (1 - exp((V + B/A) / K)), without its removable singularity."""
    return f"{-slope * width} / exprel((V + {offset / slope}) / {width})"


# Each gate's floor, half-activation voltage, slope and time constant.
GATES = {
    "NaF_m": (0, -39, 5, "0.028"),
    "NaF_h": (0, -48, -2.8, _bell_tau(0.25, 4, -43, 10, -5)),
    "NaF_s": (0.15, -40, -5.4, _bell_tau(10, 1000, -40, 18.3, -10)),
    "NaP_m": (0, -57.7, 5.7, _bell_tau(0.03, 0.146, -42.6, 14.4, -14.4)),
    "NaP_h": (0.154, -57, -4, _bell_tau(10, 17, -34, 26, -31.9)),
    "NaP_s": (
        0,
        -10,
        -4.9,
        f"1 / ({_gating_rate(-2.88e-6, -4.9e-5, 4.63)} + {_gating_rate(6.94e-6, 4.47e-4, -2.63)})",
    ),
    "Kv2_m": (0, -33.2, 9.1, _bell_tau(0.1, 3, -33.2, 21.7, -13.9)),
    "Kv2_h": (0.2, -20, -10, "3400"),
    "Kv3_m": (0, -26, 7.8, _bell_tau(0.1, 14, -26, 13, -12)),
    "Kv3_h": (0.6, -20, -10, _bell_tau(7, 33, 0, 10, -10)),
    "Kv4_m": (0, -49, 12.5, _bell_tau(0.25, 7, -49, 29, -29)),
    "Kv4f_h": (0, -83, -10, _bell_tau(7, 21, -83, 10, -10)),
    "Kv4s_h": (0, -83, -10, _bell_tau(50, 121, -83, 10, -10)),
    "KCNQ_m": (0, -61, 19.5, _bell_tau(6.7, 100, -61, 35, -25)),
    "CaH_m": (0, -20, 7, "0.2"),
    "HCN_m": (0, -76.4, -3.3, f"max({_bell_tau(0, 3625, -76.4, 6.56, -7.48)}, 0.01)"),
}


def pallidal(drive: float, raised: float, lowered: float) -> dict[str, Any]:
    """Suzuki et al.'s (2018) two cases scale NaP and Kv3 one way, and KCNQ and SK the other."""
    gates = (
        f"d{name}/dt = ({floor} + (1 - {floor}) / (1 + exp(({half} - V) / {slope})) - {name})"
        f" / ({tau})"
        for name, (floor, half, slope, tau) in GATES.items()
    )
    return {
        "equations": MEMBRANE + "\n".join(gates),
        "parameters": {
            "I": drive,
            "C": 2.4,
            "g_NaF": 50,
            "g_NaP": 0.1 * raised,
            "g_Kv2": 0.1,
            "g_Kv3": 10 * raised,
            "g_Kv4f": 2,
            "g_Kv4s": 1,
            "g_KCNQ": 0.2 * lowered,
            "g_CaH": 0.3,
            "g_HCN": 0.1,
            "g_SK": 0.4 * lowered,
            "g_leak": 0.068,
            "E_Na": 50,
            "E_K": -90,
            "E_Ca": 130,
            "E_HCN": -30,
            "E_leak": -60,
        },
        "initial": {"V": -65},
        "dt": 0.025,
        "threshold": -20,
        "rearm": -30,
        "drive": "I",
        "method": "staggered",
        "tables": {"V": (-200, 150), "Ca": (0, 8)},
        "time_unit": "ms",
    }


PALLIDAL_A = pallidal(1.58, raised=1.2, lowered=0.8)
PALLIDAL_B = pallidal(2.74, raised=0.8, lowered=1.2)
