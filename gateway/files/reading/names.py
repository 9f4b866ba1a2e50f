"""Gives each name one spelling, though a spreadsheet stored it as a number here and as text there."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from domain.model.network import Network
from gateway.files.csv_text import unguarded
from gateway.files.layouts import NETWORK
from gateway.files.reading.grids import Cell, Shown, plain_text
from gateway.files.reading.words import tidy_name

_SUBJECTS = {
    "facilities": "facility",
    "other": "routing",
    "as_run_of": "campaign",
    "site": "plant",
    "depot": "plant",
}
_FAMILIES = ("family", "initial_family", "from", "to")
_MAX_DIGITS = 15


def named_in(table: str, column: str) -> str:
    """The column, or one that names the same things: a lane's ends are sites, not families."""
    return "site" if table == "lanes" and column in ("from", "to") else column


class Names:
    """Every cell must be observed before the first is read. `network` is the one that the files refer to."""

    def __init__(self, network: Network | None, *, has_families: bool) -> None:
        # With no row in families, a process is its own family.
        self._family = "family" if has_families or (network and network.tables.families) else "process"
        self._codes: dict[tuple[str, str], set[str]] = defaultdict(set)  # by subject and bare digits
        self._known: dict[str, set[str]] = defaultdict(set)
        self._untidy: dict[tuple[str, str], str] = {}
        if network:
            self._learn(network)

    def _subject(self, column: str) -> str:
        return self._family if column in _FAMILIES else _SUBJECTS.get(column, column)

    def _learn(self, network: Network) -> None:
        for table, rows in network.tables:
            for column in (column for column, kind in NETWORK[table].items() if kind == "name"):
                field = "from_" if column == "from" else column
                subject = self._subject(named_in(table, column))
                self._known[subject].update(getattr(row, field) for row in rows)
        for subject, names in self._known.items():
            self._note_codes(subject, names)
            self._untidy |= {(subject, tidy): name for name in names if (tidy := tidy_name(name)) != name}

    def _note_codes(self, subject: str, names: Iterable[str]) -> None:
        for name in filter(str.isdecimal, names):
            self._codes[subject, name.lstrip("0")].add(name)

    def observe(self, column: str, cells: Collection[Cell]) -> None:
        texts = (plain_text(cell) for cell in cells if isinstance(cell, str | Shown))
        self._note_codes(self._subject(column), (n.strip() for t in texts for n in unguarded(t).split("|")))

    def observe_key(self, column: str, cells: Collection[Cell]) -> None:
        """Where each row defines a name, the number 417 and the text 00417 are two."""
        padded = {cell.lstrip("0") for cell in cells if isinstance(cell, str) and cell.startswith("0")}
        numbers = (plain_text(cell) for cell in cells if isinstance(cell, float))
        self._note_codes(self._subject(column), padded.intersection(numbers))

    def read(self, column: str, cell: Cell, *, listed: bool, siblings: Collection[Cell] = ()) -> str:
        """Raises a `ValueError` with the cause. `siblings` are the other cells of a key's column."""
        subject = self._subject(column)
        if isinstance(cell, str):
            text = unguarded(cell)
            if listed:
                return "|".join(self._spelled(subject, item) for item in text.split("|"))
            return self._spelled(subject, text)
        if isinstance(cell, float):
            return self._code(subject, cell, siblings)
        if isinstance(cell, Shown):
            return cell.text
        raise ValueError(f"a name, but stored as the date or time {plain_text(cell)}; format it as text")

    def _spelled(self, subject: str, text: str) -> str:
        if text in self._known[subject]:
            return text
        tidy = tidy_name(text)
        return tidy if tidy in self._known[subject] else self._untidy.get((subject, tidy), tidy)

    def _code(self, subject: str, number: float, siblings: Collection[Cell]) -> str:
        if not abs(number) < 10**_MAX_DIGITS:
            raise ValueError(f"stored as the number {number:g}, which has lost digits; format it as text")
        text = f"{number:.{_MAX_DIGITS}g}"
        spellings = sorted(self._codes.get((subject, text.lstrip("0")), ()))
        if not spellings or any(spelling in siblings for spelling in spellings):
            return text
        if len(spellings) > 1:
            choices = " or ".join(f"'{spelling}'" for spelling in spellings)
            raise ValueError(f"the number {text} may be {choices}; format it as text")
        return spellings[0]
