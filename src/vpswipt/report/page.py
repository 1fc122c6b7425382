"""Building blocks for a self-contained HTML page. Every plain string is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence

from vpswipt._version import __version__

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
  max-width: 62rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
h3 { font-size: 1rem; margin: 1.5rem 0 .3rem; }
p, ul { max-width: 48rem; }
footer, figcaption, .small { color: #4a4a4a; font-size: .875rem; }
footer { margin-top: 2.5rem; }
.figures { display: grid; gap: 1.5rem; margin: 1rem 0;
  grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); }
figure { margin: 0; }
figure.wide { grid-column: 1 / -1; }
summary { cursor: pointer; margin: .6rem 0 .3rem; }
img { width: 100%; height: auto; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #e2e2e2; text-align: left;
  vertical-align: top; }
th { border-bottom-color: #777; }
.numbers td { white-space: nowrap; }
.numbers tr > :not(:first-child) { text-align: right; }
.fields td + td { overflow-wrap: anywhere; }
.notes { border-left: 4px solid #c98600; background: #fdf6e7; padding: .6rem .8rem .6rem 2rem; }
.apart { border-top: 4px double #777; background: #f4f7fa; margin-top: 3rem;
  padding: 0 .8rem .8rem; }
.cards td { padding: .5rem .6rem; }
.cards td:first-child { width: 32%; }
.verdict { white-space: nowrap; padding: .1rem .4rem; border-radius: .25rem; background: #e8e8e8; }
.verdict.good { background: #d5efdc; }
.verdict.bad { background: #fbdcc8; }
@media (max-width: 40rem) {
  .cards thead { display: none; }
  .cards tr { display: block; padding: .5rem 0; border-bottom: 1px solid #bbb; }
  .cards td { display: block; border: 0; padding: .2rem 0; }
  .cards td:first-child { width: auto; font-weight: 600; }
}
"""


class Html(str):
    """Markup that the functions of this module have built, and that is not escaped again."""


def tag(name: str, *children: str, **attributes: str) -> Html:
    """An element. Write the attribute `class` as `class_`.

    >>> tag("p", "a < b", tag("em", "!"), class_="small")
    '<p class="small">a &lt; b<em>!</em></p>'
    """
    opening = "".join(f' {key.rstrip("_")}="{html.escape(v)}"' for key, v in attributes.items())
    if name == "img":
        return Html(f"<img{opening}>")
    inner = "".join(child if isinstance(child, Html) else html.escape(child) for child in children)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Html:
    """A table of "numbers" (scrolls on a phone), "fields" (wraps) or "cards" (stacks)."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=kind), class_="scroll")


def folded(summary: str, *children: str) -> Html:
    """A part that stays closed until it is clicked."""
    return tag("details", tag("summary", summary), *children)


def figures(pictures: Iterable[tuple[bytes, str]], wide: bool = False) -> Html:
    """PNG files, each with its caption, side by side where there is room, unless `wide`."""
    items = []
    for png, caption in pictures:
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        image = tag("img", src=source, alt=caption.split(". ")[0])
        look = {"class_": "wide"} if wide else {}
        items.append(tag("figure", image, tag("figcaption", caption), **look))
    return tag("div", *items, class_="figures")


def note_list(notes: Sequence[str]) -> Html:
    return tag("ul", *(tag("li", note) for note in notes), class_="notes") if notes else Html()


def document(title: str, *parts: str) -> str:
    """The whole page. Its policy lets it load nothing and run nothing."""
    footer = tag("footer", f"Written by vpswipt {__version__}.")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n"
        f"{tag('title', title)}\n<style>{_STYLE}</style>\n</head>\n"
        f"{tag('body', tag('main', tag('h1', title), *parts), footer)}\n</html>\n"
    )
