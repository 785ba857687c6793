"""Gives columns their roles: as the user says, or else on the evidence of their names."""

import logging
import re
import shlex
from collections.abc import Iterable, Mapping
from functools import cached_property

from gpugrasp.core.readers import Readers
from gpugrasp.data import headers
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError, check_choice, unknown
from gpugrasp.formats.tables.table import Table
from gpugrasp.problems import registry

# This matches a number with a currency or a unit.
_AMOUNT = re.compile(r"[$€£¥] ?[\d.,]+|[\d.,]+ ?([$€£¥%]|[a-z]{1,3})")
ROLES = (*headers.NAMES, "coordinates")


def parse_columns(text: str) -> dict[str, str]:
    """Parses the command line's role=name,role=name. A name may hold commas."""
    columns: dict[str, str] = {}
    for item in re.split(r",(?=\s*\w+\s*=)", text):
        role, sign, name = item.partition("=")
        if not sign or role.strip() in columns:
            raise InputError(f"--columns takes role=name,... with each role once, not {text!r}")
        columns[role.strip()] = name.strip()
    return columns


def check_columns(columns: object) -> None:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be a dictionary of roles and names, not {columns!r}")
    for role in columns or ():
        check_choice("role", role, ROLES)


def option(**roles: str) -> str:
    """Returns the command-line flag that gives these roles."""
    return "--columns " + shlex.quote(",".join(f"{role}={name}" for role, name in roles.items()))


class Roles:
    """Keeps track of which columns are used, so that none is dropped or guessed in silence."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table = table
        self.given: dict[str, list[int]] = {}  # An empty list says that no column has the role.
        for role, names in (request.columns or {}).items():
            if (
                role == "coordinates"
                and isinstance(names, str)
                and names not in (table.header or ())
            ):
                names = names.split("+")
            listed = names if isinstance(names, list | tuple) else [names]
            self.given[role] = [self._column(name) for name in listed if name not in ("", None)]
            if len(self.given[role]) > 1 and role != "coordinates":
                raise InputError(f"only one column can have the role {role}")
        if not self.given.keys() & {"x", "y", "lat", "lon", "coordinates", "source", "target"}:
            self.given |= {role: [column] for role, column in table.known.items()}
        self._reserved = {column for columns in self.given.values() for column in columns}
        self.taken: dict[str, list[int]] = {}
        self.request = request

    def _column(self, name: object) -> int:
        header, text = self.table.header or [], str(name).strip()
        for same in (str, str.casefold):
            found = [at for at, cell in enumerate(header) if same(cell) == same(text)]
            if len(found) > 1:
                raise self.table.error(f"two columns are named {text}; give one's number, from 1")
            if found:
                return found[0]
        if text.isdecimal() and 1 <= int(text) <= self.table.width:
            return int(text) - 1
        raise self.table.error(
            unknown("column", name, map(self.table.name, range(self.table.width)))
        )

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet."""
        used = self._reserved.union(*self.taken.values())
        return [column for column in range(self.table.width) if column not in used]

    @property
    def readers(self) -> Readers:
        return registry.readers(str(self.request.problem))

    @property
    def names_both_ends(self) -> bool:
        return bool(self.candidates("source") and self.candidates("target"))

    def title(self, column: int) -> str:
        return self.table.header[column] if self.table.header else ""

    def candidates(self, role: str) -> list[int]:
        if role in self.given:
            return self.given[role]
        found = [column for column in self.free if headers.suggests(self.title(column), role)]
        if not found and role in self._unnamed_ends and self._unnamed_ends[role] in self.free:
            return [self._unnamed_ends[role]]
        return found

    @cached_property
    def _unnamed_ends(self) -> dict[str, int]:
        """Columns such as stop1 and stop2 are the ends of edges, if they have names in common."""
        table = self.table
        pair = headers.paired_columns(table.header or ())
        if not pair or (self.request.problem and not self.readers.edges):
            return {}
        first, second = (set(table.text(column)) for column in pair)
        if 2 * len(first & second) < min(len(first), len(second)):
            return {}
        if any(table.numeric[column] for column in pair):
            # Numbers might be coordinates or costs, unless a length stands beside them.
            lengths = any(headers.suggests(title, "cost") for title in table.header or ())
            if pair[0] > 0 or not lengths or not "".join(first | second).isdecimal():
                return {}
        return dict(zip(("source", "target"), pair, strict=True))

    def find(self, role: str) -> int | None:
        """Takes the column that has the role. If several could, the user must choose."""
        found = self.candidates(role)
        exact = [column for column in found if headers.key(self.title(column)) == headers.key(role)]
        if len(found := exact or found) > 1:
            raise self.choice(f"several columns could be the {role}", [{role: c} for c in found])
        return self.take(role, found[0]) if found else None

    def take(self, role: str, column: int) -> int:
        self.taken.setdefault(role, []).append(column)
        return column

    def choice(self, why: str, readings: Iterable[Mapping[str, int | None]]) -> InputError:
        """Returns an error that shows the flag for each way of reading the table."""
        flags = [
            option(**{role: "" if c is None else self.table.name(c) for role, c in roles.items()})
            for roles in readings
        ]
        return self.table.error(f"{why}; give {' or '.join(flags)}")

    def report(self, layout: str, hint: str | None = None) -> None:
        """Logs how the table was read. `hint` is the role that an unused column might have."""
        table = self.table
        used = set().union(*self.taken.values())
        for role, columns in self.given.items():
            if not used.issuperset(columns):
                raise table.error(f"the role {role} has no meaning for this problem and {layout}")
        unused = [column for column in range(table.width) if column not in used]
        parts = [f"{role}={_listed(table, columns)}" for role, columns in self.taken.items()]
        logging.getLogger("gpugrasp.read").info(
            "%s: read as %s; %s; unused: %s",
            *(table.source.path, layout, ", ".join(parts), _listed(table, unused) or "none"),
        )
        for column in unused:
            sample = table.text(column, slice(20))
            if not table.numeric[column] and all(map(_AMOUNT.fullmatch, sample)):
                table.source.warn(
                    f"the column {table.name(column)!r} is not used, as {sample[0]!r} is no plain "
                    "number"
                )
        if ignored := [column for column in unused if self._may_matter(column)]:
            names = ", ".join(repr(table.name(column)) for column in ignored[:8])
            verb = "column {} is" if len(ignored) == 1 else "columns {} are"
            plain = [c for c in ignored if not self._is_extra(c)]
            advice = ""
            if hint and hint not in self.given and plain:
                advice = f"; for a {hint}, give {option(**{hint: table.name(plain[0])})}"
            table.source.warn(f"the {verb.format(names)} not used{advice}")

    def _is_extra(self, column: int) -> bool:
        roles = ("demand", "opening_cost", "must_open", "capacity")
        return any(headers.suggests(self.title(column), r) for r in roles if r not in self.given)

    def _may_matter(self, column: int) -> bool:
        """Returns whether the user might expect an unused column to count.

        One who has given roles has seen the other numbers, but may still expect a capacity to hold.
        """
        if self._is_extra(column):
            return True
        chose = self.given.keys() - self.table.known.keys()
        is_measure = self.table.numeric[column] and not headers.is_identifier(self.title(column))
        return is_measure and not chose & {"weight", "cost", "demand", "coordinates"}


def _listed(table: Table, columns: list[int]) -> str:
    names = [table.name(column) for column in columns[:8]]
    return "+".join(names) + f"+{len(columns) - 8} more" * (len(columns) > 8)
