import pytest

from rig.files.decoding import as_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["°C", "T (Zürich ÄÖÜ),h\n1,2\n", "a;b\n" + "€1;2€\n" * 200])
def test_text_that_is_no_prose_comes_back_as_it_was_written(text, encoding):
    assert as_text(text.encode(encoding), "file") == text


def test_utf_8_is_not_taken_for_another_encoding():
    text = '# coding: cp1252\nname = "悲浇笆呼"\n' + "key = 1\n" * 50
    assert as_text(text.encode(), "file") == text


def test_a_title_in_another_code_page_costs_no_table():
    assert as_text("温度、時間\r\n1,2".encode("shift_jis"), "file").endswith("\n1,2")
