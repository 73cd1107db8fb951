import pytest

import tallygram as tg


@pytest.mark.parametrize(
    "timing",
    [
        "00:00:02:000 --> 00:00:03:000",
        "00:00:02 --> 00:00:03",
        "0:0:2.5-->0:0:3.5",
        "00: 00: 02,000 -> 00: 00: 03,000",
        "00:00:02,000 --> 00:00:03,000 X1:40 X2:600",
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\n\n"])
def test_times_are_read_as_players_read_them(documents_in, timing, line_end):
    cues = f"1\n{timing}\nIt left in\n1984\n\n2\n{timing}\nat noon.\n".replace("\n", line_end)
    assert documents_in("a.srt", cues)[0].text == "It left in 1984 at noon."


def test_times_that_cannot_be_read_get_a_warning(documents_in):
    with pytest.warns(tg.TallygramWarning, match=r"a\.srt, line 6: these times cannot be read"):
        documents_in("a.srt", "1\n00:01 --> 00:02\na\n\n2\n00:0x --> soon\nb\n")


@pytest.mark.parametrize(
    ("cue", "text"),
    [
        ("a<br>b<BR />c\\Nd\\he\\nf", "a b c d e f"),
        ('{\\an8}{y:i}<font color="red"><s>a</s></font> {b}b{/b}', "a b"),
        ("<sighs> 1 < 2 > 0, R&notes &amp; C:\\New", "<sighs> 1 < 2 > 0, R&notes & C:\\New"),
        ("- go\n- no\n>> why", "go\n\nno\n\nwhy"),
    ],
)
def test_subrip_markup(documents_in, cue, text):
    assert documents_in("a.srt", f"1\n00:00:01,000 --> 00:00:02,000\n{cue}\n")[0].text == text


@pytest.mark.parametrize(
    ("cues", "text"),
    [
        (["<ruby>船<rt>ふね</rt>旅<rt.small>たび</ruby>だ"], "船旅だ"),
        (["<ruby>船<rp>(</rp><rt>ふね</rt><rp>)</rp></ruby>"], "船"),
        (["<v Ann>shall we", "<v.loud Ann>go</v> <v Bob>not", "yet"], "shall we go\n\nnot yet"),
        (["<c.red>a</c> <lang en>b</lang> <other>&lt;i&gt;"], "a b <i>"),
        (["<c>no</c>", "<c>no</c>"], "no no"),
        (["&lrm;- go\n&lrm;- no"], "go\n\nno"),
    ],
)
def test_webvtt_markup(documents_in, cues, text):
    blocks = [f"name\n00:01.000 --> 00:02.000\n{cue}\n\nNOTE unsaid\n\n" for cue in cues]
    assert documents_in("a.vtt", "WEBVTT\n\n" + "".join(blocks))[0].text == text
