from tests.released.interface import present, recorded


def lacking(wanted, found):
    return {
        thing: names - found.get(thing, set())
        for thing, names in wanted.items()
        if thing not in found or not names <= found[thing]
    }


def test_no_released_name_is_gone():
    assert lacking(recorded(), present()) == {}


def test_every_name_is_on_record():
    assert lacking(present(), recorded()) == {}, "`make interface` records them"
