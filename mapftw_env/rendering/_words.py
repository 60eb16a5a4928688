"""Names and counts as pictures show them."""


def printable(name: object, longest: int) -> str:
    """On one line, without what XML or a terminal would choke on, and shortened in the middle."""
    text = "".join(x if x.isprintable() else " " for x in str(name))
    if len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[longest // 2 + 1 - longest :]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"
