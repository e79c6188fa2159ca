"""Tables as people save them: delimited text in any common encoding and locale, and `.xlsx`.

    from epidsl.files.tables.conventions import Conventions
    from epidsl.files.tables.series import read_series

    series = read_series(path, ["cases", "deaths"], Conventions(dates="day-first"))
    series.times             # increasing; for dated rows, days since `series.origin`
    series.values["cases"]   # NaN where a cell is blank

`dates.read_date` reads one date, such as a `--start`. `arrays.read_array` reads a vector or a matrix.

Every fault is an `InputError` that names the line. Nothing is guessed: where a table can be read in two
ways the error is an `Ambiguous`, which names the field of `Conventions` that settles it as the option
`--dates`, `--decimal`, `--time` or `--sheet`. A command that reads tables offers those four.
"""
