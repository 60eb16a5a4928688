"""`mapftw generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mapftw_env._cli.instance_options import AnyInstanceOptions, InstanceFile
from mapftw_env._cli.outputs import check_outputs, deliver, writing
from mapftw_env._errors import InputError


def generate(
    *,
    file: InstanceFile = None,
    options: AnyInstanceOptions,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write it to this .json file.")
    ] = None,
) -> None:
    """Print a random instance as JSON, or convert a file's."""
    from mapftw_env._problem.documents import document_json

    check_outputs(output, inputs=(file, *options.inputs))
    if output and output.suffix.lower() not in (".json", ""):
        raise InputError(f"{output}: an instance is written as JSON, so end its name in .json")
    instance = options.any_instance(file)
    if output is None:
        print(document_json(instance.to_dict()), end="")
    else:
        deliver(writing(output, instance.save))
