"""The two passes over a join tree, as one SQL statement.

Each row of a node has a weight and some *factors*. A factor is a small game of one or a few players: a number
for each of their coalitions. A joined row weighs the product of its rows' weights and factors, and the game to
be scored is the sum of that over the join.

Let each player be held with probability t. Then a factor is a polynomial f(t), and a Shapley value is the
integral over t of the sum's derivative by that player, which a few quadrature points give exactly. Going up, a
node sends its parent the total weight below each key, at each point t. Coming down, each row learns its
*belief*: the total weight of the joined rows that it is part of. Then

    score_i = ∫₀¹ Σ_rows belief · ∂_i f / f  dt.

Dividing is safe here. Factors and upward messages are sums of positive terms, so they are 0 only where the
belief and the derivative are too; a signed weight is allowed at the root alone. A subtree with at most one
factor needs no t: it sends that factor's own small game, and its parent takes the factor over.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from paramshap.engines.base import Engine
from paramshap.games.shapley import Floats, Scores, membership, quadrature
from paramshap.sql.steps import Steps, all_of, grouped, named

# Keeps 0 / 0 from being asked, and is lost in rounding against any weight that matters.
_TINY = "1e-300"
_GROUPED_FACTORS = 8


@dataclass(frozen=True)
class Factor:
    players: tuple[int, ...]

    @property
    def columns(self) -> list[str]:
        """Its value for each coalition of the players."""
        return [f"ps__factor_{self.players[0]}_{coalition}" for coalition in range(1 << len(self.players))]


@dataclass(eq=False)
class Node:
    rows: str
    """A step with the link columns, the factors' columns, and ps__weight as a double."""
    factors: list[Factor]
    children: "list[Node]" = field(default_factory=list)
    links: dict[str, bool] = field(default_factory=dict)
    """The columns shared with the parent, and for each whether NULL matches NULL."""
    is_signed: bool = False
    """Whether a weight may be negative."""


def run_passes(
    engine: Engine, sql: Steps, root: Node, players: int, rule: tuple[Floats, Floats] | None = None
) -> Scores:
    """`sql` has the nodes' steps. `rule` replaces the quadrature's points and weights."""
    passes = _Passes(engine, sql, players, *(rule or quadrature(players)))
    top = passes.up(root, is_root=True)
    passes.down(top, top.rows, "ps__below")
    width = max(len(sums) for _, sums, _ in passes.results)
    selects = []
    for index, (_, sums, rows) in enumerate(passes.results):
        padded = {f"ps__sum_{at}": term for at, term in enumerate([*sums, *["0"] * (width - len(sums))])}
        selects.append(f"SELECT {index} AS ps__node, {named(padded)} FROM {rows}")
    totals = np.zeros(players + 2)
    for index, *terms in zip(*engine.numbers(sql.then(" UNION ALL ".join(selects)), width + 1), strict=True):
        owners = passes.results[int(index)][0]
        totals[owners] = terms[: len(owners)]
    return Scores(totals[:-2], float(totals[-2]), float(totals[-1]))


@dataclass
class _Sent:
    """What the upward pass leaves of a node."""

    node: Node
    message: str
    """The step that its parent reads. The root has none."""
    factors: list[Factor]
    rows: str = ""
    """A step with its rows at each t, and the total weight ps__below of each. Empty if its parent took it over."""
    children: "list[_Sent]" = field(default_factory=list)


class _Passes:
    def __init__(self, engine: Engine, sql: Steps, players: int, points: Floats, weights: Floats) -> None:
        self._sql, self._players = sql, players
        # At t = 0 and t = 1 the total weight is the baseline and the actual value.
        texts = {
            "place": range(len(points) + 2),
            "t": [*map(repr, points.tolist()), "0", "1"],
            "dt": [*map(repr, weights.tolist()), "0", "0"],
        }
        t, dt = (f"CAST({name} AS {sql.dialect.double})" for name in ("t", "dt"))
        columns = {"ps__point": "place", "ps__t": t, "ps__not_t": f"1 - {t}", "ps__dt": dt}
        self._points = sql.add("quadrature", f"SELECT {named(columns)} FROM ({engine.values(texts)}) texts")
        self.results: list[tuple[list[int], list[str], str]] = []
        """For some nodes: whose scores they hold, the sums that give these, and the step to sum over."""

    def _linked(self, child: _Sent, left: str, right: str, by_point: str = "") -> str:
        equal = [
            (self._sql.dialect.same if nulls else "{0} = {1}").format(f"{left}.{column}", f"{right}.{column}")
            for column, nulls in child.node.links.items()
        ]
        return all_of(equal + [f"{by_point}.ps__point = {right}.ps__point"] * bool(by_point))

    def up(self, node: Node, is_root: bool = False) -> _Sent:
        sql, sent = self._sql, [self.up(child) for child in node.children]
        taken, curved = [child for child in sent if not child.rows], [child for child in sent if child.rows]
        factors = [*node.factors, *(factor for child in taken for factor in child.factors)]
        columns = [column for factor in factors for column in factor.columns]
        links = dict.fromkeys([*node.links, *(column for child in curved for column in child.node.links)])
        keys, is_wide = [f"r.{link}" for link in links], len(factors) > _GROUPED_FACTORS
        weight = " * ".join(
            ["r.ps__weight", *(f"{child.message}.ps__weight" for child in taken if not child.factors)]
        )
        joined = f"{self._by_links(node) if is_wide else node.rows} r" + "".join(
            f" JOIN {child.message} ON {self._linked(child, 'r', child.message)}" for child in taken
        )
        if len(factors) <= 1 and not curved and not is_root:
            sums = {column: f"sum({weight} * {column})" for column in columns} or {
                "ps__weight": f"sum({weight})"
            }
            return _Sent(node, sql.add("upward", grouped(keys, [named(sums)], joined)), factors)
        listed = f"SELECT {', '.join([*keys, *columns])}, {weight} AS ps__weight FROM {joined}"
        merged = grouped([*keys, *columns], [f"sum({weight}) AS ps__weight"], joined)
        rows = sql.add("node", listed if is_wide else merged, shared=True)
        terms = {f"ps__f_{index}": _polynomial(factor) for index, factor in enumerate(factors)}
        terms |= {f"{child.message}_total": f"{child.message}.ps__total" for child in curved}
        messages = "".join(f" JOIN {c.message} ON {self._linked(c, 'r', c.message, 'q')}" for c in curved)
        rows = sql.add(
            "at_each_t",
            f"SELECT r.*, q.*, {named(terms)} FROM {rows} r CROSS JOIN {self._points} q{messages}",
        )
        product = _product(["ps__weight", *terms])
        rows = sql.add("below", f"SELECT r.*, {product} AS ps__below FROM {rows} r", shared=len(curved) > 1)
        totals = grouped([*node.links, "ps__point"], ["sum(ps__below) AS ps__total"], rows)
        return _Sent(node, "" if is_root else sql.add("upward", totals, shared=True), factors, rows, curved)

    def down(self, sent: _Sent, rows: str, belief: str) -> None:
        owners, terms = [], []
        for index, factor in enumerate(sent.factors):
            for place, player in enumerate(factor.players):
                owners.append(player)
                terms.append(
                    f"ps__dt * {belief} * (({_polynomial(factor, place)}) / (ps__f_{index} + {_TINY}))"
                )
        if not sent.message:
            owners += [self._players, self._players + 1]
            terms += [f"CASE WHEN ps__t = {end} THEN {belief} END" for end in (0, 1)]
        if terms:
            self.results.append((owners, [f"COALESCE(sum({term}), 0)" for term in terms], rows))
        for child in sent.children:
            share = f"sum({belief} / ({child.message}_total + {_TINY})) AS ps__above"
            above = self._sql.add(
                "downward", grouped([*child.node.links, "ps__point"], [share], rows), shared=True
            )
            joined = f"{child.rows} r JOIN {above} ON {self._linked(child, 'r', above, 'r')}"
            beliefs = self._sql.add(
                "beliefs", f"SELECT r.*, ps__below * ps__above AS ps__belief FROM {joined}"
            )
            self.down(child, beliefs, "ps__belief")

    def _by_links(self, node: Node) -> str:
        """The node's rows, summed by its links where that loses nothing: the weight is linear in a single factor."""
        if len(node.factors) > 1 or node.is_signed:
            return node.rows
        keys = dict.fromkeys(column for member in (node, *node.children) for column in member.links)
        sums = {column: f"sum(ps__weight * {column})" for factor in node.factors for column in factor.columns}
        sums["ps__weight"] = "1" if sums else "sum(ps__weight)"
        return self._sql.add("by_key", grouped(keys, [named(sums)], node.rows))


def _polynomial(factor: Factor, by: int | None = None) -> str:
    """The factor when each of its players is held with probability t, or its derivative by one of them."""
    terms = []
    for inside, column in zip(membership(len(factor.players)), factor.columns, strict=True):
        powers = ["ps__t" if is_in else "ps__not_t" for place, is_in in enumerate(inside) if place != by]
        terms.append(f"{'-' if by is not None and not inside[by] else '+'} {' * '.join([*powers, column])}")
    return " ".join(reversed(terms)).removeprefix("+ ")


def _product(terms: list[str]) -> str:
    """Balanced, since engines limit the depth of an expression."""
    middle = math.ceil(len(terms) / 2)
    return terms[0] if len(terms) == 1 else f"({_product(terms[:middle])} * {_product(terms[middle:])})"
