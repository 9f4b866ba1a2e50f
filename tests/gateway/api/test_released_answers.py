from tests.released.answers import answers_of
from tests.released.interface import ANSWERS, lacking, recorded


def test_no_released_field_of_an_answer_is_gone(live):
    assert lacking(recorded(ANSWERS), answers_of(live.url, live.keys["admin"])) == {}
