"""What settles a table that can be read in more than one way."""

from collections.abc import Iterable
from dataclasses import dataclass

from epidsl.errors import InputError

_CHOICES = {
    "dates": ("day-first", "month-first", "year-first"),
    "decimal": ("point", "comma"),
    "labels": ("match", "ignore"),
}


@dataclass(frozen=True)
class Conventions:
    """None leaves a choice to the table's own evidence."""

    dates: str | None = None
    """`day-first`, `month-first` or `year-first`."""
    decimal: str | None = None
    """`point` or `comma`."""
    time: str | None = None
    """The column that holds a series' times."""
    sheet: str | None = None
    column: str | None = None
    """The column that holds a vector."""
    labels: str | None = None
    """`ignore` takes an array's rows and columns in the file's order, whatever their labels."""

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (given := getattr(self, option)) not in (None, *choices):
                raise InputError(f"{option} must be {' or '.join(choices)}, not {given!r}")


class Ambiguous(InputError):
    """`option`, a field of `Conventions`, would settle it with one of `choices`."""

    def __init__(self, cause: str, option: str, choices: Iterable[str]) -> None:
        self.cause, self.option, self.choices = cause, option, tuple(choices)[:6]
        super().__init__(cause, option, self.choices)

    def __str__(self) -> str:
        options = (
            f'--{self.option} "{one}"' if " " in one else f"--{self.option} {one}" for one in self.choices
        )
        return f"{self.cause}; say which with {' or '.join(options)}"
