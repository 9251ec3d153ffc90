"""Counter-based normal random numbers for the kernels, so that replicas need no generator state."""

from functools import cache

import numpy as np

from hpcphase.compiler.lanes import DOUBLE
from hpcphase.compiler.native import BlockFunction
from hpcphase.compiler.noise import normals

LANES, FIELDS = 8, 16
BATCH = LANES * FIELDS


@cache
def normal_source() -> BlockFunction:
    """``function(address, counter)`` writes a batch of standard normals at the address."""
    function = BlockFunction(LANES)
    keys = np.random.SeedSequence(0).generate_state(LANES, np.uint64).tolist()
    lanes = function.step.wrap(function.step.value.type(keys)).convert("bitcast", DOUBLE)
    for field, normal in enumerate(normals(lanes, function.step, FIELDS)):
        function.store(field, normal)
    function.compile()
    return function
