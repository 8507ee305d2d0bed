"""A document as one HTML page that needs no network: MathML, and figures as embedded SVG."""

import base64
import html
from collections.abc import Sequence
from functools import lru_cache
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from derive.codegen.render import render
from derive.files import MARK
from derive.typeset.boxes import MathBox, break_lines
from derive.typeset.document import Block, Digits, Document, Inline, MathBlock, Paragraph, Table

# In em. Browsers do not break MathML, so a formula is set in pieces that fit a phone, and these flow.
_PIECE_WIDTH = 22


def document_html(document: Document) -> str:
    sections = [{"title": s.title, "blocks": list(map(_block, s.blocks))} for s in document.sections]
    return render(
        "html/report.html.j2", mark=MARK, title=document.title, subtitle=document.subtitle, sections=sections
    )


def _block(block: Block) -> dict[str, object]:
    if isinstance(block, Paragraph):
        return {"kind": "note" if block.is_note else "paragraph", "content": _inline(block.parts)}
    if isinstance(block, MathBlock):
        rows = [
            (row.left and _mathml(f"{row.left.latex} = {{}}", True), _pieces(row.right, True))
            for row in block.rows
        ]
        return {"kind": "equations", "rows": rows}
    if isinstance(block, Table):
        return {
            "kind": "table",
            "caption": _inline(block.caption),
            "header": [_inline([cell]) for cell in block.header],
            "rows": [[_inline([cell]) for cell in row] for row in block.rows],
        }
    return {"kind": "figure", "caption": block.caption, "svg": base64.b64encode(block.files[".svg"]).decode()}


def _inline(parts: Sequence[Inline]) -> Markup:
    return Markup("").join(map(_markup, parts))


def _markup(part: Inline) -> str:
    if isinstance(part, MathBox):
        return Markup(" ").join(_pieces(part, False))
    return Markup('<span class="digits">{}</span>').format(part.text) if isinstance(part, Digits) else part


def _pieces(box: MathBox, displayed: bool) -> list[Markup]:
    first, *rest = break_lines(box, _PIECE_WIDTH)
    # An empty group keeps a leading sign binary.
    return [_mathml(latex, displayed) for latex in (first.latex, *("{}" + line.latex for line in rest))]


@lru_cache(maxsize=1024)
def _mathml(latex: str, displayed: bool) -> Markup:
    try:
        root = convert_to_element(latex.replace(r"\operatorname", r"\text"))
    except Exception:  # the converter's errors share no base class, and an override may be beyond it
        return Markup("<code>{}</code>").format(latex)
    for element in root.iter():
        # The converter leaves entities in its text, and its own output does not escape what users wrote.
        element.text = element.text and html.unescape(element.text)
    for parent in root.iter():
        for before, element in zip([None, *parent], parent):
            _space_as_tex(element, before)
    root.attrib = {"displaystyle": "true"} if displayed else {}
    return Markup(ElementTree.tostring(root, encoding="unicode", short_empty_elements=False))


def _space_as_tex(element: ElementTree.Element, before: ElementTree.Element | None) -> None:
    """MathML spaces a sign by its place in a row, and stretches every bracket; TeX does neither."""
    if element.text == "′":
        element.set("class", "prime")
    if element.tag != "mo" or not element.text:
        return
    follows_opening = before is not None and (before.tag == "mspace" or before.text in ("(", "[", "=", "|"))
    if element.text in "()[]|⟨⟩‖/∂" or (element.text == "−" and follows_opening):
        element.attrib.update(lspace="0", rspace="0")
        element.attrib.setdefault("stretchy", "true" if "minsize" in element.attrib else "false")
