"""Closed forms, against which estimates can be held."""

from xrte.exact._entropy import normal_entropy, student_t_entropy
from xrte.exact._transfer import transfer
from xrte.exact._var import VAR

__all__ = ["VAR", "normal_entropy", "student_t_entropy", "transfer"]
