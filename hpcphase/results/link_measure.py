"""The ways in which a method can say how sure it is of a link."""

from enum import StrEnum


class LinkMeasure(StrEnum):
    """Each is the name of a result variable."""

    PROBABILITY = "probability"
    P_VALUE = "p_value"  # with `false_discovery_rate`
    WEIGHT = "weight"  # the size of the link alone, with no error rate
