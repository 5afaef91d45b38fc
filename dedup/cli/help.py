"""Help pages without Typer's notation for types where it would mislead."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _tidied(parameters: list[Any]) -> list[Any]:
    """A flag shown with `<bool>` seems to take a value, and `<list[str]>` says nothing about an argument."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        elif parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Arguments appear as they are declared, with no more brackets and dots around them."""
        arguments = (parameter for parameter in self.params if parameter.param_type_name == "argument")
        return ["[OPTIONS]", *(argument.metavar or str(argument.name).upper() for argument in arguments)]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _tidied(super().get_params(ctx))
