"""The user's Markdown as blocks of the document. Nothing in it is ever run or taken as markup."""

from collections.abc import Iterator
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from aemcore.core.notices import Concern, notify
from aemcore.drawing.document import Block, Prose, Span, Tabular
from aemcore.readers.text.decoding import read_text

CAPTION = "Table:"  # starts the paragraph before a table


def read_markdown(path: Path) -> list[Block]:
    tokens = MarkdownIt("commonmark", {"html": False}).enable("table").parse(read_text(path))
    tree = SyntaxTreeNode(tokens)
    if any(node.type == "image" for node in tree.walk()):
        sentence = "The report cannot take pictures from Markdown, and shows their descriptions."
        cure = "Remove them, or deliver them beside the report."
        notify(Concern.PRODUCTS, sentence, cure, place=path.name)
    return list(_blocks(tree, 0))


def _blocks(parent: SyntaxTreeNode, depth: int, marker: str = "") -> Iterator[Block]:
    for position, node in enumerate(parent.children):
        own = "" if position else marker
        if node.type == "heading":
            yield Prose(list(_spans(node)), "heading", depth, own)
        elif node.type == "paragraph" and not _is_caption(node):
            yield Prose(list(_spans(node)), "body", depth, own)
        elif node.type in ("fence", "code_block"):
            yield Prose([Span(node.content.rstrip(), code=True)], "code", depth, own)
        elif node.type == "blockquote":
            yield from _blocks(node, depth + 1, own)
        elif node.type.endswith("_list"):
            for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
                sign = f"{number}." if node.type == "ordered_list" else "\N{BULLET}"
                yield from _blocks(item, depth + 1, sign)
        elif node.type == "table":
            rows = [
                [_plain(cell) for cell in row.children] for row in node.walk() if row.type == "tr"
            ]
            before = node.previous_sibling
            caption = _plain(before).removeprefix(CAPTION) if before and _is_caption(before) else ""
            yield Tabular(caption.strip(), rows[0], rows[1:])


def _is_caption(node: SyntaxTreeNode) -> bool:
    after = node.next_sibling
    is_over_table = node.type == "paragraph" and after is not None and after.type == "table"
    return is_over_table and _plain(node).startswith(CAPTION)


def _plain(node: SyntaxTreeNode) -> str:
    return "".join(span.text for span in _spans(node))


def _spans(parent: SyntaxTreeNode, bold: bool = False, italic: bool = False) -> Iterator[Span]:
    for node in parent.children:
        if node.type in ("text", "code_inline"):
            yield Span(node.content, bold, italic, node.type == "code_inline")
        elif node.type in ("softbreak", "hardbreak"):
            yield Span(" " if node.type == "softbreak" else "\n")
        else:
            yield from _spans(node, bold or node.type == "strong", italic or node.type == "em")
            if node.type == "link" and node.markup != "autolink":  # paper has no links
                yield Span(f" ({node.attrs['href']})", bold, italic)
