"""What was understood of the input, in words."""

from collections.abc import Mapping
from typing import Any


def understood(attrs: Mapping[str, Any]) -> list[str]:
    """A result's time axis, and what was sorted, dropped or left out. Older results do not say."""
    if "time_axis" not in attrs:
        return []
    if "time_span" in attrs:
        step = f", in steps of {attrs['time_step']}" if "time_step" in attrs else ""
        sentences = [f"Time is {attrs['time_axis']!r}, from {attrs['time_span']}{step}."]
    else:
        sentences = [f"Time is {attrs['time_axis']!r}, with no stamps: the rows are its steps."]
    return sentences + ([f"Input: {attrs['input_notes']}."] if "input_notes" in attrs else [])
