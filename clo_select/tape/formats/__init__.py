"""Bytes to cells: archives, encodings, CSV, workbooks and Parquet. `tape.reader` picks among them.

`settings_file` and `labelled_table` read a deal file, and the tables of numbers that it names, by the same
means.
"""
