from tests.docs.make_commands import PAGE, page


def test_the_page_is_what_the_commands_say_today():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python -m tests.docs.make_commands"
