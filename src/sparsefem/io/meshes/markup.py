"""XML, for the formats that are written in it."""

import re
from xml.etree import ElementTree
from xml.parsers.expat import errors

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import early_end

Element = ElementTree.Element

_UNFINISHED = errors.XML_ERROR_NO_ELEMENTS, errors.XML_ERROR_UNCLOSED_TOKEN


def parsed(text: bytes, root: str) -> Element:
    """The document, whose outermost element must be `root`."""
    try:
        # The text is UTF-8 by now, whatever its declaration says.
        found = ElementTree.fromstring(re.sub(rb"\A\s*<\?xml[^>]*>", b"", text, count=1))
    except ElementTree.ParseError as error:
        if errors.messages[error.code] in _UNFINISHED:
            raise early_end(f"it lacks </{root}>") from None
        raise InputError(f"It is not well-formed XML: {error}. Export it again.") from None
    if found.tag != root:
        raise InputError(f"Its XML starts with <{found.tag}>, where its format has <{root}>.")
    return found


def child(parent: Element, path: str) -> Element:
    """The first element at a path, which must be there."""
    found = parent.find(path)
    if found is None:
        raise InputError(f"Its <{parent.tag}> lacks {path}. Export it again.")
    return found
