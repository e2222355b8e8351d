"""From a spec to the function of its family, and the options that every code takes."""

import pkgutil
import re
from dataclasses import MISSING
from importlib import import_module

from dbp.codes import families
from dbp.codes.families.declaration import FAMILIES, Loader, Request, read_arguments
from dbp.codes.model.coupled import CoupledCode
from dbp.codes.specs.modifications import modified
from dbp.errors import InputError, unknown_name
from dbp.options import Option, describe, read_options

# Importing a file declares its families, so a new one needs no entry anywhere.
for _module in pkgutil.iter_modules(families.__path__, f"{families.__name__}."):
    import_module(_module.name)


def family_options(name: str) -> tuple[Option, ...]:
    """Return the options of a family, and then those of every code."""
    return describe(FAMILIES[name].build) + describe(modified)


def split_common(text: str) -> tuple[str, dict[str, str]]:
    """Take the options of `modified` out of a spec. A second `crc=` stays, with its own details."""
    given = {}
    for name in (item.name for item in describe(modified)):
        found = _find_common(name, text)
        if name.startswith("crc_") and (inner := _find_common("crc", text)):
            found = [each for each in found if each.start() < inner[0].start()]
        if not found:
            continue
        is_list, rest = name.endswith("_at"), text[found[0].end() :]
        if found[1:] and name != "crc":
            remedy = "Join the lists with /, as in 0-4/9." if is_list else "Give it once."
            raise InputError(f"{name} stands twice. {remedy}")
        # What follows a comma would be taken for an argument of the family, such as a generator.
        if is_list and re.match(r",\s*[0-9][0-9\s/:-]*(,|$)", rest):
            raise InputError(f"Part the bits of {name} with /, as in 0-4/9, and not with commas.")
        given[name] = found[0][1].strip()
        text = text[: found[0].start()] + rest
    return text, given


def _find_common(name: str, text: str) -> list[re.Match[str]]:
    """They belong to the whole code, unless another factor of a product follows."""
    pattern = rf"(?:,|(?<=:))\s*{name}\s*=([^,]*)(?=(,[^,=:]*(=[^,]*|(?<!\.toml)))*$)"
    return list(re.finditer(pattern, text, re.IGNORECASE))


def family_code(name: str, rest: str, loader: Loader) -> CoupledCode:
    """Return the code of the spec `name:rest`, for a name in `FAMILIES`."""
    family = FAMILIES[name]
    request = Request(f"{name}:{rest}", family.example, loader)
    texts, given = family.split(rest)
    known = [item.name for item in family_options(name)]
    own = [item.name for item in describe(family.build)]
    for key in given:
        if key == "puncture" and key not in own:
            raise InputError(f"{name} takes no pattern. List the bits, as in puncture_at=0-4/9.")
        if not own:
            raise request.malformed(f"takes no options but {'=, '.join(known)}=")
        if key not in own:
            raise unknown_name(f"{name} option", key, known)
    arguments = read_arguments(family.build, request, texts)
    options = read_options(family.build, given)
    if missing := [key for key, value in options.items() if value is MISSING]:
        raise request.malformed(f"needs the option {missing[0]}=")
    return family.build(request, *arguments, **options)
