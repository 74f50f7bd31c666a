import html
import re


def text_of(page):
    """As a reader sees it."""
    bare = re.sub(r"(?s)<(script|style)\b.*?</\1>|<.*?>", " ", page)
    return " ".join(html.unescape(bare).split())
