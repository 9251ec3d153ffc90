"""What a result says of the network as a whole, and of its groups of units."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hpcphase.arrays import Flags, Variables
from hpcphase.phase.synchrony import Synchrony
from hpcphase.results.estimate import Estimate
from hpcphase.results.groups import group_connectivity


def group_variables(
    order_parameters: Callable[[Flags], Synchrony] | None,
    estimate: Estimate,
    groups: Mapping[str, Sequence[str]],
) -> Variables:
    """Connectivity between the groups, and order parameters if there are cycles."""
    members = np.array([np.isin(estimate.units, it) for it in (estimate.units, *groups.values())])
    values: Variables = {}
    if order_parameters is not None:
        order, course, time = order_parameters(members)
        values |= {"order_parameter": order[0], "order_course": course[0], "part_time": time}
        values |= {"group_order": order[1:], "group_course": course[1:]} if groups else {}
    if groups:
        values["group"] = values["source_group"] = np.array(list(groups), object)
        values["member"] = members[1:]
        for prefix in ("", "true_"):
            if (weight := estimate.values.get(f"{prefix}weight")) is not None:
                known = weight * estimate.wanted[estimate.pairs.target]
                shares = group_connectivity(known, estimate.pairs, members[1:])
                if not estimate.wanted.all():
                    shares[~(members[1:] & estimate.wanted).any(axis=1)] = np.nan
                values[f"{prefix}group_connectivity"] = shares
    return values
