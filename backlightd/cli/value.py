"""VALUE, as brightnessctl spells it: 500, 50%, +10%, 10%-."""

from backlightd.text import quoted

_FORMS = "Write a level (500), a percentage (50%), or a change (+10%, 10%-, +5, 5-)."
_MAX_WHOLE_DIGITS = 10

# The amount, whether it is a percentage, and +1 or -1 for a change or 0 for a level.
Value = tuple[float, bool, int]


def parse_value(text: str) -> Value:
    """Raises ValueError with a message for the user."""
    rest, direction = text.strip(), 0
    if rest.startswith("+"):
        rest, direction = rest[1:].lstrip(), 1
    elif rest.endswith(("+", "-")):
        rest, direction = rest[:-1].rstrip(), 1 if rest[-1] == "+" else -1
    number, is_percent = rest.removesuffix("%").rstrip(), rest.endswith("%")
    whole, point, fraction = number.partition(".")
    is_number = number.isascii() and (whole + fraction).isdigit() and (fraction or not point)
    if not is_number or len(whole) > _MAX_WHOLE_DIGITS:
        raise ValueError(f"{quoted(text)} is not a value.{_hint(text)} {_FORMS}")
    if point and not is_percent:
        raise ValueError(f"{quoted(text)} is not a whole level. {_FORMS}")
    if is_percent and not direction and float(number) > 100:
        raise ValueError(f"{quoted(text)} is out of range: use 0% to 100%.")
    return float(number), is_percent, direction


def parse_percent(text: str) -> float:
    amount, _, direction = _parse_share(text, "a percentage from 0 to 100, such as 20%")
    if direction:
        raise ValueError(f"{quoted(text)} is a change. Write the percentage itself, such as 20%.")
    return amount


def parse_warmth(text: str) -> Value:
    return _parse_share(text, "a warmth from 0 (cool) to 100 (warm), or a change (+10, 10-)")


def parse_mode(text: str) -> str:
    if (mode := text.strip().lower()) not in ("on", "off", "reset"):
        raise ValueError(f"{quoted(text)} is not on, off or reset.")
    return mode


def _parse_share(text: str, forms: str) -> Value:
    """A percentage, with or without its sign."""
    number = text.rstrip().rstrip("+-")
    try:
        return parse_value(text if "%" in text else f"{number}%{text[len(number) :]}")
    except ValueError:
        raise ValueError(f"{quoted(text)} is not {forms}.{_hint(text)}") from None


def _hint(text: str) -> str:
    import re

    if re.match(r"-[0-9]", text):
        return " To go down, put the minus last."
    return " Use a decimal point, not a comma." if re.search(r"[0-9],[0-9]", text) else ""
