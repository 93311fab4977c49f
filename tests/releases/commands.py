"""The commands, their options and the drivers' names, as facts."""

from importlib.metadata import distribution

from axicon._cli.app import build
from tests.releases.names import default_fact, kinds


def commands(command=None, name="axicon"):
    """Yield every command and group, with its whole name."""
    command = command or build()
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def command_facts():
    """Yield each command, argument and option, with what a script may rely on."""
    for name, command in commands():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        required = []
        for parameter in command.params:
            if parameter in arguments:
                title, facts = f"argument {arguments.index(parameter)}", set()
            else:
                title = max(parameter.opts, key=len)
                facts = {*parameter.opts, *parameter.secondary_opts} - {title}
                facts |= {"flag"} if parameter.is_flag else set()
            facts |= kinds(parameter.type_descriptor.annotation, classes=())
            facts |= {f"reads {parameter.envvar}"} if parameter.envvar else set()
            facts |= {"repeats"} if parameter.multiple else set()
            if parameter.required:
                required.append(title)
            else:
                facts.add(default_fact(parameter.default))
            yield f"{name} {title}", facts | {f"takes {parameter.nargs}"}
        yield name, {f"requires ({', '.join(sorted(required))})"}
    yield "drivers", distribution("axicon").entry_points.select(group="axicon.drivers").names
