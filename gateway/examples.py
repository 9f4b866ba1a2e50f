"""Finds the example networks, in a checkout or in the installed package."""

from pathlib import Path

from domain.model.errors import InputError

_ROOT = Path(__file__).resolve().parents[1]
_FOLDER = _ROOT / "examples" if (_ROOT / "pyproject.toml").is_file() else _ROOT / "chainplan" / "examples"


def example_names() -> list[str]:
    return sorted(settings.parent.name for settings in _FOLDER.glob("*/settings.csv"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"there is no example '{name}'; choose from {', '.join(example_names())}")
    return _FOLDER / name
