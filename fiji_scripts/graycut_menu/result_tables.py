"""Fills ImageJ's tables, and shares the Results table with Measure. For Jython and CPython."""

_NAN = float("nan")
_IDENTITY = ("image", "channel", "z", "t", "region", "total_ms")
_MEASURING = ("Measure", "Analyze Particles...")


def add_rows(table, rows):
    """Append rows of (column, value) pairs, leaving the other rows as they are."""
    columns = _columns(table)
    for row in rows:
        table.incrementCounter()
        last = table.size() - 1
        # ImageJ fills a cell that is not set with 0, which would pass for a measurement.
        for name in set(columns).difference(name for name, _ in row):
            table.setValue(columns[name], last, _NAN)
        for name, value in row:
            if name not in columns:
                columns[name] = _add_column(table, name)
            table.setValue(columns[name], last, value)
    return table


def add_results(java, rows, in_place_of=()):
    """Append to the Results table so that Measure can go on in it.

    The rows ``in_place_of`` are overwritten instead, if they are all still there.
    """
    table = java("ij.measure.ResultsTable").getResultsTable()
    columns = _columns(table)
    order = sorted(columns, key=columns.get)
    place = len(order)
    for name, _ in rows[0] if rows else ():
        if name not in order:
            order.insert(place, name)
        place = order.index(name) + 1
    # Measure erases a table that does not reserve its own columns, which show only once filled.
    is_reserved = "%s" % table.getColumnHeading(table.LAST_HEADING) == "MaxThr"
    if len(order) > len(columns) or not is_reserved:
        _lay_out(table, order)
    _watch_measure(java)
    indices = _indices(table, in_place_of)
    if len(indices) != len(rows):
        return add_rows(table, rows)
    columns = _columns(table)
    for index, old, new in zip(indices, in_place_of, rows):
        for name in set(dict(old)).intersection(columns):
            table.setValue(columns[name], index, _NAN)
        for name, value in new:
            table.setValue(columns[name], index, value)
    return table


def _indices(table, rows):
    """The table may have been sorted or cut since. A run is known by its image and its time."""
    if not rows or not all(map(table.columnExists, _IDENTITY)):
        return []

    def text(cell):
        return "%.3f" % cell if isinstance(cell, float) else cell

    def key_at(index):
        numbers = (table.getValue(name, index) for name in _IDENTITY)
        return tuple(
            text(number) if number == number else "%s" % table.getStringValue(name, index)
            for name, number in zip(_IDENTITY, numbers)
        )

    time = dict(rows[0])["total_ms"]
    times = table.getColumn("total_ms")
    found = {}
    for index in (index for index, own in enumerate(times) if own == time):
        found.setdefault(key_at(index), []).append(index)
    keys = (tuple(text(dict(row)[name]) for name in _IDENTITY) for row in rows)
    return [found[key].pop(0) for key in keys if found.get(key)]


def refresh(java, panel, table):
    """Unlike ``show``, this leaves the window behind the image that is being worked on."""
    panel.setColumnHeadings(table.getColumnHeadings())
    panel.setResultsTable(table)
    panel.append(java("java.util.ArrayList")(list(map(table.getRowAsString, range(table.size())))))


def _columns(table):
    """Each heading's index. Formatting keeps Jython's unicode, and converts JPype's strings."""
    indices = filter(table.columnExists, range(table.getLastColumn() + 1))
    return {"%s" % table.getColumnHeading(index): index for index in indices}


def _add_column(table, name):
    table.setNaNEmptyCells(True)
    table.addValue(name, _NAN)  # Set Measurements drops a column that setValue has made.
    return table.getColumnIndex(name)


def _lay_out(table, order):
    """Rebuild in place, as macros and plugins hold on to the table."""
    old, columns = table.clone(), _columns(table)
    table.reset()
    table.setDefaultHeadings()
    table.setNaNEmptyCells(True)
    for row in range(old.size()):
        table.incrementCounter()
        if old.getLabel(row) is not None:
            table.setLabel(old.getLabel(row), row)
    for name in order if old.size() else ():
        index = _add_column(table, name)
        for row, value in enumerate(
            old.getColumnAsDoubles(columns[name]) if name in columns else ()
        ):
            text = "NaN" if value == value else "%s" % old.getStringValue(columns[name], row)
            table.setValue(index, row, value if text == "NaN" else text)


def _watch_measure(java):
    """Measure adds columns without headings in the window, and zeros in the cells that it skips.

    So just before it runs, its columns are added and ImageJ's "NaN empty cells" is switched on,
    until another command runs.
    """
    ij, analyzer = java("ij.IJ"), java("ij.plugin.filter.Analyzer")
    if ij.getProperty("graycut.watching") is not None:
        return
    option, state = java("ij.measure.Measurements").NaN_EMPTY_CELLS, {}

    def before(command):
        name, table = "%s" % command, analyzer.getResultsTable()
        is_shared = table.size() and all(map(table.columnExists, ("separability", "pixels")))
        known = state.pop("columns", None)
        if is_shared and known is not None:
            _blank_new_columns(java, table, known)
        if is_shared and name == "Set Measurements...":
            state["columns"] = _columns(table)
        if is_shared and name in _MEASURING:
            if not analyzer.getMeasurements() & option:
                state["borrowed"] = True
                analyzer.setMeasurement(option, True)
            _add_measured_columns(java, table, analyzer.getMeasurements())
        elif state.pop("borrowed", False):
            analyzer.setMeasurement(option, False)
        return command

    java("ij.Executer").addCommandListener(before)
    ij.setProperty("graycut.watching", "Measure")


def _blank_new_columns(java, table, known):
    """Set Measurements adds its columns full of zeros, also in graycut's rows."""
    new = [
        i for name, i in _columns(table).items() if name not in known and i <= table.LAST_HEADING
    ]
    for row in range(table.size()) if new else ():
        if table.getValue("pixels", row) > 0:
            for index in new:
                table.setValue(index, row, _NAN)
    if new and java("ij.IJ").isResultsWindow():
        table.show("Results")


def _add_measured_columns(java, table, measurements):
    sample = java("ij.measure.ResultsTable")()
    sample.update(measurements, java("ij.WindowManager").getCurrentImage(), None)
    headings = table.getColumnHeadings()
    for name in sample.getHeadings():
        if name == "Label":
            table.setLabel(table.getLabel(0) or "", 0)
        elif not table.columnExists(name):
            _add_column(table, name)
    if table.getColumnHeadings() != headings and java("ij.IJ").isResultsWindow():
        table.show("Results")
