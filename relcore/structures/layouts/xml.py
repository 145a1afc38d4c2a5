"""XML from users, parsed without entities or outside references."""

import codecs
from xml.etree.ElementTree import Element, ParseError

from relcore.errors import InputError


def parse(document: str | bytes) -> Element:
    """The root element, with namespaces taken off every tag."""
    from defusedxml import DefusedXmlException, ElementTree

    if isinstance(document, bytes) and document.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # An editor that saves as UTF-16 leaves the declaration as it was.
        document = document.decode("utf-16", "replace")
    try:
        root: Element = ElementTree.fromstring(document.lstrip())
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read for safety; write the values out") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is not well-formed XML ({error}); correct it or save it again as UTF-8") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
