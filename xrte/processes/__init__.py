"""Simulated processes in which it is known what drives what, and samples of known entropy."""

from xrte.processes._link import link
from xrte.processes._paper import cubic, linear, mixed, two_linear
from xrte.processes._rossler import rossler
from xrte.processes._samples import normal, student_t
from xrte.processes._showcase import gridded, tail_and_centre

__all__ = [
    "cubic",
    "gridded",
    "linear",
    "link",
    "mixed",
    "normal",
    "rossler",
    "student_t",
    "tail_and_centre",
    "two_linear",
]
