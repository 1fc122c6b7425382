"""Building blocks for a self-contained HTML page. Every plain string is escaped."""

import base64
import html
import re
from collections.abc import Iterable, Sequence

from vpswipt._version import __version__
from vpswipt.report.text_table import TextTable

# How many characters of a table fit the page, and a phone.
_PAGE_WIDTH, _PHONE_WIDTH = 125, 42

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
  max-width: 74rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
h3 { font-size: 1rem; margin: 1.5rem 0 .3rem; }
p, ul { max-width: 48rem; }
footer, figcaption, .small { color: #4a4a4a; font-size: .875rem; }
footer { margin-top: 2.5rem; }
.figures { display: grid; gap: 1.5rem; margin: 1rem 0;
  grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); }
figure { margin: 0; }
summary { cursor: pointer; margin: .6rem 0 .3rem; font-weight: 600; }
.whole { white-space: nowrap; }
.conclusion { font-size: 1.2rem; max-width: 62rem; }
.lead { display: flex; flex-wrap: wrap; gap: 0 2rem; align-items: flex-start; margin: 1rem 0; }
.lead > figure { flex: 0 1 28rem; }
.lead > figure.wide { flex-basis: 56rem; }
.lead > div { flex: 1 1 36rem; max-width: 100%; }
.lead > section { flex: 0 1 28rem; max-width: 100%; }
.assumed dl { display: grid; grid-template-columns: 6.5rem 1fr; gap: .4rem 1rem; margin: .4rem 0;
  font-size: .875rem; }
.assumed dt { font-weight: 600; }
.assumed dd { margin: 0; min-width: 0; }
.ledger tr > :not(:first-child) { text-align: right; white-space: nowrap; }
.ledger td { padding-block: .12rem; overflow-wrap: anywhere; }
.ledger .level { font-weight: 600; background: #f4f7fa; }
.warnings { border-left: 4px solid #c98600; background: #fdf6e7; padding: .5rem .8rem;
  margin-top: 1rem; }
.warnings h2 { font-size: 1rem; margin: 0; border: 0; }
.plain { margin: .3rem 0; padding-left: 1.2rem; }
img { width: 100%; height: auto; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .45rem; border-bottom: 1px solid #e2e2e2; text-align: left;
  vertical-align: top; }
th { border-bottom-color: #777; }
.numbers td { white-space: nowrap; }
.numbers tr > :not(:first-child) { text-align: right; }
.numbers tr > .label { text-align: left; }
.numbers .long { white-space: normal; overflow-wrap: anywhere; min-width: 8rem; }
.fields td + td { overflow-wrap: anywhere; }
.notes { border-left: 4px solid #c98600; background: #fdf6e7; padding: .6rem .8rem .6rem 2rem; }
.apart { border-top: 4px double #777; background: #f4f7fa; margin-top: 3rem;
  padding: 0 .8rem .8rem; }
.cards td { padding: .5rem .6rem; }
.cards td:first-child { width: 32%; }
.verdict { white-space: nowrap; padding: .1rem .4rem; border-radius: .25rem; background: #e8e8e8; }
.verdict.good { background: #d5efdc; }
.verdict.bad { background: #fbdcc8; }
@page { margin: 12mm; }
@media print {
  html { font-size: 10px; }
  body { font-size: 1rem; padding: 0; max-width: none; }
  .lead > figure, .lead > section { flex-basis: 26rem; }
  .lead > figure.wide { flex-basis: 44rem; }
  figure, .assumed, .ledger, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  .scroll { overflow-x: visible; }
}
@media screen and (max-width: 40rem) {
  .assumed dl { display: block; }
  .assumed dd { margin-bottom: .4rem; }
  .conclusion { font-size: 1.05rem; }
  .stacked, .stacked tbody { display: block; }
  .stacked thead { display: none; }
  .stacked tr { display: flex; flex-wrap: wrap; gap: .1rem 1rem; padding: .4rem 0;
    border-bottom: 1px solid #ccc; }
  .numbers.stacked tr > td { border: 0; padding: 0; min-width: 0; text-align: left;
    white-space: normal; overflow-wrap: anywhere; }
  .stacked td:empty { display: none; }
  .stacked td::before { content: attr(data-head); display: block; color: #4a4a4a;
    font-size: .75rem; font-weight: 400; }
  .stacked td:first-child { flex-basis: 100%; font-weight: 600; }
  .stacked td.label:first-child::before { display: none; }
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


def paragraph(text: str, **attributes: str) -> Html:
    """One in which no line breaks at the minus sign of an exponent."""
    parts = enumerate(re.split(r"(\d[\d.]*e-\d+)", text))
    return tag(
        "p", *(tag("span", x, class_="whole") if k % 2 else x for k, x in parts), **attributes
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Html:
    """A table of "numbers" (scrolls on a phone), "fields" (wraps) or "cards" (stacks)."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=kind), class_="scroll")


def text_table(whole: TextTable) -> Html:
    """A table under its title: in parts if the page is too narrow, and stacked on a phone."""
    parts = [tag("h3", whole.title)]
    for part in whole.cut_to(_PAGE_WIDTH):
        widths = part.widths()
        is_stacked = sum(widths) + 2 * len(widths) > _PHONE_WIDTH
        looks = [
            {"class_": kind} if (kind := _kind(is_label, width)) else {}
            for is_label, width in zip(part.labels(), widths, strict=True)
        ]
        columns = list(zip(part.header, looks, strict=True))
        head = tag("tr", *(tag("th", name, scope="col", **look) for name, look in columns))
        if is_stacked:
            looks = [look | {"data-head": name} for name, look in columns]
        rows = (
            tag("tr", *(tag("td", cell, **look) for cell, look in zip(row, looks, strict=True)))
            for row in part.rows
        )
        kind = "numbers stacked" if is_stacked else "numbers"
        grid = tag("table", tag("thead", head), tag("tbody", *rows), class_=kind)
        parts.append(tag("div", grid, class_="scroll"))
    return tag("section", *parts)


def ledger(sums: TextTable, *after: Html) -> Html:
    """A table of steps, which never stacks. A row whose second cell is blank is a subtotal."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in sums.header)))
    rows = (
        tag("tr", *(tag("td", cell) for cell in row), **({} if row[1] else {"class_": "level"}))
        for row in sums.rows
    )
    grid = tag("table", head, tag("tbody", *rows))
    return tag("section", tag("h3", sums.title), grid, *after, class_="ledger")


def definitions(title: str, items: Sequence[tuple[str, str]]) -> Html:
    """Terms, each with its text; nothing, if there are none."""
    pairs = [
        tag(name, text) for item in items for name, text in zip(("dt", "dd"), item, strict=True)
    ]
    return (
        tag("section", tag("h3", title), tag("dl", *pairs), class_="assumed") if items else Html()
    )


def _kind(is_label: bool, width: int) -> str:
    """The classes of a column. A long name may break anywhere, since it may have no space."""
    return " ".join(name for name, has in (("label", is_label), ("long", width > 24)) if has)


def folded(summary: str, *children: str) -> Html:
    """A part that stays closed until it is clicked; nothing, if it would be empty."""
    return tag("details", tag("summary", summary), *children) if any(children) else Html()


def figure(png: bytes, caption: str, wide: bool = False) -> Html:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    image = tag("img", src=source, alt=caption.split(". ")[0])
    return tag("figure", image, tag("figcaption", caption), **({"class_": "wide"} if wide else {}))


def figures(pictures: Iterable[tuple[bytes, str]]) -> Html:
    """PNG files, each with its caption, side by side where there is room."""
    return tag("div", *(figure(*picture) for picture in pictures), class_="figures")


def note_list(notes: Sequence[str], kind: str = "notes") -> Html:
    return tag("ul", *(tag("li", note) for note in notes), class_=kind) if notes else Html()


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
