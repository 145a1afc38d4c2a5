"""XML from users, parsed without entities or outside references."""

from xml.etree.ElementTree import Element, ParseError

from relcore.errors import InputError


def parse(document: str | bytes) -> Element:
    """The root element, with namespaces taken off every tag."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(document.lstrip())
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read for safety; write the values out") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"it is not well-formed XML ({error}); correct it or save it again as UTF-8") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
