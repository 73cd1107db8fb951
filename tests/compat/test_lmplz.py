import harness
import oracles
import pytest


def same(ours, theirs):
    ours, theirs = oracles.parse_arpa(ours), oracles.parse_arpa(theirs)
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[gram][i] - theirs[gram][i]) for gram in ours for i in (0, 1)) < 1e-4


@pytest.mark.parametrize(
    "flags",
    [
        "-o 1",
        "-o3 --prune 1 2",
        "--order=4 --prune 0 0 1",
        "-o 3 --interpolate_unigrams 0",
        "-o 3 --interpolate_unigrams 0 --prune 1",
        "-o 3 --limit_vocab_file {words}",
        "-o 3 --limit_vocab_file {words} --prune 0 1 --interpolate_unigrams",
    ],
)
def test_flags_mean_what_they_mean_to_lmplz(cli, kenlm_programs, carol, flags):
    flags = f"{flags.format(words=carol[1])} -S 100M -T {cli.folder}"
    theirs = harness.run(f"{kenlm_programs}/lmplz {flags} < {carol[0]}").output
    same(cli("lmplz", *flags.split(), stdin=carol[0].read_bytes()), theirs)


@pytest.mark.parametrize("fallback", ["", "0.3", "0.3 0.9 2"])
def test_symbols_fallbacks_and_files(cli, kenlm_programs, fallback):
    text = cli.folder / "text"
    text.write_text("<s> red <unk> fox </s>\n\nred\0hen\tred\n")
    flags = f"-o 3 -S 100M --skip_symbols --text {text} --discount_fallback {fallback}"
    assert cli.run("lmplz", *flags.split(), "--arpa", "model") == (0, "", "")
    same((cli.folder / "model").read_text(), harness.run(f"{kenlm_programs}/lmplz {flags}").output)


def test_other_flags_are_named(cli):
    assert "--renumber, --vocab_pad is not supported" in cli.error(
        "lmplz", "-o", 3, "--renumber", "--vocab_pad", 9
    )
    assert "-o/--order" in cli.error("lmplz")
    assert "--limit_vocab_file" in cli("lmplz", "--help")
