"""Parsing XML, for GraphML and for Cooja."""

from xml.etree.ElementTree import Element, ParseError, fromstring

from netsync.core.errors import InputError
from netsync.formats.text import Document


def parse_xml(document: Document, kind: str) -> Element:
    if "<!ENTITY" in document.text:  # entities can swell past any limit on the file's size
        raise InputError(f"{document.name} declares XML entities. Write their text in place.")
    try:
        return fromstring(document.text.lstrip())
    except (ParseError, ValueError) as error:
        raise invalid(document, kind, error) from None


def invalid(document: Document, kind: str, error: Exception) -> InputError:
    return InputError(
        f"{document.name} is not valid {kind} ({error}). Repair it, or export it again."
    )
