"""What can go wrong with a data folder or its log."""

from domain.model.errors import InputError


class StoreError(InputError):
    """The data folder, its server or an export cannot be used as asked."""


class DamagedLogError(InputError):
    """The log, or something that it refers to, is not what was written."""


class LostRaceError(Exception):
    """Another writer appended first."""
