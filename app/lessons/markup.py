"""Markdown with LaTeX maths, as HTML that can run nothing and fetch nothing."""

import re
import textwrap
from collections.abc import Callable
from functools import cache
from html import escape

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline

from ..components.text import static_file

_DISPLAY = r"""
    \$\$ (?P<dollars> .+? ) \$\$
  | \\\[ (?! [\d,\s-]* \\\] ) (?P<brackets> .+? ) \\\]  # \[1\] is a citation.
  | (?P<environment> \\begin\{ (?P<name> \w+\*? ) \} .*? \\end\{ (?P=name) \} )"""
_INLINE = r"""
    \$ (?! \d [^$]* \s \$ [\w\\] )  # $5 and $10 are prices.
    (?P<dollar> (?: \\text\w*\{ [^{}]* \} | \\. | [^$\\`] )++ ) \$
  | \\\( (?P<parentheses> .+? ) \\\)"""
_DISPLAY_MATHS = re.compile(_DISPLAY, re.DOTALL | re.VERBOSE)
_MATHS = re.compile(f"{_DISPLAY}|{_INLINE}", re.DOTALL | re.VERBOSE)
_MOST_DISPLAY_LINES = 100
# A table's header, the rule below it, and its rows.
_TABLE = re.compile(r"(?m)^.*\|.*\n[ \t|:]*+-[ \t|:-]*+$(?:\n.+)*")
_SAFE_LINK = re.compile(r"(?i)(https?|mailto):|[^:/?#]*([/?#]|$)")


class Markup:
    """Renders the texts of one lesson, which share their macros.

    A formula that KaTeX refuses is shown as it was typed, and `refusals` gains the reason.
    """

    def __init__(self) -> None:
        self.refusals: list[str] = []
        self._has_maths = False

    def prose(self, text: str) -> str:
        markdown = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
        markdown.validateLink = lambda url: bool(_SAFE_LINK.match(url))  # type: ignore[method-assign]
        markdown.inline.ruler.before("escape", "maths", self._maths)
        markdown.block.ruler.before("table", "maths", _keep_display_whole, {"alt": ["paragraph"]})
        return markdown.disable("image").render(_TABLE.sub(_with_bars_escaped, text))

    def line(self, text: str) -> str:
        """Render a title or a choice, in which only maths is markup."""
        markdown = MarkdownIt("zero")
        markdown.inline.ruler.push("maths", self._maths)
        return markdown.renderInline(text)

    def _maths(self, state: StateInline, silent: bool) -> bool:
        if not (match := _MATHS.match(state.src, state.pos, state.posMax)):
            return False
        if not silent:
            kind = str(match.lastgroup)
            html = self._typeset(match[kind], display=kind not in ("dollar", "parentheses"))
            state.push("html_inline", "", 0).content = html
        state.pos = match.end()
        return True

    def _typeset(self, latex: str, display: bool) -> str:
        result = _katex()(latex, display, not self._has_maths, run_gc=False)
        self._has_maths = True
        if "html" in result:
            return result["html"]
        opening = textwrap.shorten(latex, 60, placeholder="…")
        self.refusals.append(f"the maths “{opening}” cannot be typeset: {result['refusal']}.")
        return f'<code class="refused">{escape(latex)}</code>'


def _with_bars_escaped(table: re.Match[str]) -> str:
    """A bar in a formula, as in $|e|$, must not end a table's cell."""
    rows = table[0].split("\n")
    return "\n".join(_MATHS.sub(lambda maths: maths[0].replace("|", "\\|"), row) for row in rows)


def _keep_display_whole(state: StateBlock, first: int, limit: int, silent: bool) -> bool:
    """A block rule that keeps display maths whole, so that a leading + or - starts no list."""
    if not state.src.startswith(
        ("$$", "\\[", "\\begin"), state.bMarks[first] + state.tShift[first]
    ):
        return False
    rest = state.getLines(first, min(limit, first + _MOST_DISPLAY_LINES), state.blkIndent, False)
    if not (match := _DISPLAY_MATHS.match(rest.lstrip())) or "\n" not in match[0]:
        return False
    if not silent:
        state.line = first + match[0].count("\n") + 1
        state.push("paragraph_open", "p", 1)
        inline = state.push("inline", "", 0)
        inline.content, inline.children = state.getLines(first, state.line, 0, False).strip(), []
        state.push("paragraph_close", "p", -1)
    return True


@cache
def _katex() -> Callable[..., dict[str, str]]:
    # Imported late, as it starts a thread, which a server that forks would lose.
    import quickjs

    return quickjs.Function(
        "typeset", static_file("katex/katex.min.js") + static_file("typeset.js")
    )
