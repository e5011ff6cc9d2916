"""Simulated processes in which it is known what drives what."""

from xrte.processes._paper import cubic, linear, mixed, two_linear

__all__ = ["cubic", "linear", "mixed", "two_linear"]
