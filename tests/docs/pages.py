"""The manual's pages, and the links, code and commands in them."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]}
_MARKDOWN = MarkdownIt().enable("table")
_PROGRAM = re.compile(r"(\S*/)?(altrig|python3?|pip|pytest|sudo|systemctl|sqlite3|curl|cat) ")
# In a sentence, `altrig fit --json` only names a command and its flag.
_MENTION = re.compile(r"altrig(( qualify)? [a-z]+)?( --[a-z-]+)*")


def _tokens(path):
    for token in _MARKDOWN.parse(path.read_text(encoding="utf-8")):
        yield token
        yield from token.children or []


def links(path):
    return [link for t in _tokens(path) if (link := t.attrGet("href") or t.attrGet("src"))]


def anchors(path):
    """As GitHub makes them of the headings."""
    tokens = list(_tokens(path))
    titles = (tokens[n + 1].content for n, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def spans(path):
    return [token.content for token in _tokens(path) if token.type == "code_inline"]


def blocks(path, language):
    return [token.content for token in _tokens(path) if token.info == language]


def mentions(path):
    return [span for span in spans(path) if _MENTION.fullmatch(span)]


def commands(path):
    """In order: each line of a shell block, and whatever else starts with a program's name."""
    found = []
    for token in _tokens(path):
        if token.type == "code_inline" and not _MENTION.fullmatch(token.content):
            found += filter(_PROGRAM.match, [token.content])
        elif token.type in ("fence", "code_block"):
            lines = [line.removeprefix("$ ") for line in token.content.splitlines()]
            found += lines if token.info in ("sh", "bash") else filter(_PROGRAM.match, lines)
    lines = (re.sub(r"(^|\s+)# .*", "", line) for line in found)
    return [part for line in lines for part in line.split(" && ") if part]
