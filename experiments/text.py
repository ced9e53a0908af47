"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """The text on one line, without characters that would steer a terminal or break an SVG."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
