"""The apostrophe that keeps a spreadsheet from running a label such as `=1+1`."""

import re

# Apostrophes that a label already has count too, or reading back could not tell them from ours.
_FORMULA = re.compile(r"'*\s*[-+=@]")
_SIGNED_NUMBER = re.compile(r"[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def escape(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and escape(text[1:]) == text else text
