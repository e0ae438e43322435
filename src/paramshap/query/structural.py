"""Constants that a filter compares with, and that are still no choice: any other value would break the query."""

from collections.abc import Iterator, Mapping, Sequence

from sqlglot import exp

from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.query.tracing import is_label, traced
from paramshap.query.uses import Use

_FIRST = {("=", 1), ("<=", 1), ("<", 2), (">", 1), ("<>", 1), (">=", 2)}
_ANY = {(">", 0), (">=", 1), ("<>", 0), ("=", 0), ("<", 1)}
_NOT_ZERO = {("<>", 0), (">", 0), ("=", 0)}
_LOGARITHMS = {"ln", "log", "log2", "log10"}


def purpose(use: Use, value: Value) -> str | None:
    """What the constant does for the query's structure, to follow "it". None if it is a choice."""
    if type(value) not in (int, float):
        return None
    if use.role == "limit":
        return "makes a subquery give one row" if value == 1 and _cuts_to_one_value(use.node) else None
    if use.role == "amount":
        return _purpose_of_amount(use, value)
    if use.role != "value" or use.operand is None:
        return None
    test, meanings = (use.operator, value), list(_meanings(use.operand))
    if test in _FIRST and any(
        isinstance(m, exp.Window) and isinstance(m.this, shape.RANKS) for m in meanings
    ):
        return "picks out the first row"
    if test in _ANY and any(isinstance(meaning, exp.Count | exp.CountIf) for meaning in meanings):
        return "asks whether there is any row"
    # x = 0 is a guard only as NOT x = 0, or as x = 0 OR 1 / x > y.
    if test not in _NOT_ZERO or (use.operator == "=" and not use.side.find_ancestor(exp.Not, exp.Or)):
        return None
    is_guard = set(map(_unqualified, meanings)) & set(_undefined_at_zero(use.node.root()))
    return "guards against a zero" if is_guard else None


def _purpose_of_amount(use: Use, value: Value) -> str | None:
    parent = use.node.parent
    if isinstance(parent, exp.Div) and value == 100 and use.node is parent.expression:
        return "turns a percentage into a share" if not parent.this.find(exp.Column) else None
    is_step = isinstance(parent, exp.Add | exp.Sub) and value == 1
    return "steps to the next value" if is_step and use.operator == "=" else None


def branch_labels(
    uses: Mapping[str, Sequence[Use]], values: Mapping[str, Value], sources: Mapping[str, exp.Expr]
) -> dict[str, str]:
    """As in a.kind = 'web' AND b.kind = 'shop', where the query itself wrote those words into a union."""
    labels = {
        name: (id(use.node.parent_select), traced(use.operand, sources))
        for name, found in uses.items()
        for use in found[:1]
        if use.operator == "=" and use.operand and is_label(use.operand, sources)
    }
    return {
        name: "picks out a branch of a union"
        for name, label in labels.items()
        if any(label == same and values[other] != values[name] for other, same in labels.items())
    }


def _cuts_to_one_value(count: exp.Expr) -> bool:
    query = count.find_ancestor(exp.Query)
    holder = query and query.parent
    while isinstance(holder, exp.Subquery | exp.Paren):
        holder = holder.parent
    lists = (exp.From, exp.Join, exp.CTE, exp.SetOperation, exp.In, exp.Any, exp.All, exp.Array)
    return holder is not None and not isinstance(holder, lists)


def _meanings(operand: exp.Expr) -> Iterator[exp.Expr]:
    """The operand, and each expression that the query gives its name to."""
    named = list(operand.root().find_all(exp.Alias))
    pending, seen = [operand], set()
    while pending:
        node = _core(pending.pop())
        yield node
        if isinstance(node, exp.Column) and (name := node.name.lower()) not in seen:
            seen.add(name)
            pending += [alias.this for alias in named if alias.alias.lower() == name]


def _undefined_at_zero(tree: exp.Expr) -> Iterator[exp.Expr]:
    """The divisors, and what a logarithm is taken of."""
    for node in tree.walk():
        if isinstance(node, exp.Div | exp.IntDiv | exp.Mod):
            divisor = _core(node.expression)
            factors = divisor.flatten() if isinstance(divisor, exp.Mul) else ()
            yield from (_unqualified(_core(part)) for part in (divisor, *factors))
        elif (
            isinstance(node, exp.Func)
            and (node.name if isinstance(node, exp.Anonymous) else node.key).lower() in _LOGARITHMS
        ):
            yield from (_unqualified(_core(argument)) for argument in node.iter_expressions())


def _core(node: exp.Expr) -> exp.Expr:
    """Without the parentheses, casts and scalar subqueries around it."""
    while True:
        if isinstance(node, exp.Paren | exp.Cast | exp.Alias | exp.Subquery | exp.Filter):
            node = node.this
        elif isinstance(node, exp.Select) and len(node.selects) == 1:
            node = node.selects[0]
        else:
            return node


def _unqualified(node: exp.Expr) -> exp.Expr:
    return node.transform(lambda n: exp.column(n.name.lower()) if isinstance(n, exp.Column) else n)
