from tests.released.interface import lacking, present, recorded


def test_no_released_name_is_gone():
    assert lacking(recorded(), present()) == {}


def test_every_name_is_on_record():
    assert lacking(present(), recorded()) == {}, "`make interface` records them"
