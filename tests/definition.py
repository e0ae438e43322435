"""The scores by their definition: one run of the query for each combination, in rational arithmetic.

It shares no code with the package.
"""

import datetime
import itertools
import math
import re
from collections import Counter
from fractions import Fraction


class UndefinedError(Exception):
    """The reference, or a whole coalition, has no defined similarity."""


def sql_value(value, dialect):
    if value is None:
        return "NULL"
    if isinstance(value, list | tuple):
        return f"({', '.join(sql_value(item, dialect) for item in value)})"
    if dialect == "mysql" and type(value) is int and value >= 0:
        return str(value)  # Its LIMIT takes no parentheses.
    if isinstance(value, datetime.date):
        return f"'{value}'" if dialect == "sqlite" else f"DATE '{value}'"
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else f"({value})"


def filled(query, values, dialect="duckdb"):
    return re.sub(r"(?<!:):([a-z]\w*)", lambda found: sql_value(values[found[1]], dialect), query)


def coalitions(players):
    return [frozenset(c) for size in range(len(players) + 1) for c in itertools.combinations(players, size)]


def shapley(players, utility):
    table = {coalition: utility(coalition) for coalition in coalitions(players)}
    count = len(players)
    return {
        player: sum(
            Fraction(1, count * math.comb(count - 1, len(c))) * (table[c | {player}] - table[c])
            for c in table
            if player not in c
        )
        for player in players
    }


def interaction(players, utility, first, second):
    others = [player for player in players if player not in (first, second)]
    return sum(
        Fraction(1, (len(others) + 1) * math.comb(len(others), len(c)))
        * (utility(c | {first, second}) - utility(c | {first}) - utility(c | {second}) + utility(c))
        for c in coalitions(others)
    )


def number_of(rows, similarity, bare_sum, if_empty):
    """Of the first column; for min-diff, of the first two."""
    if "min-diff" in similarity:
        value = min((row[0] - row[1] for row in rows if None not in row[:2]), default=None)
    else:
        value = (0 if bare_sum and rows[0][0] is None else rows[0][0]) if rows else None
    value = if_empty if value is None or not math.isfinite(value) else value
    return None if value is None else Fraction(value)


def roles_of(query):
    """A report states what its outputs are in a comment, such as /* key, measure, other */."""
    found = re.search(r"/\* ((?:(?:key|measure|other),? )+)\*/", query)
    return re.findall(r"\w+", found[1]) if found else []


def weighted_jaccard(rows, reference, roles):
    """One similarity for each measure."""

    def totals(answer, column):
        found = Counter()
        for row in answer:
            key = tuple(value for value, role in zip(row, roles, strict=True) if role == "key")
            found[key] += Fraction(row[column]) if row[column] and math.isfinite(row[column]) else 0
        return found

    def similarity(own, other):
        pairs = [(max(sign * own[k], 0), max(sign * other[k], 0)) for k in {*own, *other} for sign in (1, -1)]
        whole = sum(map(max, pairs))
        return Fraction(sum(map(min, pairs))) / whole if whole else Fraction(1)

    measures = [column for column, role in enumerate(roles) if role == "measure"]
    return [similarity(totals(rows, column), totals(reference, column)) for column in measures]


def compare(rows, reference, similarity, bare_sum=False, if_empty=None, roles=()):
    if callable(similarity):
        value = similarity(rows, reference)
        value = if_empty if value is None else value
        return None if value is None else Fraction(value)
    name = similarity.partition(":")[0]
    if name == "weighted-jaccard":
        each = weighted_jaccard(rows, reference, roles)
        return sum(each) / len(each)
    if name in ("value", "neg-abs-diff", "min-diff", "exp-min-diff"):
        own, other = (number_of(answer, name, bare_sum, if_empty) for answer in (rows, reference))
        if own is None or other is None:
            return None
        return {"value": own, "exp-min-diff": Fraction(math.exp(min(own - other, 700)))}.get(
            name, -abs(own - other)
        )
    size, whole, shared = len(rows), len(reference), (Counter(rows) & Counter(reference)).total()
    weights = {"jaccard": (1, 1), "dice": (Fraction(1, 2),) * 2}.get(name)
    if weights or name == "tversky":
        alpha, beta = weights or map(Fraction, similarity.partition(":")[2].split(","))
        return shared and Fraction(shared) / (shared + alpha * (size - shared) + beta * (whole - shared))
    return {
        "intersection": shared,
        "count": size,
        "neg-sym-diff": 2 * shared - size - whole,
        "neg-diff": shared - whole,
        "neg-card-diff": -abs(size - whole),
    }[name]


class Game:
    """ν(J) = E[s | the parameters J are at the reference], from the options that `explain` takes."""

    def __init__(
        self, run, query, params, vary, similarity, joint=(), network=None, if_empty=None, dialect="duckdb"
    ):
        self.names, self.params, self.vary = list(params), params, vary
        self.tables = [
            [
                (dict(zip(t["names"], row, strict=True)), w)
                for row, w in zip(t["rows"], t["weights"], strict=True)
            ]
            for t in joint
        ] + ([network_table(network)] if network else [])
        self._run, self._query, self._dialect, self._answers = run, query, dialect, {}
        self.is_bare_sum = bool(re.search(r"SELECT sum\([^()]*\)( FILTER \([^()]*\))? AS n\b", query))
        self._settings = similarity, self.is_bare_sum, if_empty, roles_of(query)

    def answer(self, values):
        sql = filled(self._query, values, self._dialect)
        if sql not in self._answers:
            self._answers[sql] = self._run(sql)
        return self._answers[sql]

    def cases(self, held):
        """Each combination with its weight, given these values."""
        parts = [
            [(row, w) for row, w in table if all(row[n] == held[n] for n in row if n in held)]
            for table in self.tables
        ]
        for name, spec in self.vary.items():
            values = spec["values"] if isinstance(spec, dict) else spec
            weights = spec["weights"] if isinstance(spec, dict) else [1] * len(values)
            listed = [({name: value}, weight) for value, weight in zip(values, weights, strict=True)]
            parts.append([({name: held[name]}, 1)] if name in held else listed)
        for picks in itertools.product(*parts):
            yield {k: v for row, _ in picks for k, v in row.items()}, math.prod(Fraction(w) for _, w in picks)

    def __call__(self, coalition):
        total = mass = 0
        reference = self.answer(self.params)
        for values, weight in self.cases({name: self.params[name] for name in coalition}):
            value = compare(self.answer(values), reference, *self._settings) if weight else None
            if value is not None:
                total, mass = total + weight * value, mass + weight
        if not mass:
            raise UndefinedError
        return total / mass

    def scores(self):
        return {name: float(score) for name, score in shapley(self.names, self).items()}


def network_table(network):
    table = []
    for values in itertools.product(*(node["values"] for node in network.values())):
        row, weight = dict(zip(network, values, strict=True)), Fraction(1)
        for name, node in network.items():
            given = [row[parent] for parent in node.get("parents", [])]
            weights = (
                next(r["weights"] for r in node["table"] if r["given"] == given) if given else node["weights"]
            )
            weight *= Fraction(weights[node["values"].index(row[name])]) / sum(map(Fraction, weights))
        table.append((row, weight))
    return table
