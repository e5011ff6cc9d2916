"""What a plot shows: one variable of a result, and the variables that qualify it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xrte.analysis.significant import significant
from xrte.core import checks
from xrte.core.inference.multiple_testing import CORRECTIONS, surrogates_needed
from xrte.core.spec.status import FATAL, Status
from xrte.core.spec.variables import MEASURES, VARIABLES

LEVEL, METHOD = 0.05, "fdr_bh"


@dataclass(frozen=True)
class Subject:
    """A variable to draw. It stays lazy until `computed`, so that a misfit is refused for free."""

    data: xr.Dataset
    name: str
    level: float
    method: str

    @classmethod
    def of(cls, result: xr.Dataset, variable: str | None, level: float, method: str) -> Subject:
        name = variable or next((name for name in MEASURES if name in result.data_vars), None)
        if name not in result.data_vars:
            raise ValueError(
                f"The result has no {name or 'estimate'!r} to draw. "
                f"Pass variable= and one of {list(result.data_vars)}."
            )
        assert name is not None
        if not result[name].size:
            raise ValueError(f"The result is empty: its sizes are {dict(result[name].sizes)}.")
        is_tested = name in VARIABLES and VARIABLES[name].tested
        wanted = {name, "reliable", "status", *["p_value"] * is_tested}
        data = result[[each for each in result.data_vars if each in wanted]].squeeze()
        level, method = (
            checks.fraction("level", level),
            checks.choice("method", method, CORRECTIONS),
        )
        return cls(data, name, level, method)

    @property
    def values(self) -> xr.DataArray:
        return self.data[self.name]

    @property
    def is_tested(self) -> bool:
        return "p_value" in self.data

    def other_dims(self, *used: Hashable | None) -> list[Hashable]:
        return [dim for dim in self.values.dims if dim not in used]

    def computed(self) -> Subject:
        data = self.data.compute()
        values = data[self.name].astype(float, keep_attrs=True)
        return replace(self, data=data.assign({self.name: values.where(np.isfinite(values))}))

    def isel(self, position: Mapping[Any, int | np.ndarray]) -> Subject:
        return replace(self, data=self.data.isel(position))

    def unreliable(self) -> xr.DataArray:
        """Where there is an estimate, and a reliability condition fails."""
        if "reliable" not in self.data:
            return xr.zeros_like(self.values, bool)
        reliable = self.data["reliable"].astype(bool)
        reliable = reliable.all([dim for dim in reliable.dims if dim not in self.values.dims])
        return self.values.notnull() & ~reliable

    def significant(self, family: Sequence[Hashable]) -> xr.DataArray:
        if not self.is_tested:
            return xr.zeros_like(self.values, bool)
        return significant(self.data, level=self.level, method=self.method, dim=list(family))

    def lacks_surrogates(self, family: Sequence[Hashable]) -> bool:
        """Whether some family has nothing significant because its p-values are too coarse."""
        surrogates, p_values = self.data.attrs["surrogates"], self.data["p_value"]
        size = math.prod(p_values.sizes[dim] for dim in family)
        return any(
            surrogates_needed(each, surrogates, self.level, self.method) > surrogates
            for each in p_values.transpose(..., *family).values.reshape(-1, size)
        )

    def doubts(self) -> list[str]:
        """The status flags that cast doubt on a number that is drawn."""
        if "status" not in self.data:
            return []
        status = self.data["status"].fillna(0).values.astype(int)
        raised = np.bitwise_or.reduce(status[(status & FATAL) == 0])
        return [str(flag.name).lower().replace("_", " ") for flag in Status(int(raised))]

    def refuse_test(self, reason: str) -> None:
        """Refuse `level` and `method` where they would change nothing."""
        if (self.level, self.method) != (LEVEL, METHOD):
            raise ValueError(f"level and method do not apply, as {reason}. Leave them out.")
