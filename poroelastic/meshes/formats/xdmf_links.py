"""An XDMF file with each xi:include and each Reference replaced by what it points to."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

from poroelastic.errors import InputError, shown
from poroelastic.files.decoding import decode
from poroelastic.meshes.formats.opening import companion
from poroelastic.meshes.formats.xml_text import parse_xml

#: The attribute that tells which file an element came from.
SOURCE = "{poroelastic}source"
_CURE = "Open the file in ParaView, and save it as .vtu."
# Links to links could make a few lines into any number of elements.
_MOST_ELEMENTS = 1_000_000
_STEP = re.compile(r"""(//?)([\w*]+)((?:\[(?:[^\]'"]|'[^']*'|"[^"]*")*\])*)""")
_TEST = re.compile(r"""\[((?:[^\]'"]|'[^']*'|"[^"]*")*)\]""")
_CONDITION = re.compile(r"""self::(\w+)|@(\w+)\s*=\s*(['"])((?:(?!\3).)*)\3""")


def linked(path: Path) -> Element:
    """Of a time series, only the first step is kept."""
    links = _Links()
    return links.copy(links.document(path)[0])


class _Links:
    def __init__(self) -> None:
        self._documents: dict[Path, Element] = {}
        self._following: set[Element] = set()
        self._count = 0

    def document(self, path: Path) -> Element:
        """The parent of the file's root."""
        if path not in self._documents:
            top = self._documents[path] = Element("")
            top.append(parse_xml(path.read_bytes()))
            for element in top.iter():
                element.set(SOURCE, str(path))
        return self._documents[path]

    def copy(self, element: Element, within: tuple[Element, ...] = ()) -> Element:
        self._count += 1
        if element in within or self._count > _MOST_ELEMENTS:
            raise ValueError("its links run in a circle, or are too many")
        copy = Element(element.tag, element.attrib)
        copy.text = element.text
        series = element.get("CollectionType", "").lower() == "temporal"
        for child in self._children(element):
            if child.tag == "text":
                copy.text = (copy.text or "") + (child.text or "")
                continue
            copy.append(self.copy(child, (*within, element)))
            if series and child.tag == "Grid":
                break
        return copy

    def _children(self, parent: Element) -> Iterable[Element]:
        return (found for child in parent for found in self._follow(child))

    def _follow(self, link: Element) -> list[Element]:
        included = link.tag.endswith("}include")
        if not (included or link.get("Reference")):
            return [link]
        if link in self._following:
            return []
        self._following.add(link)
        targets = self._included(link) if included else self._referred(link)
        found = [each for target in targets for each in self._follow(target)]
        self._following.remove(link)
        pointer = link.get("xpointer") or link.get("href") or link.text or link.get("Reference", "")
        # A file of tags points to a geometry that it lacks, since the mesh's file has it.
        if not found and not re.search(r"/Geometry\W*$", pointer):
            raise InputError(f"its link to {shown(pointer.strip())} leads nowhere. {_CURE}")
        return found

    def _referred(self, link: Element) -> list[Element]:
        path = link.text or "" if link.get("Reference") == "XML" else link.attrib["Reference"]
        top = self.document(Path(link.attrib[SOURCE]))
        return (_select(top, path, list) or _select(top, path, self._children))[:1]

    def _included(self, link: Element) -> list[Element]:
        file, pointer = Path(link.attrib[SOURCE]), link.get("xpointer", "").strip()
        if name := link.get("href"):
            try:
                file = companion(file, name).resolve()
            except InputError:
                if fallback := link.findall("{*}fallback"):
                    return list(fallback[0])
                if re.search(r"/Geometry\W*$", pointer):
                    return []
                raise
        if link.get("parse") == "text":
            text = Element("text")
            text.text = decode(file.read_bytes())
            return [text]
        if match := re.fullmatch(r"element\(((?:/\d+)+)\)", pointer):
            path = re.sub(r"\d+", r"*[\g<0>]", match[1])
        else:
            path = re.sub(r"(?s)^xpointer\((.*)\)$", r"\1", pointer) or "/*"
        top = self.document(file)
        return _select(top, path, list) or (_select(top, path, self._children) if name else [])


def _select(
    top: Element, path: str, children: Callable[[Element], Iterable[Element]]
) -> list[Element]:
    """The part of XPath that writers use. ElementTree's own miscounts [@a='b'][1]."""
    found, rest = [top], path.strip()
    while rest:
        if not (step := _STEP.match(rest)):
            raise InputError(f"its link to {shown(path)} is not understood. {_CURE}")
        parents: Iterable[Element] = found
        if step[1] == "//":
            parents = dict.fromkeys(below for each in found for below in each.iter())
        found, rest = [], rest[step.end() :]
        for parent in parents:
            chosen = [child for child in children(parent) if step[2] in ("*", child.tag)]
            for test in _TEST.findall(step[3]):
                chosen = _passing(chosen, test.strip())
            found += chosen
    return found


def _passing(elements: list[Element], test: str) -> list[Element]:
    if test.isdecimal():
        return elements[int(test) - 1 : int(test)]
    if test == "last()":
        return elements[-1:]
    conditions = [_CONDITION.fullmatch(part) for part in re.split(r"\s+or\s+(?=self|@)", test)]
    if not all(conditions):
        raise InputError(f"the condition {shown(test)} of a link is not understood. {_CURE}")
    return [
        element
        for element in elements
        if any(element.tag == c[1] if c[1] else element.get(c[2]) == c[4] for c in conditions if c)
    ]
