"""The two passes over a join tree, as one SQL statement.

Each joined row weighs the product of its factors f(t), the multilinear extensions of small games at
(t, …, t). Going up, a node sends its parent the total weight below each key, for each quadrature node t.
Coming down, each row learns its *belief*: the total weight of the joined rows that it is part of. Then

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
from paramshap.query.formula import all_of

# Keeps 0 / 0 from being asked, and is lost in rounding against any weight that matters.
_TINY = "1e-300"
_GROUPED_FACTORS = 8


@dataclass(frozen=True)
class Factor:
    players: tuple[int, ...]
    columns: list[str]
    """Its value for each coalition of the players."""


@dataclass(eq=False)
class Node:
    rows: str
    """A SELECT of the link columns, the factors' columns, and the weight ps__n as a double."""
    factors: list[Factor]
    children: "list[Node]" = field(default_factory=list)
    links: dict[str, bool] = field(default_factory=dict)
    """The columns shared with the parent, and for each whether NULL matches NULL."""
    is_signed: bool = False
    """Whether a weight may be negative."""


def run_passes(engine: Engine, root: Node, players: int, rule: tuple[Floats, Floats] | None = None) -> Scores:
    """`rule` replaces the quadrature's nodes and weights, to take the gradient somewhere else."""
    statement = _Statement(engine, players, *(rule or quadrature(players)))
    top = statement.up(root, is_root=True)
    statement.down(top, f"({top.rows})")
    width = max(len(terms) for _, terms, _ in statement.results)
    selects = []
    for index, (_, sums, rows) in enumerate(statement.results):
        padded = [f"{term} AS ps__t{at}" for at, term in enumerate([*sums, *["0"] * (width - len(sums))])]
        selects.append(f"SELECT {index} AS ps__part, {', '.join(padded)} FROM {rows} b")
    columns = engine.numbers(f"WITH {', '.join(statement.steps)} {' UNION ALL '.join(selects)}", width + 1)
    totals = np.zeros(players + 2)
    for index, *terms in zip(*columns, strict=True):
        owners = statement.results[int(index)][0]
        totals[owners] = terms[: len(owners)]
    return Scores(totals[:-2], float(totals[-2]), float(totals[-1]))


@dataclass
class _Sent:
    """What the upward pass leaves of a node."""

    node: Node
    message: str
    factors: list[Factor]
    rows: str = ""
    """Empty if its parent took it over. Otherwise a SELECT of its rows at each t, with their weight ps__u."""
    children: "list[_Sent]" = field(default_factory=list)


class _Statement:
    def __init__(self, engine: Engine, players: int, nodes: Floats, weights: Floats) -> None:
        self._engine, self._players = engine, players
        # At t = 0 and t = 1 the total weight is the baseline and the actual value.
        points = {
            "q": range(len(nodes) + 2),
            "t": [*map(repr, nodes.tolist()), "0", "1"],
            "w": [*map(repr, weights.tolist()), "0", "0"],
        }
        t, w = (f"CAST({name} AS {engine.double})" for name in "tw")
        self.steps = [
            f"ps__nodes AS (SELECT q AS ps__q, {t} AS ps__t, 1 - {t} AS ps__s, {w} AS ps__w "
            f"FROM ({engine.values(points)}) v)"
        ]
        self.results: list[tuple[list[int], list[str], str]] = []

    def _step(self, kind: str, sql: str, is_shared: bool = True) -> str:
        name = f"ps__{kind}{len(self.steps)}"
        self.steps.append(f"{name} AS {self._engine.materialized * is_shared}({sql})")
        return name

    def _same(self, links: dict[str, bool], left: str, right: str) -> list[str]:
        return [
            (self._engine.same if nulls else "{0} = {1}").format(f"{left}.{c}", f"{right}.{c}")
            for c, nulls in links.items()
        ]

    def up(self, node: Node, is_root: bool = False) -> _Sent:
        sent = [self.up(child) for child in node.children]
        taken, curved = [child for child in sent if not child.rows], [child for child in sent if child.rows]
        factors = [*node.factors, *(factor for child in taken for factor in child.factors)]
        keys = list(
            dict.fromkeys([*node.links, *(column for child in curved for column in child.node.links)])
        )
        weight = " * ".join(["r.ps__n", *(f"{child.message}.ps__n" for child in taken if not child.factors)])
        joined = f"({_by_links(node) if len(factors) > _GROUPED_FACTORS else node.rows}) r" + "".join(
            f" JOIN {child.message} ON {all_of(self._same(child.node.links, 'r', child.message))}"
            for child in taken
        )
        columns, listed = (
            [column for factor in factors for column in factor.columns],
            [f"r.{key}" for key in keys],
        )
        if len(factors) <= 1 and not curved and not is_root:
            sums = [f"sum({weight} * {column}) AS {column}" for column in columns] or [
                f"sum({weight}) AS ps__n"
            ]
            return _Sent(node, self._step("up", _grouped(listed, sums, joined), is_shared=False), factors)
        if len(factors) <= _GROUPED_FACTORS:
            wide = self._step("rows", _grouped([*listed, *columns], [f"sum({weight}) AS ps__n"], joined))
        else:
            wide = self._step(
                "rows", f"SELECT {', '.join([*listed, *columns])}, {weight} AS ps__n FROM {joined}"
            )
        values = [f", {_extension(factor)} AS ps__f{index}" for index, factor in enumerate(factors)]
        below = [f", {child.message}.ps__m AS {child.message}_m" for child in curved]
        joins = "".join(
            f" JOIN {c.message} ON {c.message}.ps__q = n.ps__q AND {all_of(self._same(c.node.links, 'r', c.message))}"
            for c in curved
        )
        spread = f"SELECT r.*, n.*{''.join(values + below)} FROM {wide} r CROSS JOIN ps__nodes n{joins}"
        product = _product(
            ["ps__n", *(f"ps__f{i}" for i in range(len(factors))), *(f"{c.message}_m" for c in curved)]
        )
        rows = f"SELECT s.*, {product} AS ps__u FROM ({spread}) s"
        if len(curved) > 1:
            rows = f"SELECT * FROM {self._step('spread', rows)}"
        message = (
            ""
            if is_root
            else self._step("up", _grouped([*node.links, "ps__q"], ["sum(ps__u) AS ps__m"], f"({rows}) u"))
        )
        return _Sent(node, message, factors, rows, curved)

    def down(self, sent: _Sent, beliefs: str, belief: str = "ps__u") -> None:
        owners, terms = [], []
        for index, factor in enumerate(sent.factors):
            for place, player in enumerate(factor.players):
                owners.append(player)
                terms.append(f"ps__w * {belief} * (({_extension(factor, place)}) / (ps__f{index} + {_TINY}))")
        if not sent.message:
            owners += [self._players, self._players + 1]
            terms += [f"CASE WHEN ps__t = {end} THEN {belief} END" for end in (0, 1)]
        if terms:
            self.results.append((owners, [f"COALESCE(sum({term}), 0)" for term in terms], beliefs))
        for child in sent.children:
            share = f"sum({belief} / ({child.message}_m + {_TINY})) AS ps__d"
            above = self._step("down", _grouped([*child.node.links, "ps__q"], [share], f"{beliefs} b"))
            on = all_of(["d.ps__q = u.ps__q", *self._same(child.node.links, "u", "d")])
            self.down(
                child,
                f"(SELECT u.*, ps__u * ps__d AS ps__b FROM ({child.rows}) u JOIN {above} d ON {on})",
                "ps__b",
            )


def _by_links(node: Node) -> str:
    """The node's rows, summed by its links where that loses nothing: the weight is linear in a single factor."""
    if len(node.factors) > 1 or node.is_signed:
        return node.rows
    keys = list(dict.fromkeys(column for member in (node, *node.children) for column in member.links))
    sums = [f"sum(ps__n * {column}) AS {column}" for factor in node.factors for column in factor.columns]
    return _grouped(keys, [*sums, "1 AS ps__n"] if sums else ["sum(ps__n) AS ps__n"], f"({node.rows}) r")


def _grouped(keys: list[str], totals: list[str], rows: str) -> str:
    return f"SELECT {', '.join(keys + totals)} FROM {rows}" + f" GROUP BY {', '.join(keys)}" * bool(keys)


def _extension(factor: Factor, by: int | None = None) -> str:
    """The factor at (t, …, t), or its derivative by one of its players."""
    terms = []
    for inside, column in zip(membership(len(factor.players)), factor.columns, strict=True):
        powers = ["ps__t" if is_in else "ps__s" for place, is_in in enumerate(inside) if place != by]
        terms.append(f"{'-' if by is not None and not inside[by] else '+'} {' * '.join([*powers, column])}")
    return " ".join(reversed(terms)).removeprefix("+ ")


def _product(terms: list[str]) -> str:
    """Balanced, since engines limit the depth of an expression."""
    middle = math.ceil(len(terms) / 2)
    return terms[0] if len(terms) == 1 else f"({_product(terms[:middle])} * {_product(terms[middle:])})"
