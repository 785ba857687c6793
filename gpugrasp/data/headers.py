"""Tells the role of a column from its name. Files and frames share this vocabulary."""

import re
from collections.abc import Sequence

# These names are good evidence of a role. They are in lower case, without units or punctuation.
_LENGTHS = (
    "cost costs length distance dist km kilometres kilometers miles metres meters minutes time "
    "duration traveltime totalcost totallength totalminutes totalmiles totalkilometers netcost"
)
NAMES = {
    role: frozenset(names.split())
    for role, names in {
        "name": "name names label town city site place location node item customer facility point "
        "store depot warehouse",
        "x": "x x1 easting east",
        "y": "y x2 northing north",
        "z": "z x3",
        "lat": "lat latitude",
        "lon": "lon longitude lng long",
        "demand": "demand population pop weight w",
        "opening_cost": "openingcost openingcosts fixedcost fixedcosts opencost setupcost",
        "must_open": "mustopen forced required",
        "capacity": "capacity capacities cap limit",
        "source": "source from u i src start tail node1 vertex1 nodea origin row fromnodeid id1 "
        "fromnode fromid sourceid originid inputid",
        "target": "target to v j dst end head node2 vertex2 nodeb destination dest col column id2 "
        "tonodeid tonode toid targetid destinationid",
        "weight": f"weight w value q coefficient bias coupling strength {_LENGTHS}",
        "customer": "customer client demandpoint job task",
        "site": "site facility warehouse depot agent worker machine",
        "cost": f"price profit {_LENGTHS}",
        "set": "set subset",
        "element": "element elem item",
    }.items()
}
GEOMETRIES = frozenset(["geometry", "wkt", "geom", "thegeom"])
# These names stand for the amount of an agent's capacity that a job needs, which is its demand.
SIZES = frozenset(["demand", "size", "resource", "resources", "weight", "load", "hours"])
# Columns with these names identify, date or classify a row. They measure nothing.
_IDENTIFIERS = (
    "id ids no nr num index idx key code fid gid oid objectid rowid rownames unnamed zip zipcode "
    "postcode fips year date timestamp class cluster group type category kind species label target"
)
_MEASUREMENTS = (
    "age income spend spending score length width height depth amount sales price count rate "
    "total area mass size volume radius mean ratio percent pct frequency temperature feature"
)
_AXIS_WORDS = {
    "lat": NAMES["lat"],
    "lon": NAMES["lon"],
    "x": {"x", "easting", "xcoord", "xcoordinate"},
    "y": {"y", "northing", "ycoord", "ycoordinate"},
    "z": {"z", "zcoord", "zcoordinate"},
}
_DECORATION = {"coord", "coordinate", "deg", "degrees", "dd", "m", "km", "pos", "position"}


def words(name: str) -> list[str]:
    """Splits a name such as "storeLat (deg)" into lower-case words, and drops its units."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*", "", name)
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())


def key(name: str) -> str:
    return "".join(words(name))


def suggests(name: str, role: str) -> bool:
    """Returns whether a column of this name can be taken for this role."""
    parts = words(name)
    if "".join(parts) in NAMES[role]:
        return True
    if role in ("customer", "site", "set", "element", "source", "target", "name"):
        return len(parts) == 2 and parts[0] in NAMES[role] and parts[1] in ("id", "name", "no")
    if role in ("weight", "cost"):  # This covers names such as distance_km and travel_time.
        return len(parts) > 1 and any(part in _LENGTHS.split() for part in parts)
    return False


def has_role(name: str) -> bool:
    return any(suggests(name, role) for role in NAMES)


def is_identifier(name: str) -> bool:
    parts = [part for part in words(name) if not part.isdigit()]
    if not parts:
        return not name.strip("# ")
    return parts[-1] in _IDENTIFIERS.split() or parts[0] == "id"


def is_measurement(name: str) -> bool:
    """Returns whether the name is that of a quantity, and not that of a place."""
    numbered = re.fullmatch(r"(x|v|f|pc|dim|col|column|attr)\d+", key(name))
    return bool(numbered) or any(part in _MEASUREMENTS.split() for part in words(name))


def paired_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """Finds the only two columns whose names share a stem, and end in 1 and 2 or in a and b."""
    stems: dict[tuple[str, ...], list[tuple[str, int]]] = {}
    for column, name in enumerate(names[:20]):
        if len(parts := words(name)) > 1 and not is_measurement(name):
            stems.setdefault(tuple(parts[:-1]), []).append((parts[-1], column))
    pairs = [each for each in stems.values() if "".join(e for e, _ in each) in ("12", "ab")]
    return (pairs[0][0][1], pairs[0][1][1]) if len(pairs) == 1 and len(pairs[0]) == 2 else None


def axis_of(name: str) -> str | None:
    """Returns the coordinate that a name stands for, if the name says nothing else."""
    bare = "".join(part for part in words(name) if part not in _DECORATION)
    return next((role for role, known in _AXIS_WORDS.items() if bare in known), None)


def named_axes(names: Sequence[str]) -> list[dict[str, int]]:
    """Returns each set of columns that is named as coordinates, such as store_lat and store_lon.

    Latitude and longitude take precedence over x and y. Names such as x1 and x2 do not count, since
    there may be any number of them.
    """
    keys = [key(name) for name in names]
    found: list[dict[str, int]] = []
    for needed, optional in ((("lat", "lon"), ()), (("x", "y"), ("z",))):
        groups: dict[tuple[str, ...], dict[str, list[int]]] = {}
        for column, name in enumerate(names):
            parts = [part for part in words(name) if part not in _DECORATION]
            for role in (*needed, *optional):
                rest = tuple(part for part in parts if part not in _AXIS_WORDS[role])
                if len(rest) == len(parts) - 1 and not any(map(str.isdigit, rest)):
                    groups.setdefault(rest, {}).setdefault(role, []).append(column)
        for group in groups.values():
            if all(role in group for role in needed):
                ends = (0, -1) if any(len(columns) > 1 for columns in group.values()) else (0,)
                found += [
                    {role: group[role][end] for role in (*needed, *optional) if role in group}
                    for end in ends
                ]
        if found:
            return found
    if {"east", "north"} <= set(keys) and not {"west", "south"} & set(keys):
        return [{"x": keys.index("east"), "y": keys.index("north")}]
    return []
