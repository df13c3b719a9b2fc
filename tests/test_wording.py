import pytest

from dayahead.wording import shortened


@pytest.mark.parametrize(("names", "text"), [("", ""), ("A", "A"), ("AB", "A, B"), ("ABCDE", "A, B and 3 more")])
def test_a_long_list_is_cut_and_the_rest_counted(names, text):
    assert shortened(list(names), most=2) == text
