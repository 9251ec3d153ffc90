"""A job's identity: a hash that is equal for two jobs that must give the same result.

Every setting is hashed, so none can be forgotten. The released settings keep their place in the
hashed text, and a later one appears only when it has a value. So a finished result of an earlier
release is still recognised as that job's.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

# Fixed for good. A new setting is not added here.
INFERENCE_ORDER = "phase", "band", "threshold", "fdr", "groups", "harmonics"
STUDY_ORDER = {
    "infer": "method start stop units step seed kind time_unit rate phase band threshold fdr "
    "groups harmonics columns variable",
    "prc": "method boundary period period_sd prior hyperparameters replicas iterations harmonics "
    "pulse_size seed",
}


def digest(content: Any) -> str:
    """Of anything that JSON takes, and of arrays."""
    text = json.dumps(content, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def inference_identity(
    recording: str, settings: Mapping[str, Any], truth: Any, simulation: str | None
) -> str:
    """From the hashes of the recording and of any simulation, and all but the reading options."""
    rest = {name: value for name, value in settings.items() if value is not None}
    content = [rest.pop("method", None), rest.pop("step", None), rest.pop("seed"), truth]
    names = [*filter(rest.__contains__, INFERENCE_ORDER), *sorted(rest.keys() - {*INFERENCE_ORDER})]
    content += [{name: rest[name]} for name in names]
    return digest([recording, content + ([simulation] if simulation else [])])


def study_settings_text(command: str, settings: Mapping[str, Any]) -> str:
    """One fit's settings, as they enter a study's identity."""
    released = STUDY_ORDER[command].split()
    later = sorted(name for name in settings.keys() - {*released} if settings[name] is not None)
    return f"Settings({', '.join(f'{name}={settings[name]!r}' for name in released + later)})"
