import pytest

from feeders.tables.durations import parse_hours

SPELLINGS = {
    1.5: "1:30|01:30:00|1:30 h|1h30|1 h 30|1h30m|1 hr 30 min.|1 hour and 30 minutes|90 min|90m"
    "|1.5h|1,5 Std.|5400 s|PT1H30M|0 days 01:30:00",
    0.1: "0:06|6 min|.1 h",
    26.5: "26:30|1 day, 2:30:00|1d 2h 30min|P1DT2H30M",
}


@pytest.mark.parametrize(
    ("text", "hours"), [(text, h) for h, texts in SPELLINGS.items() for text in texts.split("|")]
)
def test_a_duration_is_read_however_it_is_written(text, hours):
    assert parse_hours(text) == hours


@pytest.mark.parametrize(
    "text",
    ["", "2", "h", "2-3 h", "-2h", "2:75", "2:30 PM", "2 weeks", "1h 2h", "1.5h30", "1½ h", "2h?"],
)
def test_what_is_no_sure_duration_is_refused(text):
    with pytest.raises(ValueError, match="such as 2:30"):
        parse_hours(text)
