"""Keys and values as TOML."""

import json


def toml_key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else toml_value(name)


def toml_value(value: object) -> str:
    """JSON's strings and lists are valid TOML, once control codes are escaped."""
    text = json.dumps("" if value is None else value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
