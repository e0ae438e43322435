"""A statement as a list of named steps, each of which can be read alone.

    sql = Steps(dialect)
    admitted = sql.add("admitted", f"SELECT {keys} FROM {tables} WHERE {envelope}")
    engine.rows(sql.then(f"SELECT {keys}, count(*) FROM {admitted} GROUP BY {keys}"))

The steps become CTEs. All names that paramshap makes up start with ps__, which keeps them apart from the user's.
"""

from collections.abc import Iterable, Mapping, Sequence

from paramshap.sql.dialect import Dialect


class Steps:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self._steps: dict[str, str] = {}

    def add(self, holds: str, select: str, columns: Sequence[str] = (), shared: bool = False) -> str:
        """Returns the step's name. One that is `shared` is computed once, however often it is read."""
        name = f"ps__{holds}"
        if name in self._steps:
            name += f"_{len(self._steps) + 1}"
        listed = f"({', '.join(columns)})" if columns else ""
        # The user's text may end in a comment.
        self._steps[name] = f"{name}{listed} AS {self.dialect.materialized * shared}({select}\n)"
        return name

    def followed_by(self, other: "Steps") -> "Steps":
        """With the other's steps after its own. Their names must differ."""
        self._steps |= other._steps
        return self

    def then(self, select: str) -> str:
        """The whole statement, with this as its last step."""
        return f"WITH {', '.join(self._steps.values())} {select}" if self._steps else select


def named(expressions: Mapping[str, str]) -> str:
    """A SELECT list, from expressions by name."""
    outputs = [name if sql == name else f"{sql} AS {name}" for name, sql in expressions.items()]
    return ", ".join(outputs) or "1 AS ps__one"


def all_of(conditions: Sequence[str]) -> str:
    return f"({') AND ('.join(conditions)})" if conditions else "1 = 1"


def grouped(keys: Iterable[str], totals: Iterable[str], rows: str) -> str:
    """A SELECT of the keys and the totals of each group of the rows."""
    keys = list(keys)
    return f"SELECT {', '.join([*keys, *totals])} FROM {rows}" + f" GROUP BY {', '.join(keys)}" * bool(keys)


def flag(condition: str) -> str:
    """1 if the condition holds, and 0 if it is false or NULL."""
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END"
