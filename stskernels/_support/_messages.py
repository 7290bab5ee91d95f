"""Messages that name an option, which is a keyword in Python and a flag in the command."""


class Message(str):
    """Text that spells options as Python does, and carries the command's spelling too.

    Join it to other text with ``+``. An f-string would keep Python's spelling alone.
    """

    with_flags: str

    def __add__(self, other: str) -> str:
        return _message(str.__add__(self, other), self.with_flags + with_flags(other))

    def __radd__(self, other: str) -> str:
        return _message(str.__add__(other, self), with_flags(other) + self.with_flags)


def _message(with_keywords: str, flags: str) -> Message:
    message = Message(with_keywords)
    message.with_flags = flags
    return message


def with_flags(text: str) -> str:
    """Return the text as the command shows it."""
    return text.with_flags if isinstance(text, Message) else text


def option(name: str, value: object = None, *, bare: bool = False) -> str:
    """Name an option by its keyword. The command shows a `bare` value without quotation marks."""
    flag = "-c" if name == "columns" else "--" + name.replace("_", "-")
    if value is None:
        return _message(f"{name}=", flag)
    if value is True:
        return _message(f"{name}=True", flag)
    shown = value if bare else repr(value)
    if isinstance(value, tuple):
        shown = ",".join(value)
    return _message(f"{name}={value!r}", f"{flag} {shown}")


def joined(separator: str, texts: list[str]) -> str:
    """`str.join`, for texts that may name options."""
    whole = texts[0]
    for text in texts[1:]:
        whole = whole + separator + text
    return whole


def about(subject: str, text: str) -> str:
    """Put what a text is about before it, if there is anything to say."""
    return f"{subject}: " + text if subject else text
