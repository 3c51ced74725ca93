"""Reads tables that already have typed columns: pandas and Polars DataFrames, Arrow tables and Parquet."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clo_select.errors import InputError
from clo_select.tape.cells import as_text, characters
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.header import distinct_headings
from clo_select.tape.table import Tape


def read_frame(source: Any) -> Tape:
    """pandas copies on write, so nothing done to the tape reaches the caller's frame."""
    if type(source).__name__ == "LazyFrame":
        source = source.collect()
    if not isinstance(source, pd.DataFrame):
        if not hasattr(source, "__arrow_c_stream__") or not hasattr(source, "columns"):
            raise InputError(
                f"A tape is a path, or a pandas or Polars DataFrame, not a {type(source).__name__}."
            )
        source = _to_pandas(source.to_arrow() if hasattr(source, "to_arrow") else pa.table(source))
    frame = _with_plain_labels(source, "the DataFrame")
    return Tape(frame, "the DataFrame", _digest(frame), np.arange(len(frame)) + 1, form="DataFrame")


def read_parquet(content: bytes, name: str) -> Tape:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        input_limits.check_shape(name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        input_limits.require_at_most(name, unpacked, input_limits.FILE_BYTES, "bytes unpacked")
        table = file.read()
        table.validate(full=True)
        frame = _with_plain_labels(_to_pandas(table), name)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({str(error)[:80]}). Get a new copy.") from None
    return Tape(frame, name, "", np.arange(len(frame)) + 1, form="Parquet")


def _to_pandas(table: pa.Table) -> pd.DataFrame:
    def exact(kind: pa.DataType) -> pd.ArrowDtype | None:
        """Whole numbers with gaps would become floats, and long ids would lose their last digits."""
        keep = pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_date(kind)
        return pd.ArrowDtype(kind) if keep else None

    kept = [index for index, label in enumerate(table.column_names) if not label.startswith("__index_level_")]
    return table.select(kept).replace_schema_metadata().to_pandas(types_mapper=exact)


def _with_plain_labels(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A named index becomes a column, since it is often the loan id."""
    input_limits.check_shape(name, *frame.shape)
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    labels = [" ".join(map(str, label)) if isinstance(label, tuple) else label for label in frame.columns]
    return frame.set_axis(distinct_headings(labels), axis="columns")


def _digest(frame: pd.DataFrame) -> str:
    """Stands in for a file's checksum: the same cells under the same headings give the same digest."""
    digest = hashlib.sha256()
    for heading, column in frame.items():
        digest.update(f"{heading}\n".encode())
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
            digest.update(column.to_numpy().tobytes())
        else:
            text = as_text(column)
            for piece in (pc.binary_length(text).to_numpy().tobytes(), *characters(text)):
                digest.update(piece)
    return digest.hexdigest()
