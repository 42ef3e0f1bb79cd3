import re
import unicodedata

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vrpmd.flows.outputs.documents.names import safe_names


@pytest.mark.slow
@settings(derandomize=True, deadline=None)
@given(st.sets(st.text() | st.text("aA/_.~2 '", max_size=3)))
@example({"../x", "..\\x", "___x", "a/b", "a_b", "A_B", "CON", "nul", "com¹", "Summary", "", ".", "-rf"})
@example({"x" * 40 + "1", "x" * 40 + "2", "é", "e\u0301", "ß", "SS", "Ａ", "A", "𠀀" * 31})
def test_names_are_harmless_and_distinct(ids):
    names = safe_names(ids, length=31, reserved=["summary"])
    assert names.keys() == ids
    folded = {unicodedata.normalize("NFD", name).casefold() for name in names.values()}
    assert len(folded) == len(ids)
    assert not folded & {"summary", "con", "nul", "com¹"}
    for name in names.values():
        assert 0 < len(name.encode("utf-16-le")) <= 62
        assert not re.search(r"""[\x00-\x1f/\\:*?"'<>|\[\].]|^[ -]| $""", name)


def test_an_id_that_is_a_good_name_keeps_it():
    names = safe_names(["a/b", "a_b", "냉장 1호", "van-01"], length=31)
    assert names == {"a_b": "a_b", "a/b": "a_b~2", "냉장 1호": "냉장 1호", "van-01": "van-01"}
