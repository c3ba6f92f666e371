"""What to tell someone who wrote a key that is not known, often one from another tool or another section."""

import difflib
from collections.abc import Collection

_ALIKE = 0.6  # Less similar keys are no misspelling of each other.
_PERIOD = (
    "The regulator's sampling period is `period`, at the top level, in seconds. "
    "If the model itself is discrete, give its step as `dt` under `plant` too."
)
_HINTS = {
    "ts t h fs tsample sample_time sampling_time sample_period sampling_period sample_rate sampling_rate": _PERIOD,
    "dt period": _PERIOD,
    "a b c ce cm d num den cart_pendulum axis file": "It belongs under `plant`.",
    "model system sys tf ss": "The model goes directly under `plant`: as A, B and Ce, as num and den, or as `file`.",
    "numerator denominator zeros poles zpk": "Give a transfer function as `num` and `den` under `plant`.",
    "delay latency deadtime dead_time inputdelay input_delay iodelay outputdelay td time_delay": (
        "The loop's latency is `delay`, at the top level. A model's own is `dead_time`, under `plant`."
    ),
    "frequencies frequencies_hz frequency freq omega w s drift harmonics disturbance disturbances": (
        "The frequencies to reject go under `exosystem`, as `frequencies: [0, 50 Hz]`."
    ),
    "mode substeps ripple_target": "It belongs under `output`.",
    "method settling_time time_budget peak_sensitivity": "It belongs under `stabilizer`.",
    "q r weights": "Weights are derived from the plant. Ask for a `settling_time` under `stabilizer` instead.",
    "input_limit umax u_max umin u_min limit limits saturation": "The largest |u| is `input_limit`, at the top level.",
    "sensor_noise uncertainty exosystem stabilizer simulation reference output": (
        "It belongs at the top level: check the indentation."
    ),
    "x0 initial_state duration": "A run's `initial_state` and `duration` go under `simulation`.",
}
_BY_KEY = {key: hint for keys, hint in _HINTS.items() for key in keys.split()}


def plain_key(key: str) -> str:
    """Return `key` as it is compared: in lower case, with underscores for hyphens and spaces."""
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def advice(key: object, known: Collection[str]) -> str:
    """Return a sentence on what was probably meant by `key`, or nothing."""
    if not isinstance(key, str):
        return "Keys are words."
    if ":" in key:
        return "Put a space after the colon."
    word = plain_key(key[:60])
    likeness = {name: difflib.SequenceMatcher(None, word, name.lower()).ratio() for name in known}
    nearest = max(likeness, key=likeness.__getitem__)
    if word in _BY_KEY and likeness[nearest] < (1 + _ALIKE) / 2:
        return _BY_KEY[word]
    return f"The nearest is '{nearest}'." if likeness[nearest] >= _ALIKE else ""
