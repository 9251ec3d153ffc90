"""The variables that a single result of each command may have."""

from hpcphase.estimators.registry import inference_variables
from hpcphase.results.network_variables import REDUCED, SIMULATED
from hpcphase.results.response_variables import RESPONSE_CURVE
from hpcphase.results.variables import Declarations


def variables_of(command: str) -> Declarations:
    fixed = {"simulate": SIMULATED, "reduce": REDUCED, "prc": RESPONSE_CURVE}
    return inference_variables() if command == "infer" else fixed[command]
