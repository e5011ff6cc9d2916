"""Boxes of latitude and longitude, as people write them: 5S..5N,170W..120W."""

import re
import warnings
from dataclasses import dataclass

_NAMED = {
    "nino12": ("Niño 1+2", (-10, 0), (-90, -80)),
    "nino3": ("Niño 3", (-5, 5), (-150, -90)),
    "nino34": ("Niño 3.4", (-5, 5), (-170, -120)),
    "nino4": ("Niño 4", (-5, 5), (160, -150)),
}
_EDGE = r"([+-]?\d+(?:\.\d+)?)([nsew]?)"
# Between bare numbers, a comma or a hyphen could be read in more than one way.
_SPAN = rf"(?:(lat|lon)=)?{_EDGE}(?:\.\.|:|(?<=[nsew])[,-]|[,-](?=[\d.]+[nsew])){_EDGE}"
_AXES = {"lat": "lat", "n": "lat", "s": "lat", "lon": "lon", "e": "lon", "w": "lon"}


@dataclass(frozen=True)
class Box:
    name: str
    edges: dict[str, tuple[float, float]]
    """The `lat` and `lon` of `xrte.box`."""

    @staticmethod
    def is_one(text: str) -> bool:
        """Whether `text` is meant as a box, even if it is not a valid one."""
        return bool(re.search(r"\d", text))

    @classmethod
    def of(cls, text: str) -> "Box":
        plain = re.sub(r"[\s°]", "", text).lower().replace("−", "-").replace("–", "-")
        if named := _NAMED.get(re.sub(r"[.+_-]", "", plain).replace("ñ", "n")):
            return cls(named[0], {"lat": named[1], "lon": named[2]})
        edges = _edges(plain)
        if edges is None:
            raise ValueError(
                f"{text!r} is not a box. Write the latitudes and then the longitudes from west to "
                f"east, as 35S..15S,10E..40E or -35..-15,10..40. Or name {', '.join(_NAMED)}."
            )
        box = cls(" ".join(_spelled(axis, *edges[axis]) for axis in sorted(edges)), edges)
        west, east = edges.get("lon", (0, 0))
        if 0 < west - east < 180:
            warnings.warn(
                f"The box {box.name} runs eastwards from its first longitude, and so covers "
                f"{(east - west) % 360:g} degrees. For the short way, swap its longitudes.",
                stacklevel=2,
            )
        return box


def _edges(text: str) -> dict[str, tuple[float, float]] | None:
    if not (found := re.fullmatch(rf"{_SPAN}(?:,{_SPAN})?", text)):
        return None
    spans = [span for span in (found.groups()[:5], found.groups()[5:]) if span[1]]
    told = [{_AXES[mark] for mark in span[::2] if mark} for span in spans]
    unclaimed = iter([axis for axis in ("lat", "lon") if {axis} not in told])
    edges = {}
    for axes, (_, *both) in zip(told, spans, strict=True):
        pairs = list(zip(both[::2], both[1::2], strict=True))
        # In 35..15S or -35S, the writer and the reader may disagree about the sign.
        unsure = any(both[1::2]) and any(
            n[0] == "-" or (float(n) % 180 and not m) for n, m in pairs
        )
        if len(axes) > 1 or unsure or not (axes or len(spans) == 2):
            return None
        first, second = (-float(n) if mark in ("s", "w") else float(n) for n, mark in pairs)
        edges[min(axes) if axes else next(unclaimed)] = first, second
    return edges if len(edges) == len(spans) else None


def _spelled(axis: str, first: float, second: float) -> str:
    if axis == "lat":
        ends = [f"{abs(y):g}°{'N' if y >= 0 else 'S'}" for y in sorted((first, second))]
    else:
        wrapped = [x - 360 if x > 180 else x for x in (first, second)]
        ends = [f"{abs(x):g}°{'E' if x >= 0 else 'W'}" for x in wrapped]
    return "–".join(ends)
