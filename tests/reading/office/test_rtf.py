"""RTF files are read as Word, WordPad, TextEdit and LibreOffice show them."""

import warnings

import pytest
from hypothesis import given, strategies as st

import tallygram as tg

HEAD = (
    r"{\rtf1\ansi\ansicpg1252\deff0{\fonttbl{\f0\fswiss\fcharset0 Arial;}"
    r"{\f1\fcharset204{\*\panose 0202}Arial;}{\f2\fcharset2 Symbol;}{\f3\fcharset128 MS Mincho;}"
    r"{\f4\fcharset2 Wingdings;}{\f5\fnil Arial CE;}{\f6\fcharset1\cpg1253 Arial;}}"
    "\r\n"
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rtf") / "a.rtf"


def read(path, source):
    path.write_bytes(source.encode("latin-1"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", tg.TallygramWarning)
        return "¶".join(each.text for each in tg.Documents(path, lines=True))


BODIES = {
    "escapes": (r"a\\b \{c\} d\~e f\_g h\-i\emdash j\rquote s", "a\\b {c} d\xa0e f-g hi—j’s"),
    "line ends in the source": ("fer\r\nry\\par\r\nboat\\\nship", "ferry¶boat¶ship"),
    "line breaks": (r"a\line b\u8232?c\page d\sect e", "a\nb\nc\nd¶e"),
    "fonts": (r"{\f1 \'e4\'e0} \'e9 \f1\'e4\plain  \'e9 \f5\'b3 \f6\'e1", "да é д é ł α"),
    "raw bytes": ("caf\xe9 {\\f1 \xe4\xe0}", "café да"),
    "double bytes": ("\\f3 \\'93\r\n\\'fa\\'96\\{\\'83A\\'95\\\\", "日本ア表"),
    "associated fonts": (r"\dbch\af3\loch\f0 \'e9\dbch \'93\'fa\hich \'e9", "é日é"),
    "symbols": (r"5 {\f2 m\u-3999?}m {\f4 J}a{\f4 \'a7}b", "5 μαm ☺a b"),
    "fallbacks": (r"\u233e\u233\'e9{\uc2\u26085\'93\'fa}\u233?{\uc0\u233 x}{\u233}y", "éé日ééxéy"),
    "no fallback": (r"\u1076\u1072?", "да"),
    "surrogates": (r"\u-10179?\u-8694? {\u55357?}{\u56842?}", "😊 😊"),
    "two versions": (r"{\upr{d?}{\*\ud{d\u1072?}}}", "dа"),
    "changes": (r"a {\deleted b\par c }{\revised d}{\mvf e} \deleted f\deleted0 g", "a d g"),
    "hidden text": (r"a{\v b\par}c \v d\v0 e \v f\plain g", "ac e g"),
    "notes": (r"fer{\super\chftn}{\footnote\pard\plain\chftn  One.\par Two.}ry", "ferry¶One.¶Two."),
    "deleted note": (r"a{\deleted{\*\footnote\plain b}}", "a"),
    "comments": (r"{\header h\par}{\footerf f}a{\*\atnid X}\chatn{\*\annotation b}c", "ac"),
    "link": (r'{\field{\*\fldinst{HYPERLINK "x"}}{\fldrslt{HYPERLINK}}} b', "HYPERLINK b"),
    "symbol field": (r'5 {\field{\*\fldinst SYMBOL 109 \\f "Symbol"}{\fldrslt\f2 m}}m', "5 μm"),
    "ruby": (r"a{\field{\*\fldinst EQ \\* jc2 \\o\\ad(\\s\\up 9(kan),b)}{\fldrslt}}c", "abc"),
    "contents": (r"a{\field{\*\fldinst TOC \\o}{\fldrslt One\tab 1\par}}One", "a¶One"),
    "index entries": (r"a{\xe b}{\tc c}{\*\bkmkstart d}e", "ae"),
    "tables": (
        r"\trowd a\cell b\nestcell{\*\nesttableprops\nestrow}{\nonesttables\par}c\cell\row d",
        "a¶b¶c¶d",
    ),
    "text box": (
        r"fer{\shp{\*\shpinst{\sp{\sn x}{\sv 1}}{\shptxt Box\par}}"
        r"{\shprslt{\*\do{\dptxbxtext Box\par}}}}ry{\*\do\dptxbx{\dptxbxtext Old}}",
        "ferry¶Box¶Old",
    ),
    "pictures": (r"a{\pict\bin3 }\{}{\*\shppict{\pict ff}}{\nonshppict{\pict ff}}\bin1 }b", "ab"),
    "object": (r"{\object{\*\objdata 01}{\result a}}", "a"),
    "attachment": ("a{{\\NeXTGraphic x.png \\width9\n}\xac}b", "ab"),
    "unknown words": (r"a{\*\new b{c\}}}{\new d}{\i\*\cs7 e}{\*\cs7 f}", "adef"),
    "lists": (
        r"{\listtext 1.\tab}a\par{\pntext\f2\'b7\tab}b\par\bullet\tab c\par 2.\tx360\tab d\par"
        r" 3.\tab e",
        "a¶b¶c¶d¶3. e",
    ),
    "drop cap": (r"\pard\dropcapli3\dropcapt1 O\par\pard nce\par upon", "Once¶upon"),
    "equation": (r"{\mmath{\*\moMath{\mf{\mfPr{\mtype lin}}{\mr x}}}{\mmathPict y}}", "x"),
    "deep groups": ("{" * 20_000 + "a" + "}" * 20_000, "a"),
}


@pytest.mark.parametrize("name", BODIES)
def test_the_text_is_what_a_word_processor_shows(name, path):
    body, text = BODIES[name]
    assert read(path, HEAD + body + "}") == text


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (r"{\rtf1\mac caf\'8e}", "café"),
        (r"{\rtf1\pc caf\'82}", "café"),
        (r"{\rtf1\ansi\ansicpg936 \'d6\'d0}", "中"),
        (r"{\rtf1\ansi\ansicpg65001{\fonttbl{\f0\fcharset0 A;}}\f0 caf\'c3\'a9}", "café"),
        (r"{\rtf1\ansicpg1251{\fonttbl\f0\fcharset0 A;\f1\fcharset77 B;}\f0\'e9\f1\'8e}", "éé"),
        (r"{\rtf1\ansi\deff1{\fonttbl{\f1\fcharset204 A;}}\'e4\'e0}", "да"),
        ("{\\rtf1\\ansi да \\i caf\\'e9}".encode().decode("latin-1"), "да café"),
        ("\ufeff{\\rtf1 да}".encode("utf-16-le").decode("latin-1"), "да"),
        ("\xef\xbb\xbf\r\n{\\rtf a}\r\n\0\x1a", "a"),
    ],
)
def test_the_header_says_how_bytes_are_decoded(source, text, path):
    assert read(path, source) == text


@given(st.text(st.characters(categories=["L", "N", "P"], exclude_characters="\u2011"), min_size=1))
def test_any_text_survives_being_escaped(path, text):
    units = memoryview(text.encode("utf-16")[2:]).cast("h")
    assert read(path, HEAD + "".join(rf"\u{unit}\'3f" for unit in units) + "}") == text


def test_properties_become_fields(path):
    info = r"{\info{\title Caf\'e9}{\author Ann}{\operator Bo}{\creatim\yr2020\mo3\dy4\hr5\min6}}"
    assert read(path, HEAD + info + "a}") == "a"
    (document,) = tg.Documents(path)
    assert document.fields == {"title": "Café", "author": "Ann", "date": "2020-03-04T05:06"}


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("a", "damaged RTF file .it is cut short"),
        (r"a{\pict\bin99 }}", "damaged RTF file .it is cut short"),
        (r"\ansicpg57002\f9\'e9}", "this is an RTF file in code page 57002"),
    ],
)
def test_what_cannot_be_read_is_an_error(ending, message, path):
    with pytest.raises(tg.InputError, match=message):
        read(path, HEAD + ending)


@pytest.mark.parametrize(
    ("ending", "message"),
    [("{a}", "never closed"), (r"a}b\par}", "left out"), (r"a\f3\'93}", "not valid in their font")],
)
def test_text_that_may_be_lost_gets_a_warning(ending, message, path):
    path.write_text(HEAD + ending)
    with pytest.warns(tg.TallygramWarning, match=message):
        assert next(iter(tg.Documents(path))).text.startswith("a")
