"""Each file in the folder `cases/files`, beside the data folder, gives what its expected.json says.

In an expected text, ¶ is a paragraph break and | is a document break. The prefix `re:` marks a
regular expression, `error:` a part of a message, and `id=` or `labels=` the first document's.
"""

import json
import re

import pytest

import tallygram as tg


def result_of(path, want, options):
    try:
        documents = list(tg.Documents(path, **options))
    except tg.TallygramError as error:
        return f"error:{error}"
    if want.startswith("id="):
        return "id=" + documents[0].id.rpartition("/")[2]
    if want.startswith("labels="):
        return f"labels={documents[0].labels}"
    return "|".join(
        "¶".join(" ".join(paragraph.split()) for paragraph in each.text.strip().split("\n\n"))
        for each in documents
    )


def is_right(result, want):
    if result.startswith("error:"):
        return want.startswith("error:") and want.removeprefix("error:") in result
    return re.fullmatch(want[3:], result) if want.startswith("re:") else result == want


@pytest.mark.filterwarnings("ignore::tallygram.errors.TallygramWarning")
def test_every_sample_file_gives_its_text(sample_files, peer):
    peer("pyarrow")
    cases = json.loads((sample_files / "expected.json").read_text("utf-8"))
    assert cases
    wrong = {}
    for name, case in cases.items():
        result = result_of(sample_files / name, case["want"], case.get("options", {}))
        if not is_right(result, case["want"]):
            wrong[name] = {"want": case["want"], "got": result}
    assert wrong == {}
