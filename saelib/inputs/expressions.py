"""One factor of a formula, such as ``bs(age, df=4)``: the columns it reads, and its values.

formulaic remembers what its own transforms learn from a table. A plain statistic such as
``np.median(age)`` it would compute afresh from every table, so those are remembered here.
"""

import ast
import builtins
import re
from collections.abc import Container, Iterable
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

_FUNCTIONS = TRANSFORMS | {"pd": pd}
QUOTED = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""")


class Expression(ast.NodeTransformer):
    """A factor's code, in which each reading of a column has been given a name of its own."""

    def __init__(self, factor: Any, available: Container[Any]) -> None:
        self.text: str = factor.expr
        self.is_code = factor.eval_method.value == "python"
        self.declares_categories = self.is_code and self.text.startswith("C(")
        self._available = available
        self._column_of: dict[str, Any] = {}
        self._statistics: dict[str, Any] = {}
        self._state: dict[str, Any] = {}

        code = QUOTED.sub(_backticks_as_q, self.text) if self.is_code else f"Q({self.text!r})"
        tree = ast.parse(code, mode="eval").body
        self._own_variables = _own_variables(tree)
        self._tree = self.visit(tree)
        self._as_conditions: set[str] = set()
        self._as_stored: set[str] = set()
        for node in ast.walk(self._tree):
            self._as_conditions |= _names(_conditions(node))
            self._as_stored |= _names(_converted(node))

    @property
    def columns(self) -> list[Any]:
        return list(dict.fromkeys(self._column_of.values()))

    @property
    def is_a_column(self) -> bool:
        return isinstance(self._tree, ast.Name) and len(self._column_of) == 1

    def learn(self, respondents: pd.DataFrame) -> Any:
        """Its values for the respondents, whose statistics then serve for every other table."""
        self._tree = _Remember(self, respondents).visit(self._tree)
        return self.values(respondents)

    def values(self, table: pd.DataFrame) -> Any:
        return self._evaluate(self._tree, table, self._state)

    def _evaluate(self, tree: ast.AST, table: pd.DataFrame, state: dict[str, Any]) -> Any:
        if isinstance(tree, ast.Name) and tree.id in self._column_of:
            return self._read(tree.id, table)
        variables = {alias: self._read(alias, table) for alias in self._column_of}
        scope = _FUNCTIONS | self._statistics | variables
        with np.errstate(all="ignore"):
            return stateful_eval(ast.unparse(tree), scope, None, state, ModelSpec(formula=[]))

    def _read(self, alias: str, table: pd.DataFrame) -> pd.Series:
        """Arithmetic is done in floats, which cannot overflow. A condition must be booleans."""
        values = table[self._column_of[alias]].reset_index(drop=True)
        if values.dtype.kind not in "if":
            return values
        if alias in self._as_conditions and (values % 1 == 0).all():
            return values.astype(bool if values.isin((0, 1)).all() else np.int64)
        if self.declares_categories or alias in self._as_stored or values.dtype == float:
            return values
        return values.astype(float)

    def _alias(self, column: Any) -> ast.Name:
        alias = f"_column_{len(self._column_of)}"
        self._column_of[alias] = column
        return ast.Name(alias)

    def visit_Name(self, node: ast.Name) -> ast.Name:
        is_function = node.id in _FUNCTIONS or hasattr(builtins, node.id)
        if node.id in self._own_variables or (is_function and node.id not in self._available):
            return node
        return self._alias(node.id)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        match node:
            case ast.Call(func=ast.Name("Q"), args=[ast.Constant(column)]):
                return self._alias(column)
        if not isinstance(node.func, ast.Name):  # a column may be named like a function
            node.func = self.visit(node.func)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node


class _Remember(ast.NodeTransformer):
    """Replaces each statistic in an expression by its value among the respondents."""

    def __init__(self, expression: Expression, respondents: pd.DataFrame) -> None:
        self.expression = expression
        self.respondents = respondents

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp | ast.DictComp):
            return node  # its parts cannot be evaluated by themselves
        if isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
            value = self.expression._evaluate(node, self.respondents, {})
            if _is_a_statistic(value, len(self.respondents)):
                name = f"_statistic_{len(self.expression._statistics)}"
                self.expression._statistics[name] = value
                return ast.Name(name)
        if isinstance(node, ast.Call) and _is_a_spline_without_limits(node):
            # The population reaches beyond the respondents, so the end pieces are carried on.
            node.keywords.append(ast.keyword("extrapolation", ast.Constant("extend")))
        return self.generic_visit(node)


def _is_a_statistic(value: Any, rows: int) -> bool:
    """Whether it is one value, or a list such as quantiles that has not one for each row."""
    if np.isscalar(value):
        return True
    is_list = isinstance(value, np.ndarray | pd.Series | pd.Index | list | tuple)
    return is_list and np.shape(value)[:1] != (rows,)


def _conditions(node: ast.AST) -> list[ast.expr]:
    """The parts of a node that stand for true and false, and not for numbers."""
    match node:
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr() | ast.BitXor(), right):
            return [left, right]
        case ast.UnaryOp(ast.Invert(), operand):
            return [operand]
        case ast.Subscript(slice=mask):
            return [mask]
        case ast.Call(ast.Attribute(attr="where" | "mask"), [condition, *_]):
            return [condition]
        case ast.Call(ast.Attribute(attr="select"), [ast.List(conditions), *_]):
            return conditions
        case ast.Call(ast.Attribute(column, "map" | "replace"), [ast.Dict(keys)]):
            return [column] if _are_booleans(keys) else []
        case ast.Call(ast.Name("C"), [column, *_], [*_, ast.keyword("levels", ast.List(levels))]):
            return [column] if _are_booleans(levels) else []
    return []


def _converted(node: ast.AST) -> list[ast.expr]:
    """What a node converts to another type, as in ``code.astype(str)``, where 12 is not 12.0."""
    match node:
        case ast.Call(ast.Attribute(column, "astype")):
            return [column]
        case ast.Call(ast.Attribute(column, "map" | "apply"), [ast.Name("str")]):
            return [column]
    return []


def _are_booleans(nodes: Iterable[ast.expr | None]) -> bool:
    return all(isinstance(x, ast.Constant) and isinstance(x.value, bool) for x in nodes)


def _names(nodes: Iterable[ast.expr]) -> set[str]:
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _backticks_as_q(quoted: re.Match[str]) -> str:
    """`a name` as Q('a name'), which Python can parse. Other quoted text is left as it is."""
    text = quoted.group()
    return f"Q({text[1:-1]!r})" if text.startswith("`") else text


def _own_variables(tree: ast.AST) -> set[str]:
    """Those of a lambda or a comprehension."""
    variables = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.arg):
            variables.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            variables.add(node.id)
    return variables


def _is_a_spline_without_limits(call: ast.Call) -> bool:
    keywords = {keyword.arg for keyword in call.keywords}
    has_limits = (
        "extrapolation" in keywords
        or {"lower_bound", "upper_bound"} <= keywords
        or len(call.args) >= 7  # the two bounds are the sixth and seventh arguments
    )
    return ast.unparse(call.func) == "bs" and not has_limits
