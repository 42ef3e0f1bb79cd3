import pytest

from vrpmd.schemas.clock import parse_clock

SPELLINGS = {
    (9, 0): [
        "9:00",
        "09:00:00",
        "0900",
        "900",
        "9am",
        "9 A.M.",
        "오전 9시",
        "9h",
        "9 Uhr",
        "9:0:0",
        "9:0",
        "9a",
        "0900 hrs",
        "9 o'clock",
        "０９：００",
    ],
    (15, 56): ["3:56pm", "3:56:00 PM", "3.56 pm", "오후 3:56", "15시 56분", "15h56", "15:56:00.000"],
    (0, 30): ["12:30 am", "오전 12:30", "0:30"],
    (12, 30): ["12:30 pm", "오후 12:30", "12시 반", "12:30:0"],
    (12, 0): ["noon", "12 noon", "Midday"],
    (24, 0): ["24:00", "2400"],
}


@pytest.mark.parametrize(("clock", "texts"), SPELLINGS.items())
def test_spellings(clock, texts):
    assert {parse_clock(text) for text in texts} == {clock[0] * 3600 + clock[1] * 60}


@pytest.mark.parametrize("text", ["", "9", "9.30", "24:01", "9:60", "13:00 am", "-1:00", "9:5", "am 9 pm"])
def test_what_is_not_clearly_a_time_is_refused(text):
    with pytest.raises(ValueError, match="not a time"):
        parse_clock(text)
