"""LaTeX's other ways to write the same thing, brought to the one that the parser reads."""

from .tokens import Token

_OPENING, _CLOSING = "([{", ")]}"


def _edge(tokens: list[Token], start: int, step: int) -> int:
    """The last token from `start`, in that direction, that belongs to the same group or side."""
    depth, inward, outward = 0, *((_OPENING, _CLOSING)[::step])
    while 0 <= start + step < len(tokens) - 1:
        text = tokens[start + step].text
        depth += (text in inward) - (text in outward)
        if depth < 0 or (not depth and text in "=;"):
            break
        start += step
    return start


def plain_latex(tokens: list[Token]) -> list[Token]:
    """Without empty groups, and with (a)/(b) for a \\over b."""
    kept: list[Token] = []
    for token in tokens:
        if token.text == "}" and kept and kept[-1].text == "{":
            kept.pop()
            if kept and kept[-1].text in "_^":
                kept.pop()
        else:
            kept.append(token)
    while (k := next((k for k, token in enumerate(kept) if token.text == "\\over"), None)) is not None:
        first, last = _edge(kept, k, -1), _edge(kept, k, 1)
        opening, closing, over = (kept[k]._replace(text=text) for text in "()/")
        kept[first : last + 1] = [opening, *kept[first:k], closing, over, opening, *kept[k + 1 : last + 1], closing]
    return kept
