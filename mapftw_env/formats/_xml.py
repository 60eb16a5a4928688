"""XML without entities, which could fill the memory or read other files."""

import re
from xml.etree import ElementTree
from xml.parsers import expat

from mapftw_env._errors import InputError

# The text is already decoded, and the parser allows no blank line above the declaration.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>\n]*\?>")


def parse_xml(content: str) -> ElementTree.Element:
    if (at := content.find("<!ENTITY")) >= 0:
        line = content.count("\n", 0, at) + 1
        raise InputError(f"line {line}: XML entities are not allowed: write out their text")
    try:
        root = ElementTree.fromstring(_DECLARATION.sub(r"\1", content))
    except ElementTree.ParseError as error:
        cause = expat.ErrorString(error.code)
        if cause in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN):
            cause = "it ends too early: is the file truncated?"
        raise InputError(f"line {error.position[0]}: not valid XML: {cause}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
