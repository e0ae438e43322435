"""What a value in a query is for: what it is compared with, and how."""

from dataclasses import dataclass
from typing import Literal

from sqlglot import exp

from paramshap.query.template import marked_name

OPERATORS: dict[type[exp.Expr], str] = {
    exp.LT: "<",
    exp.LTE: "<=",
    exp.GT: ">",
    exp.GTE: ">=",
    exp.EQ: "=",
    exp.NEQ: "<>",
    exp.NullSafeEQ: "is",
    exp.NullSafeNEQ: "is not",
}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_PATTERNS = (exp.Like, exp.ILike, exp.SimilarTo, exp.Glob)
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Neg)
_DATE_SHIFTS = (
    exp.DateAdd,
    exp.DateSub,
    exp.TsOrDsAdd,
    exp.TimestampAdd,
    exp.TimestampSub,
    exp.DatetimeAdd,
    exp.DatetimeSub,
    exp.AddMonths,
)
_TEXT = (exp.DPipe, exp.Concat, exp.Lower, exp.Upper, exp.Trim)

Role = Literal["value", "base", "amount", "text", "limit", "other"]


@dataclass(frozen=True)
class Use:
    """Read as: `operand operator side`, where `side` holds the node."""

    node: exp.Expr
    role: Role
    """value: it is the whole side. base: the side is it, plus or minus constants. amount: other arithmetic."""
    side: exp.Expr
    operator: str = ""
    operand: exp.Expr | None = None

    @property
    def cast(self) -> exp.DataType | None:
        parent = self.node.parent
        return parent.to if isinstance(parent, exp.Cast) else None

    @property
    def is_list(self) -> bool:
        """Whether a list of values may stand here."""
        parent = self.node.parent
        return isinstance(parent, exp.In | exp.Coalesce) and (self.operator == "in" or self.role == "other")


def uses(tree: exp.Expr) -> dict[str, list[Use]]:
    found: dict[str, list[Use]] = {}
    for node in tree.find_all(exp.Var, bfs=False):
        if name := marked_name(node):
            found.setdefault(name, []).append(use_of(node))
    return found


def excludes(use: Use) -> bool:
    """Whether its comparison is negated, as in NOT LIKE."""
    comparison = use.side.parent
    outer = comparison and comparison.parent
    while isinstance(outer, exp.Paren):
        outer = outer.parent
    return isinstance(outer, exp.Not) or bool(comparison and comparison.args.get("negate"))


def shifts_date(node: exp.Expr) -> bool:
    """Whether it is a call that adds to a date or takes from it."""
    if isinstance(node, exp.Anonymous):
        return len(node.expressions) == 2 and node.name.lower() in ("date_add", "date_sub", "dateadd")
    return isinstance(node, _DATE_SHIFTS)


def use_of(node: exp.Expr) -> Use:
    side = node
    role: Role = "value"
    while parent := side.parent:
        if isinstance(parent, _ARITHMETIC) or (shifts_date(parent) and not side.is_string):
            leads = (
                (isinstance(parent, exp.Add | exp.Sub) or shifts_date(parent))
                and (side.arg_key == "this" or side.index == 0)
                and not parent.find(exp.Column)
            )
            role = "base" if leads and role in ("value", "base") else "amount"
        elif isinstance(parent, _TEXT):
            role = "text"
        elif not isinstance(parent, exp.Paren | exp.Cast | exp.Coalesce):
            break
        side = parent
    if isinstance(parent, exp.Limit | exp.Offset | exp.Fetch):
        return Use(node, "limit", side)
    operator, operand = _comparison(side)
    if operator == "like":
        role = "text"
    return Use(node, role if operand or role in ("amount", "text") else "other", side, operator, operand)


def _comparison(side: exp.Expr) -> tuple[str, exp.Expr | None]:
    parent, first = side.parent, side.arg_key == "this"
    if parent is not None and (operator := OPERATORS.get(type(parent))):
        return (MIRRORED.get(operator, operator), parent.expression) if first else (operator, parent.this)
    if isinstance(parent, exp.Between):
        return (
            ("between", parent.args["low"])
            if first
            else (">=" if side.arg_key == "low" else "<=", parent.this)
        )
    if isinstance(parent, exp.In) and parent.expressions:
        return ("among", parent.expressions[0]) if first else ("in", parent.this)
    if isinstance(parent, _PATTERNS) and not first:
        return "like", parent.this
    return "", None
