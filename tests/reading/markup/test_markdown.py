"""Markdown gives the text that GitHub, pandoc and Quarto show."""

import subprocess

import pytest

import tallygram as tg


def read(path, content):
    path.write_text(content, "utf-8")
    (document,) = tg.Documents(path)
    return document


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("Use `[^abc]`.\n\n```\n[^a]: x {#b}\n```", "Use [^abc].¶[^a]: x {#b}"),
        ("a[^n] b^[Inline.]\n\n[^n]: One.\n\n    Two.\n\nc", "a b¶c¶One.¶Two.¶Inline."),
        ('# a {#x .y k="v w"}\n\n## b {-}\n\n### The set {a, b}', "a¶b¶The set {a, b}"),
        ("[a]{.smallcaps} [b](u){target=_blank} `c`{.r} {d}", "a b c {d}"),
        ("::: {.callout-note}\na\n:::\n\n:::: warning\nb\n::::", "a¶b"),
        ("Term\n:   Meaning.", "Term¶Meaning."),
        ("| one\n| two\n|\n| three", "one\ntwo¶three"),
        ("| a | b |\n|---|---|\n| c | d |\n\n: Caption {#tbl-a}", "a¶b¶c¶d¶Caption"),
        ("- [x] a\n- [ ] b\n\n> [!NOTE]\n> c", "a¶b¶c"),
        ("H~2~O, 19^th^, ~~a~~, x^2+y^2, ~5 or ~6", "H2O, 19th, a, x^2+y^2, ~5 or ~6"),
        ("a `<!-- -->`{=html}b\n\n```{=latex}\n\\newpage\n```\n\n```{=html}\n<p>c\n```", "a b¶c"),
        ("a {{< pagebreak >}}{% include x.html %}\n{: .note}", "a"),
        ("```{r}\n#| echo: false\nplot(x)\n```", "plot(x)"),
        ("---\n\nA rule, and: more.\n\n---\nb", "A rule, and: more.¶b"),
        ("a\n\n- - -\n\nb\n---\nc\n\n-- --\n\nd", "a¶b¶c¶d"),
    ],
)
def test_marks_are_left_out(source, text, tmp_path):
    assert read(tmp_path / "a.md", source).text.replace("\n\n", "¶") == text


@pytest.mark.parametrize("name", ["a.qmd", "a.Rmd"])
def test_quarto_shows_a_figures_caption(name, tmp_path):
    assert read(tmp_path / name, "![A *ferry*](f.png){#fig-a}").text == "A ferry"


@pytest.mark.parametrize(
    "front",
    [
        '---\n"title": >\n  A\n  ferry\nauthor:\n- name: Ann\n- Bo\nyear: 1901 #\na: {b: c}\n...',
        '+++\ntitle = "A ferry"\nauthor = ["Ann", "Bo"]\nyear = 1901\n[extra]\nb = 1\n+++',
    ],
)
def test_front_matter_gives_fields(front, tmp_path):
    document = read(tmp_path / "a.md", f"{front}\nText.")
    assert document.text == "Text."
    assert document.fields == {"title": "A ferry", "author": ["Ann", "Bo"], "year": "1901"}


def test_front_matter_need_not_be_valid_yaml(tmp_path):
    document = read(tmp_path / "a.md", "---\ntitle: Ferries: a life\nby: @ann\n---\nText.")
    assert (document.text, document.fields) == ("Text.", {"title": "Ferries: a life", "by": "@ann"})


@pytest.mark.parametrize("tables", ["simple_tables", "multiline_tables", "grid_tables"])
@pytest.mark.parametrize("header", [["one head", "two"], []])
def test_pandocs_tables_give_their_cells(converters, tables, header, tmp_path):
    rows = [["船が出た café", "a cell that is long enough to be wrapped " * 2 + "in"], ["b", "c d"]]
    head = "<thead><tr><th>" + "</th><th>".join(header) + "</th></tr></thead>" if header else ""
    widths = '<col style="width:30%"><col style="width:70%">' * (tables != "simple_tables")
    body = "".join("<tr><td>" + "</td><td>".join(row) + "</td></tr>" for row in rows)
    table = f"<table><caption>Caption</caption>{widths}{head}<tbody>{body}</tbody></table>"
    page = f"<p>Before.</p>{table}<p>End.</p>"
    others = {"simple_tables", "multiline_tables", "grid_tables", "pipe_tables"} - {tables}
    target = "-".join(["markdown", *others])
    source = subprocess.check_output(["pandoc", "-f", "html", "-t", target], input=page.encode())
    assert b"-----" in source
    cells = read(tmp_path / "a.md", source.decode()).text.split("\n\n")
    assert cells == ["Before.", *header, *rows[0], *rows[1], "Caption", "End."]


def test_nesting_past_the_limit_is_refused_and_not_dropped(tmp_path):
    assert read(tmp_path / "a.md", ">" * 90 + " a").text == "a"
    with pytest.raises(tg.InputError, match="Markdown that is nested over 100 deep"):
        read(tmp_path / "a.md", ">" * 200 + " a")
