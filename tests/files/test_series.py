import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epidsl import InputError, load
from epidsl.files.tables.conventions import Ambiguous, Conventions
from epidsl.files.tables.dates import read_date
from epidsl.files.tables.series import read_series

DATA = Path(__file__).parents[3] / "shared" / "data"
DAYS = [datetime.date(2020, 3, day) for day in (11, 12, 15)]
VALUES = [987, 1234.5, 1200300]


@pytest.fixture
def read(tmp_path):
    def series(text, column="cases", encoding="utf-8", **conventions):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_series(tmp_path / "t.csv", [column], Conventions(**conventions))

    return series


def assert_is_the_clean_table(series):
    (values,) = series.values.values()
    assert (series.origin, series.times.tolist(), values.tolist()) == (DAYS[0], [0, 1, 4], VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "date,cases\n2020-03-11,987\n2020-03-12,1234.5\n2020-03-15,1200300\n",
        "sep=;\r\nTanggal;CASES\r\n11.03.2020;987\r\n12.03.2020;1.234,5\r\n15.03.2020;1.200.300\r\n",
        'Cases\nby day, 2020\n\n,Date, Cases \n,3/15/20,"1,200,300"\n,,\n,3/12/20,"1,234.5"\n,3/11/20,987\n',
        "when\tcases\n\t(people)\n11 Maret 2020\t987\nMar 12th 2020\t1 234,5\n15-Mar-20\t1\u00a0200\u00a0300",
        "n,cases,day\n1,987,2020-03-11T18:00\n2,1234.5,2020-03-12 17:00Z\n3,1.2003e6,2020-03-15\nTotal,9,",
        "date  cases\n20200311  987\n20200312  1234.5\n20200315  1'200'300\n# checked 2021\n",
        "date|cases\n43901|987\n43902|1234.5\n43905|1200300\nSource: the ministry|\n",
    ],
)
def test_each_form_gives_the_clean_result(text, read):
    assert_is_the_clean_table(read(text))


@pytest.mark.parametrize(
    ("column", "encoding"),
    [("décès", "cp1252"), ("décès", "utf-16"), ("décès", "cp850"), ("случаи", "cp1251")],
)
def test_encodings(column, encoding, read):
    text = f"date;{column}\n2020-03-11;987\n2020-03-12;1234,5\n2020-03-15;1200300"
    assert_is_the_clean_table(read(text, column, encoding))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file", 2020])
    sheet = book.create_sheet("Counts")
    for row in (["Daily counts"], [], ["Date", "Cases"], *zip(DAYS, VALUES, strict=True)):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_is_the_clean_table(read_series(tmp_path / "t.xlsx", ["cases"]))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(Ambiguous, match="--sheet Counts"):
        read_series(tmp_path / "t.xlsx", ["cases"])
    assert_is_the_clean_table(read_series(tmp_path / "t.xlsx", ["cases"], Conventions(sheet="counts")))


def test_numbered_rows_and_blanks(read):
    series = read("Week,cases\n2,NA\n0.5,3\n1,\n")
    assert (series.origin, series.times.tolist(), series.lines) == (None, [0.5, 1, 2], (3, 4, 2))
    np.testing.assert_array_equal(series.values["cases"], [3, np.nan, np.nan])


def test_several_rows_a_day_keep_their_hours(read):
    assert read("date,cases\n2020-03-11 6:00 AM,1\n2020-03-11 6:00 PM,2").times.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("text", "option", "choice", "times", "values"),
    [
        ("date,cases\n01/02/2020,1\n01/03/2020,2", "dates", "day-first", [0, 29], [1, 2]),
        ("date,cases\n01/02/2020,1\n01/03/2020,2", "dates", "month-first", [0, 1], [1, 2]),
        ("date,cases\n20-03-01,1\n20-03-02,2", "dates", "year-first", [0, 1], [1, 2]),
        ("t;cases\n0;1.234\n1;2.345", "decimal", "comma", [0, 1], [1234, 2345]),
        ("t,cases\n0,987\n1,1.234", "decimal", "comma", [0, 1], [987, 1234]),
        ("t\tcases\n0\t1,234\n1\t2,345", "decimal", "point", [0, 1], [1234, 2345]),
        ("year,week,cases\n2020,52,1\n2021,53,2", "time", "week", [52, 53], [1, 2]),
        ("S,cases\n9,1\n8,2", "time", "S", [8, 9], [2, 1]),
    ],
)
def test_doubt_names_the_option_that_settles_it(text, option, choice, times, values, read):
    with pytest.raises(Ambiguous, match=f"--{option} {choice}"):
        read(text)
    series = read(text, **{option: choice})
    assert (series.times.tolist(), series.values["cases"].tolist()) == (times, values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,cases\n0,1\n1,1,234", "line 3 has 3 cells"),
        ("t,cases\n0,1\n1,<5", "line 3, column cases: '<5' is not a number"),
        ("t;cases\n0;1,5\n1;2.5", "line 3.*decimal comma"),
        ("t,cases\n#REF!,1\n1,2", "line 2, column t"),
        ("t,cases\n0,1\n0,2", "also on line 2"),
        ("t,cases\n0,1\n1,2\n,3", "line 4.*no time"),
        ('t,cases,note\n0,1,"a\n1,2,b\n2,3,c', "line 2: a quotation mark"),
        ("date,cases\n2020-02-28,1\n2020-02-30,2", "line 3.*not a date"),
        ("date,cases\n13/02/2020,1\n02/14/2020,2", "as the others are"),
        ("date,cases\n28-Feb,1\n1-Mar,2", "with its year"),
        ("week,cases\n202052,1\n202101,2", "2020-W05"),
        ("t,case\n0,1", "did you mean case?"),
        ("t,cases,cases\n0,1,2", "2 columns"),
        ("0,1\n1,2", "no header"),
        ("t,cases\n", "no rows"),
        ("\n", "empty"),
    ],
)
def test_faults_name_the_place_and_the_cause(text, words, read):
    with pytest.raises(InputError, match=words):
        read(text)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%A, %B %d, %Y", "%d-%b-%y", "%G-W%V-%u"]
    ),
)
def test_a_date_is_read_rightly_or_not_at_all(day, form):
    try:
        assert read_date(day.strftime(form)) == day
    except Ambiguous:
        order = "month-first" if form.startswith("%m") else "day-first"
        assert read_date(day.strftime(form), Conventions(dates=order)) == day


@pytest.mark.skipif(
    not DATA.is_dir(), reason="the outbreak data in ../shared/data is not part of the project"
)
@pytest.mark.parametrize(
    ("name", "column", "origin", "last_time", "last_value"),
    [
        ("covid19_italy_national", "nuovi_positivi", "2020-02-24", 1780, 390),
        ("ebola_kikwit_1995", "death", "1995-01-06", 191, 1),
        ("eyam_plague_1666", "S", "None", 4, 83),
        ("influenza_england_1978_school", "in_bed", "1978-01-22", 13, 4),
        ("zika_girardot_2015", "cases", "2015-10-19", 95, 1),
    ],
)
def test_real_outbreaks(name, column, origin, last_time, last_value):
    series = read_series(DATA / f"{name}.csv", [column])
    assert (str(series.origin), series.times[-1], series.values[column][-1]) == (
        origin,
        last_time,
        last_value,
    )


def test_full_width_digits_are_numbers_and_dates(read):
    text = "date,cases\n２０２０／０３／１１,９８７\n2020/03/12,１２３４．５\n2020/03/15,1200300\n"
    assert_is_the_clean_table(read(text))


@pytest.mark.parametrize(("times", "line"), [((51, 52, 1, 2), 4), ((2, 1, 12, 11, 10), 3)])
def test_times_that_start_again_are_not_sorted_into_another_outbreak(read, times, line):
    with pytest.raises(InputError, match=f"line {line}, column time: the time starts again"):
        read("time,cases\n" + "".join(f"{time},7\n" for time in times))


def test_under_a_heading_that_says_so_a_year_and_a_number_are_a_week(read):
    series = read("year_week,cases\n2020-02,1\n2020-03,2\n2020/5,4\n")
    assert (series.origin, series.times.tolist()) == (datetime.date(2020, 1, 6), [0, 7, 21])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("day,cases\n1,5\n2,6\n\nday,deaths\n3,1\n", "line 5 starts another table"),
        ("day,cases,deaths\n1,5,0\nday,deaths,cases\n3,0,7\n", "line 3 starts another table"),
        ("date,cases\n28.02,1\n29.02,4\n01.03,5\n", "without its year"),
        ("week,cases\n2020.51,1\n2020.52,2\n2021.01,3\n", "2020-W05"),
        ("date,region,cases\n2020-03-01,a,1\n2020-03-01,b,2\n", "also on line 2"),
    ],
)
def test_a_table_that_would_give_other_numbers_than_it_means_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("unit", "text", "times"),
    [
        ('"weeks"', "date,b\n2020-03-01,1\n2020-03-15,2\n", (0, 2)),
        ('"days"', "week,b\n1,1\n3,2\n", (7, 21)),
        ("", "date,b\n2020-03-01,1\n2020-03-15,2\n", (0, 14)),
        ('"weeks"', "t,b\n1,1\n3,2\n", (1, 3)),
    ],
)
def test_an_interpolated_table_is_in_the_models_unit_of_time(tmp_path, unit, text, times):
    (tmp_path / "b.csv").write_text(text)
    spec = f'time 0 to 9 {unit}\ncompartments X = 1\nflows X -> @ interpolate("b.csv", "b")\n'
    (tmp_path / "m.epi").write_text(spec)
    assert load(tmp_path / "m.epi").tables[0].times == pytest.approx(times)
