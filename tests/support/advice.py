"""Following a message's advice as a user would, by editing the settings."""

import json
import re

import tomlkit

_LINE = re.compile(
    r"write (?P<line>\S.*? = .*?) (?:under \[(?P<section>[\w.]+)\]|at the top of the settings)|"
    r'add (?P<items>".*?") to (?P<key>\w+) under \[intake\]'
)


def followed(toml, message, choice=0):
    """The settings with one piece of advice from each line of the message: the first, or with -1 the last."""
    document = tomlkit.parse(toml).unwrap()
    offers = [found for line in message.splitlines() if (found := list(_LINE.finditer(line)))]
    assert offers, message
    for advice in (found[choice] for found in offers):
        if advice["key"]:
            listed = document.setdefault("intake", {}).setdefault(advice["key"], [])
            listed += json.loads(f"[{advice['items']}]")
        else:
            section = document
            for name in filter(None, (advice["section"] or "").split(".")):
                section = section.setdefault(name, {})
            section.update(tomlkit.parse(advice["line"]).unwrap())
    return tomlkit.dumps(document)
