"""How large a synthetic network is."""

from dataclasses import asdict, dataclass

from domain.model.errors import InputError, Problem

_MAX_COUNT = 1_000_000
_MAX_DAYS = 36_500
_SHORT_DAYS = 240


@dataclass(frozen=True)
class Size:
    """How large a synthetic network is."""

    plants: int
    facilities: int
    processes: int
    demands: int
    days: int

    def __post_init__(self) -> None:
        causes = []
        for name, count in asdict(self).items():
            least, most = int(name != "demands"), _MAX_DAYS if name == "days" else _MAX_COUNT
            if not least <= count <= most:
                causes.append(f"{name} must be from {least} to {most:,}, not {count:,}")
        if self.facilities < self.plants:
            causes.append(f"{self.plants} plants need at least as many facilities, not {self.facilities}")
        if causes:
            raise InputError(Problem(cause=cause) for cause in causes)

    @classmethod
    def scaled(cls, scale: float, **given: int | None) -> "Size":
        """Scale 1 has the average sizes that the network paper reports. What is given replaces them."""
        if not 0 < scale <= 500:
            raise InputError(f"scale must be above 0 and at most 500, not {scale:g}")
        chosen = {name: count for name, count in given.items() if count is not None}
        facilities = chosen.get("facilities", max(6, chosen.get("plants", 0), round(1298 * scale)))
        usual = {
            "plants": max(1, min(facilities, max(3, round(11 * scale)))),
            "facilities": facilities,
            "processes": max(3, round(650 * scale)),
            "demands": max(1, round(950 * scale * max(_SHORT_DAYS, chosen.get("days", 600)) / 600)),
            "days": 600,
        }
        return cls(**usual | chosen)

    @property
    def horizon(self) -> float:
        return 24.0 * self.days

    def hours(self, usual: float) -> float:
        """A duration, shortened in a short horizon so that whole chains still fit."""
        return max(0.25, round(4 * usual * min(1.0, self.days / _SHORT_DAYS)) / 4)
