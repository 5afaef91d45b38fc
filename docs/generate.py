"""Writes python.md, and the commands of reference.md, from the code's help and docstrings. Run `make docs`."""

import inspect
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

import dedup
from dedup.cli import build_app
from dedup.cli.help import explanation, options_of, spelling, value_name

_NOTICE = "<!-- Made by `make docs`. Change the code's help and docstrings, not what follows. -->"
_SHARED_BY = 3  # an option that so many commands have in the same words is explained once


def commands_of(group: Any, words: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_of(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


def reference_page() -> str:
    """Keep the page's opening, and describe each command, and then the options that several of them share."""
    commands, takers = dict(commands_of(get_command(build_app()))), defaultdict(list)
    for name, command in commands.items():
        for option in options_of(command):
            takers[option.rich_help_panel, _row(option)].append(name)
    shared = {key: names for key, names in takers.items() if len(names) >= _SHARED_BY}
    written_by_hand = Path(__file__).with_name("reference.md").read_text("utf-8").partition("\n## Commands\n")[0]
    parts = [f"{written_by_hand}\n## Commands", _NOTICE]
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        description, examples = re.split(r"Examples?:\s+", inspect.cleandoc(command.help))
        options = {each: (each.rich_help_panel, _row(each)) in shared for each in options_of(command)}
        own = [*arguments, *(each for each, is_shared in options.items() if not is_shared)]
        others = _names_of_shared([each for each, is_shared in options.items() if is_shared], shared)
        parts += [
            f"### `{' '.join(['dedup', name, *map(value_name, arguments)])}`",
            description.strip(),
            "\n".join(["```bash", *map(str.strip, examples.splitlines()), "```"]),
            _table(list(map(_row, own))),
            f"It also takes these [shared options](#shared-options): {others}.",
        ]
    parts.append("## Shared options")
    for panel in dict.fromkeys(panel for panel, _ in shared):
        parts += [f"### {panel or 'General'}", _table([row for each, row in shared if each == panel])]
    return "\n\n".join(parts) + "\n"


def _names_of_shared(options: list[Any], shared: Collection[tuple[str | None, str]]) -> str:
    """List a command's shared options. A section of which it takes several, and all, is named in their place."""
    sizes, taken = Counter(panel for panel, _ in shared), Counter(each.rich_help_panel for each in options)
    whole = [panel for panel, count in taken.items() if panel and count == sizes[panel] > 1]
    names = [f"`{max(each.opts, key=len)}`" for each in options if each.rich_help_panel not in whole]
    sections = ", ".join(f"[{panel}](#{panel.lower().replace(' ', '-')})" for panel in whole)
    return ", ".join(names) + (f", and all those under {sections}" if whole else "")


def python_page() -> str:
    """Describe each public function, and each public method of `Index`."""
    functions = {name: getattr(dedup, name) for name in dedup.__all__}
    functions |= {"Index": dedup.Index} | {f"Index.{name}": each for name, each in vars(dedup.Index).items()}
    parts, explained = ["# Python", _NOTICE], set[str]()
    parts.append("An argument is explained where it first appears. `help(dedup.clean)` and the like add an example.")
    for name, function in functions.items():
        if (inspect.isfunction(function) or name == "Index") and "._" not in name:
            signature = inspect.signature(function)
            bare = [
                each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
            ]
            parts += [f"## `{name}`", f"```py\n{name}{inspect.Signature(bare)}\n```", *_sections(function, explained)]
    return "\n\n".join(parts) + "\n"


def _sections(function: Any, explained: set[str]) -> Iterator[str]:
    description, *sections = re.split(r"^(Args|Returns|Raises|Example):\n", inspect.getdoc(function) or "", flags=re.M)
    yield description.strip()
    for title, body in zip(sections[::2], (inspect.cleandoc(f"\n{body}") for body in sections[1::2]), strict=True):
        if title == "Returns":
            yield f"**Returns:** {body}"
        elif title != "Example":
            lines = [line for line in re.sub(r"\n +", " ", body).splitlines() if line not in explained]
            explained.update(lines if title == "Args" else ())
            entries = (line.split(": ", 1) for line in lines)
            yield "\n".join(f"- {'Raises ' * (title == 'Raises')}`{name}`: {text}" for name, text in entries)


def _row(parameter: Any) -> str:
    text = re.sub(r"(?<![\w`-])--[a-z][a-z-]*", r"`\g<0>`", explanation(parameter))
    return f"| `{spelling(parameter)}` | {text} |"


def _table(rows: list[str]) -> str:
    return "\n".join(["| option | meaning |", "|---|---|", *rows])


PAGES = {"reference.md": reference_page, "python.md": python_page}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        Path(__file__).with_name(file_name).write_text(make(), encoding="utf-8")
