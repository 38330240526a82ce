"""Fill the manual's reference tables from the code. Run: python docs/generate.py

A table sits between `<!-- generated FUNCTION ARGUMENTS -->` and `<!-- end -->`.
"""

import inspect
import pkgutil
import re
import typing
from pathlib import Path

import typer

from perishsim.cli import build
from perishsim.policies.base import NAMED, is_built_in
from perishsim.scenarios.scenario_files import toml_value
from perishsim.sim.inputs.named_distributions import LAWS
from perishsim.sim.model.key_paths import plain


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def first_paragraph(thing):
    return " ".join(inspect.getdoc(thing).split("\n\n")[0].split())


def keys(path, which="all"):
    """The keys of one table of a scenario: `all`, or only the class's `own`."""
    spec, rows = pkgutil.resolve_name(f"perishsim.{path}"), []
    for name, field in spec.model_fields.items():
        if field.description and (which == "all" or name in spec.__annotations__):
            default = None if field.is_required() else plain(field.get_default(call_default_factory=True))
            shown = "" if default is None or default in ("", [], {}) else f"`{toml_value(default)}`"
            if field.is_required() or len(shown) > 40:
                shown = "required" if field.is_required() else ""
            choices = (
                typing.get_args(field.annotation)
                if typing.get_origin(field.annotation) is typing.Literal
                else ()
            )
            among = (
                f" One of {', '.join(f'`{toml_value(each)}`' for each in choices)}."
                if len(choices) > 1
                else ""
            )
            rows.append([f"`{name}`", shown, field.description + among])
    return table(["key", "default", "meaning"], rows)


def distributions():
    rows = [
        [
            f"`{name}`",
            ", ".join(f"`{key}`" for key in inspect.signature(law).parameters),
            first_paragraph(law),
        ]
        for name, law in LAWS.items()
    ]
    return table(["`dist`", "keys", "meaning"], rows)


def policies(method):
    rows = [
        [
            f"`{name}`",
            f"`{cls.__name__}`",
            first_paragraph(cls),
            "<br>".join(f"`{key}`: {field.description}" for key, field in cls.model_fields.items()),
        ]
        for name, cls in NAMED[method].items()
        if is_built_in(cls)
    ]
    return table(["`type`", "class", "rule", "keys"], sorted(rows, key=lambda row: row[0] == "`table`"))


def _flags(options):
    return table(
        ["flag", "meaning"],
        [[f"`{'`, `'.join(each.opts + each.secondary_opts)}`", each.help or ""] for each in options],
    )


def commands():
    found = typer.main.get_command(build()).commands
    shared = {(each.name, each.help): each for each in found["validate"].params[1:] if each.name != "against"}
    text = ["## Shared flags", _flags(shared.values())]
    for name, command in found.items():
        words = [
            each.metavar or each.name.upper() for each in command.params if each.param_type_name == "argument"
        ]
        options = [each for each in command.params if each.param_type_name == "option"]
        common = [f"`{each.opts[0]}`" for each in options if (each.name, each.help) in shared]
        own = [each for each in options if (each.name, each.help) not in shared]
        takes = "all the shared flags" if len(common) == len(shared) else ", ".join(common)
        usage = " ".join(["perishsim", name, *words])
        text += [f"## {name}", f"`{usage}`: {first_paragraph(command.callback)} Takes {takes}."]
        text += [_flags(own)] if own else []
    return "\n\n".join(text)


def filled(text):
    def fill(match):
        function, *arguments = match[1].split()
        return f"<!-- generated {match[1]} -->\n{globals()[function](*arguments)}\n<!-- end -->"

    return re.sub(r"<!-- generated (.*?) -->\n.*?<!-- end -->", fill, text, flags=re.DOTALL)


if __name__ == "__main__":
    for page in Path(__file__).parent.rglob("*.md"):
        if (new := filled(old := page.read_text(encoding="utf-8"))) != old:
            page.write_text(new, encoding="utf-8")
