"""The commands that show what is bundled: list and show."""

import textwrap
from typing import Annotated

from typer import Argument

from vdrptw.core import checks
from vdrptw.io.bundled import KINDS, bundled, locate
from vdrptw.io.decoding import read_text


def list_bundled() -> None:
    """List the bundled instances, scenarios, presets and suites."""
    print("Instances")
    print(textwrap.fill(" ".join(bundled("instance")), 100, initial_indent="  ", subsequent_indent="  "))
    for kind in ("scenario", "preset", "suite"):
        print(f"\n{kind.capitalize()}s")
        for name, path in bundled(kind).items():
            print(f"  {name:13}{read_text(path).splitlines()[0].lstrip('# ')}")


def show(
    kind: Annotated[str, Argument(metavar="KIND", help="instance, scenario, preset or suite.")],
    name: Annotated[str, Argument(metavar="NAME", help="A name from `vdrptw list`.")],
) -> None:
    """Print a bundled file, to copy and edit."""
    kind = checks.choice("kind", kind.removesuffix("s"), KINDS)
    # Never the user's own file of that name: the shell may just have emptied it to take this output.
    print(read_text(locate(kind, name, files_first=False)), end="")
