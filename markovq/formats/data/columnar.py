"""Parquet and Stata files, each of which holds one data frame."""

from __future__ import annotations

import io
from contextlib import suppress

from markovq.chain.chain import Chain
from markovq.formats.data.libraries import through_a_library
from markovq.formats.files.file import File
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.data_frame import frame_grid
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.reader import read_grid
from markovq.size_limits import check_limit


def read_parquet(file: File, options: Options) -> Chain:
    with through_a_library(file, "a Parquet file"):
        import pandas  # noqa: F401 (pyarrow would ask for it only after reading)
        from pyarrow import BufferReader, parquet

        about = parquet.read_metadata(BufferReader(file.data))
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        parts = [group.column(at) for group in groups for at in range(group.num_columns)]
        size = sum(part.total_uncompressed_size for part in parts)
        check_limit("file_bytes", size, f"There are {{}} bytes in {file.path} when it is unpacked")
        cells = sum(part.num_values for part in parts)
        check_limit("edges", cells, f"There are {{}} cells in {file.path}")
        # As a dictionary, a text is held once, however many rows have it.
        texts = [column.path for column in about.schema if column.path == column.name]
        table = parquet.ParquetFile(BufferReader(file.data), read_dictionary=texts).read()
        frame = table.to_pandas(integer_object_nulls=True)
    return read_grid(frame_grid(frame, bool(options.columns), file), options)


def read_stata(file: File, options: Options) -> Chain:
    """A code is read as its label, unless it is a time or the labels cannot tell codes apart."""
    with through_a_library(file, "a Stata file"):
        import pandas as pd

        frame = pd.read_stata(io.BytesIO(file.data), convert_categoricals=False)
        if named := [name for name in frame if "time" not in hints_of(name)]:
            with suppress(ValueError):
                frame[named] = pd.read_stata(io.BytesIO(file.data), columns=named)
    return read_grid(frame_grid(frame, True, file), options)
