"""The part of Lua 5.0 that programs send to a TSP instrument, one line at a time.

It has assignments, calls, `if`, the counting `for`, lists and arithmetic. All else, such as the
definition of a function, is a syntax error here.
"""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

Scope = dict[Any, Any]
"""A table too. Whatever else has `get` and `__setitem__` can stand for one."""
_Code = Callable[["_Names"], Any]

_MAX_STEPS = 100_000  # of one line's loops: a real unit would just be busy
_TOKEN = re.compile(
    r"""\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\w.])|[A-Za-z_]\w*|"[^"\\]*"|'[^'\\]*'"""
    r"|[=~<>]=|--.*|\S)",
    re.ASCII,
)
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_CONSTANTS = {"nil": None, "true": True, "false": False}
_KEYWORDS = re.compile(
    "and|break|do|else|elseif|end|false|for|function|if|in|local|nil|not|or|repeat|return|then"
    "|true|until|while"
)
# From the loosest to the tightest.
_OPERATORS: tuple[dict[str, Callable[[Any, Any], Any]], ...] = (
    {"==": operator.eq, "~=": operator.ne, "<": operator.lt, ">": operator.gt},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
)


class LuaSyntaxError(Exception):
    """Nothing of the line has run."""


class LuaRuntimeError(Exception):
    """The rest of the line does not run."""


class _Names:
    """Local names last to the end of their line."""

    def __init__(self, globals_: Scope) -> None:
        self.globals = globals_
        self.locals: Scope = {}
        self.steps_left = _MAX_STEPS

    def holding(self, name: str) -> Scope:
        return self.locals if name in self.locals else self.globals


def run(line: str, globals_: Scope) -> None:
    """A function in `globals_` returns nothing, one value or a tuple of them."""
    try:
        _compile(line)(_Names(globals_))
    except RecursionError as error:
        raise LuaSyntaxError("too many levels") from error


@lru_cache(maxsize=512)
def _compile(line: str) -> _Code:
    parser = _Parser([token for token in _TOKEN.findall(line) if not token.startswith("--")])
    return parser.block("")


class _Parser:
    """Makes a closure of each statement and expression."""

    def __init__(self, tokens: Sequence[str]) -> None:
        self._tokens = [*tokens, ""]
        self._at = 0

    def block(self, *ends: str) -> _Code:
        statements = []
        while self._tokens[self._at] not in ends:
            statements.append(self._statement())
            self._takes(";")
        return lambda names: [statement(names) for statement in statements]

    def _statement(self) -> _Code:
        if self._takes("if"):
            return self._if()
        if self._takes("for"):
            return self._for()
        if self._takes("local"):
            targets = [_local(name) for name in self._listed(self._name)]
        else:
            first = self._prefixed()
            if isinstance(first, _Call):
                return first
            targets = [first, *(self._listed(self._prefixed) if self._takes(",") else ())]
        self._expect("=")
        fields = [target for target in targets if isinstance(target, _Field)]
        if len(fields) < len(targets):
            raise LuaSyntaxError("cannot assign to that")
        return partial(_assign, fields, self._listed(self._expression))

    def _if(self) -> _Code:
        condition = self._expression()
        self._expect("then")
        then = self.block("else", "end")
        otherwise = self.block("end") if self._takes("else") else lambda _: None
        self._expect("end")
        return lambda names: (then if _is_true(condition(names)) else otherwise)(names)

    def _for(self) -> _Code:
        name = self._name()
        self._expect("=")
        first = self._expression()
        self._expect(",")
        last = self._expression()
        self._expect("do")
        body = self.block("end")
        self._expect("end")
        return partial(_count, name, first, last, body)

    def _expression(self, level: int = 0) -> _Code:
        if level == len(_OPERATORS):
            return self._operand()
        left = self._expression(level + 1)
        while (sign := self._tokens[self._at]) in _OPERATORS[level]:
            self._at += 1
            left = partial(_operate, _OPERATORS[level][sign], left, self._expression(level + 1))
        return left

    def _operand(self) -> _Code:
        token = self._tokens[self._at]
        if self._takes("-"):
            return partial(_operate, operator.sub, _constant(0.0), self._operand())
        if self._takes("{"):
            items = self._enclosed("}")
            return lambda names: dict(enumerate(_values(items, names), start=1))
        if _NUMBER.fullmatch(token):
            value: object = float(token)
        elif len(token) > 1 and token[0] in "'\"":
            value = token[1:-1]
        elif token in _CONSTANTS:
            value = _CONSTANTS[token]
        else:
            return self._prefixed()
        self._at += 1
        return _constant(value)

    def _prefixed(self) -> _Code:
        code: _Code
        if self._takes("("):
            inner = self._expression()
            self._expect(")")
            code = partial(_first, inner)
        else:
            name = self._name()
            code = _Field(lambda names: names.holding(name), _constant(name))
        while True:
            if self._takes("."):
                code = _Field(code, _constant(self._name()))
            elif self._takes("["):
                code = _Field(code, self._expression())
                self._expect("]")
            elif self._takes("("):
                code = _Call(code, self._enclosed(")"))
            else:
                return code

    def _enclosed(self, closing: str) -> list[_Code]:
        items = [] if self._tokens[self._at] == closing else self._listed(self._expression)
        self._expect(closing)
        return items

    def _listed(self, item: Callable[[], Any]) -> list[Any]:
        items = [item()]
        while self._takes(","):
            items.append(item())
        return items

    def _name(self) -> str:
        token = self._tokens[self._at]
        if not _NAME.fullmatch(token) or _KEYWORDS.fullmatch(token):
            raise LuaSyntaxError(f"unexpected symbol near `{token or '<eof>'}'")
        self._at += 1
        return token

    def _takes(self, token: str) -> bool:
        found = self._tokens[self._at] == token
        self._at += found
        return found

    def _expect(self, token: str) -> None:
        if not self._takes(token):
            raise LuaSyntaxError(f"`{token}' expected near `{self._tokens[self._at] or '<eof>'}'")


class _Field:
    def __init__(self, table: _Code, key: _Code) -> None:
        self._table, self._key = table, key

    def __call__(self, names: _Names) -> Any:
        return self._indexed(names).get(_first(self._key, names))

    def set(self, names: _Names, value: object) -> None:
        self._indexed(names)[_first(self._key, names)] = value

    def _indexed(self, names: _Names) -> Any:
        table = _first(self._table, names)
        if not hasattr(table, "get"):
            raise LuaRuntimeError("attempt to index a value that is no table")
        return table


class _Call:
    def __init__(self, function: _Code, arguments: Sequence[_Code]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self, names: _Names) -> tuple[Any, ...]:
        function = _first(self._function, names)
        if not callable(function):
            raise LuaRuntimeError("attempt to call a value that is no function")
        result = function(*_values(self._arguments, names))
        return result if isinstance(result, tuple) else () if result is None else (result,)


def _constant(value: object) -> _Code:
    return lambda _: value


def _local(name: str) -> _Code:
    return _Field(lambda names: names.locals, _constant(name))


def _first(code: _Code, names: _Names) -> Any:
    value = code(names)
    return next(iter(value), None) if isinstance(value, tuple) else value


def _values(codes: Sequence[_Code], names: _Names) -> Iterator[Any]:
    """Only a call that comes last gives all of its values."""
    for code in codes:
        if code is codes[-1] and isinstance(code, _Call):
            yield from code(names)
        else:
            yield _first(code, names)


def _assign(fields: Sequence[_Field], codes: Sequence[_Code], names: _Names) -> None:
    values = iter(list(_values(codes, names)))
    for field in fields:
        field.set(names, next(values, None))


def _count(name: str, first: _Code, last: _Code, body: _Code, names: _Names) -> None:
    value, end = number(_first(first, names)), number(_first(last, names))
    while value <= end:
        names.steps_left -= 1
        if names.steps_left < 0:
            raise LuaRuntimeError("the loop is too long to simulate")
        names.locals[name] = value
        body(names)
        value += 1


def _operate(apply: Callable[[Any, Any], Any], left: _Code, right: _Code, names: _Names) -> Any:
    one, other = _first(left, names), _first(right, names)
    if apply in (operator.eq, operator.ne):
        # Python would take true for 1.
        return apply((isinstance(one, bool), one), (isinstance(other, bool), other))
    if apply is operator.truediv and number(other) == 0:
        return number(one) * float("inf")
    return apply(number(one), number(other))


def _is_true(value: object) -> bool:
    return value is not None and value is not False


def number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise LuaRuntimeError("a number was expected")
    return value
