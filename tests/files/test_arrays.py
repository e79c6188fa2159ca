import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epidsl import InputError
from epidsl.files.tables.arrays import read_array
from epidsl.files.tables.conventions import Conventions
from epidsl.files.tables.labels import Axis

AGE = Axis("age", ("young", "old"))
PATCH = Axis("patch", ("1", "2"))
BANDS = Axis("band", ("age0_4", "age5_9"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("arrays") / "t.csv"

    def array(text, *axes, **conventions):
        path.write_text(text, encoding="utf-8")
        return read_array(path, axes, Conventions(**conventions)).tolist()

    return array


@pytest.mark.parametrize(
    ("text", "axis"),
    [
        ("5,1.5\n3,9", AGE),
        ("5;1,5\n3;9\n", AGE),
        ("5.0e+00 1.5e+00\n3.0e+00 9.0e+00", AGE),
        ("young,old\n5,1.5\n3,9", AGE),
        ("Contacts\n\n,Old,Young\nOld,9,3\nYoung,1.5,5\n\nSource: a survey", AGE),
        ("age,old,young,total\nyoung,1.5,5,6.5\nold,9,3,12\nTotal,10.5,8,18.5", AGE),
        ('"young" "old"\n"young" 5 1.5\n"old" 3 9', AGE),
        ('"","V1","V2"\n"1",5,1.5\n"2",3,9', AGE),
        (",0,1\n0,5,1.5\n1,3,9", AGE),
        ("young,old,who\n3,9,old\n5,1.5,young", AGE),
        ("from,to,n\nold,old,9\nyoung,old,1.5\nold,young,3\nyoung,young,5", AGE),
        (",0-17,18+\n0-17,5,1.5\n18+,3,9", AGE),
        (",5-9,0-4\n5-9,9,3\n0-4,1.5,5", BANDS),
        (",2,1\n2,9,3\n1,1.5,5", PATCH),
        ("0,1\n5,1.5\n3,9", PATCH),
    ],
)
def test_matrices(text, axis, read):
    assert read(text, axis, axis) == [[5, 1.5], [3, 9]]


@pytest.mark.parametrize(
    "text", ["6\n4", "6,4", "size\n6\n4", "old,young\n4,6", "age,size\nold,4\nyoung,6", ",0\n0,6\n1,4"]
)
def test_vectors(text, read):
    assert read(text, AGE) == [6, 4]


def test_options(read):
    assert read("age,size,risk\nold,4,2\nyoung,6,1", AGE, column="Risk") == [1, 2]
    with pytest.raises(InputError, match="--decimal comma"):
        read("1,5\n2,5", AGE)
    assert read("1,5\n2,5", AGE, decimal="comma") == [1.5, 2.5]
    assert read("a,b\n5,1\n3,9", AGE, AGE, labels="ignore") == [[5, 1], [3, 9]]


def test_three_dimensions(read):
    rows = (
        f"{a},{p},{b},{100 * i + 10 * j + k}"
        for k, b in enumerate(AGE.elements)
        for j, p in enumerate(PATCH.elements)
        for i, a in enumerate(AGE.elements)
    )
    assert read("\n".join(rows), AGE, PATCH, AGE) == [[[0, 1], [10, 11]], [[100, 101], [110, 111]]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("5,1,2\n3,9,4", "2 by 3 numbers"),
        ("5,1\n3,9\n2,2", "3 by 2 numbers"),
        ("5,1,7\n3,9,8\n2,2,6", "3 by 3 numbers"),
        ("5,1\n3", "line 2 has 1 numbers"),
        ("5,1\n,9", "line 2, cell 1: the value is missing"),
        ("adults,children\n5,1\n3,9", "'adults' is not an element"),
        ("10-14,5-9\n5,1\n3,9", "order is in doubt"),
        ("old,young\n9,3\n1,5", "name both"),
        ("# old,young\n9,3\n1,5", "name both"),
        ("old,9,3\nyoung,1,5", "name both"),
        ("old,old\n9,3\n1,5", "appears twice"),
    ],
)
def test_faults(text, words, read):
    with pytest.raises(InputError, match=words):
        read(text, AGE, AGE)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.permutations(range(4)), st.permutations(range(3)), st.sampled_from(",;\t"))
def test_labels_in_any_order(read, down, across, delimiter):
    rows, columns = Axis("r", ("a", "b", "c", "d")), Axis("c", ("1", "2", "3"))
    matrix = np.arange(12).reshape(4, 3) + 0.5
    lines = [["", *(columns.elements[j] for j in across)]]
    lines += [[rows.elements[i], *map(str, matrix[i, across])] for i in down]
    assert read("\n".join(map(delimiter.join, lines)), rows, columns) == matrix.tolist()


def test_a_row_of_units_below_the_labels_leaves_them_in_force(read):
    assert read("age,old,young\n,a day,a day\nold,9,3\nyoung,１．５,5", AGE, AGE) == [[5, 1.5], [3, 9]]
