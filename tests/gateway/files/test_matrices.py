"""Changeovers that are laid out as a grid."""

import pytest

from gateway.examples import example_path
from tests.folders import network_folder
from tests.gateway.files.saving import book_of, errors_of, read, saved, tables_in

ONE_MATRIX = "facility,plant,matrix\nKettle,North,\nMixer,South,colour"
TWO_MATRICES = ONE_MATRIX.replace("North,", "North,size")


@pytest.mark.parametrize(
    "grids",
    [
        {"changeovers": "matrix,from,Cook,Mix\ncolour,Cook,,1.5\ncolour,Mix,2,"},
        {"changeovers": "Changeover hours\n\nFrom \\ To;Cook;Mix\nCook;-;90 min\nMix;2;-"},
        {"changeovers": "Hours\n;Cook;Mix\nCook;;1,5\nMix;2;"},
        {"changeovers": "Hours;;;as of March\n;Cook;Mix\nCook;;1,5\nMix;2;"},
        {"changeovers": ",matrix,family,Cook,Mix\n,colour,Cook,,1.5\n,colour,Mix,2,"},
        {"changeovers": ",To\nFrom,Cook,Mix\nCook,,1.5\nMix,2,"},
        {"changeovers": "\tTo\t\nFrom\tCook\tMix\nCook\t\t1.5\nMix\t2\t"},
        {"changeovers": "Hours\nFrom:,To:\n,Cook,Mix\nCook,,1.5\nMix,2,"},
        {"changeovers": "colour,Cook,Mix\nCook,,1:30\nMix,2,"},
        {"Changeovers - Colour": "from,Cook,Mix\nCook,,1.5\nMix,2,"},
    ],
)
def test_a_grid_goes_from_its_row_to_its_column(tmp_path, grids):
    tables, warnings = read(network_folder(tmp_path, facilities=ONE_MATRIX, **grids))
    rows = [(row.matrix, row.from_, row.to, row.time, row.cost) for row in tables.changeovers]
    assert rows == [("colour", "Cook", "Mix", 1.5, 0), ("colour", "Mix", "Cook", 2, 0)] and not warnings


def test_grids_of_times_and_costs_give_the_example(tmp_path):
    tables = tables_in(example_path("bottling"))
    _, *rows = tables.pop("changeovers")
    families = sorted({family for row in rows for family in row[1:3]})
    for matrix in {row[0] for row in rows}:
        for place, suffix in ((3, ""), (4, " cost")):
            cells = {(row[1], row[2]): row[place] for row in rows if row[0] == matrix}
            grid = [[old, *(cells.get((old, new)) for new in families)] for old in families]
            tables[f"changeovers {matrix}{suffix}"] = [[None, *families], *grid]
    found, clean = read(saved(book_of(tables), tmp_path))[0], read(example_path("bottling"))[0]
    assert sorted(found.changeovers, key=repr) == sorted(clean.changeovers, key=repr)


@pytest.mark.parametrize(
    ("facilities", "grid", "words"),
    [
        (TWO_MATRICES, ",Cook,Mix\nCook,,1", "row 1: a grid of changeovers must name its matrix"),
        (ONE_MATRIX, "minutes,Cook,Mix\nCook,,90", "row 1: 'minutes' stands in the corner"),
        (ONE_MATRIX, "to/from,Cook,Mix\nCook,,1", "row 1: 'to/from' stands in the corner"),
        (ONE_MATRIX, ",From\n,Cook,Mix\nCook,,1", "row 1: a grid of changeovers needs from at its side"),
        (ONE_MATRIX, "To,From\n,Cook,Mix\nCook,,1", "row 1: a grid of changeovers needs from at its side"),
        (ONE_MATRIX, "from,to\nCook,Mix", "matrix"),
        (ONE_MATRIX, "from,Cook,Mix\nCook,,x", "row 2, column time: expected hours"),
        (ONE_MATRIX, "from,Mix,Mix\nCook,1,2", "stands twice"),
        (ONE_MATRIX, "matrix,from,too,time\ncolour,Cook,Mix,1", "found 'too'"),
    ],
)
def test_a_grid_that_leaves_doubt_is_refused(tmp_path, facilities, grid, words):
    [error] = errors_of(network_folder(tmp_path, facilities=facilities, changeovers=grid))
    assert words in error


def test_an_old_copy_is_not_taken_for_a_grid(tmp_path):
    tables, [warning] = read(network_folder(tmp_path, changeovers_old="from,Cook\nMix,1"))
    assert not tables.changeovers and "not a known table" in warning
