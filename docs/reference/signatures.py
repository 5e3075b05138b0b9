"""Tells the site's reader of source code, Griffe, what the signatures are at run time."""

from __future__ import annotations

import ast
import textwrap
from collections.abc import Iterator
from typing import Any

import griffe


def _is_decorated(function: griffe.Function, name: str) -> bool:
    return any(each.callable_path.endswith(f".{name}") for each in function.decorators)


def _functions(parent: Any) -> Iterator[griffe.Function]:
    for member in list(parent.members.values()):
        if isinstance(member, griffe.Function):
            yield member
        elif not member.is_alias:
            yield from _functions(member)


def _spell_out(function: griffe.Function, keywords: griffe.Class) -> None:
    """Puts the keywords after y and x, as `with_model_keywords` does."""
    shared = []
    for name, attribute in keywords.members.items():
        kind = attribute.annotation.slice.elements[0]
        # Griffe takes the strings in an annotation for names, so the default is read anew.
        keyword = ast.parse(textwrap.dedent(attribute.source)).body[0].annotation.slice.elts[1]
        shared.append(
            griffe.Parameter(
                name,
                annotation=kind,
                kind=griffe.ParameterKind.keyword_only,
                default=ast.unparse(keyword.args[0]),
            )
        )
    own = list(function.parameters)[:-1]
    function.parameters = griffe.Parameters(*own[:2], *shared, *own[2:])


def _show_constants(function: griffe.Function) -> None:
    for parameter in function.parameters:
        if isinstance(parameter.default, griffe.ExprName):
            parameter.default = function.module[parameter.default.name].value


def _make_property(function: griffe.Function) -> None:
    attribute = griffe.Attribute(
        function.name,
        lineno=function.lineno,
        annotation=function.returns,
        docstring=function.docstring,
    )
    attribute.labels.add("property")
    function.parent.set_member(function.name, attribute)


class Signatures(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        del pkg["_base.frozen.Frozen.__init__"]  # it only refuses to make a result
        for function in _functions(pkg):
            _show_constants(function)
            if _is_decorated(function, "with_model_keywords"):
                _spell_out(function, pkg["_choice.keywords.ModelKeywords"])
            elif _is_decorated(function, "lazy"):
                _make_property(function)
