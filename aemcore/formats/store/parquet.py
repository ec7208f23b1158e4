"""Typed tables as Parquet and small records as JSON: the formats of the store."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pydantic import ConfigDict, TypeAdapter

from aemcore.system import System
from aemcore.tables import Located, Models, ModelSet, Table

AnyTable = TypeVar("AnyTable", bound=Table)
Record = TypeVar("Record")
DTYPES = {pa.float64(): "float64", pa.float32(): "float32"}  # where Arrow has another name


def write_table(table: Table, path: Path) -> None:
    """Write a table, each flight line as one row group, so that a line can be read alone."""
    groups = [rows for _, rows in table.lines()] if isinstance(table, Located) else []
    schema = _to_arrow(table.take(slice(0))).schema
    with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=["line"]) as writer:
        for rows in groups or [slice(None)]:
            writer.write_table(_to_arrow(table.take(rows)), row_group_size=2**26)


def read_table(
    kind: type[AnyTable], path: Path, lines: Callable[[int], bool] | None = None
) -> AnyTable:
    """Read what ``write_table`` wrote: all of it, or the lines whose number passes ``lines``."""
    with pq.ParquetFile(path) as file:
        groups = list(range(file.num_row_groups))
        if lines is not None:
            groups = [group for group, line in enumerate(_line_numbers(file)) if lines(line)]
        # A column at a time keeps the peak memory low.
        columns = {
            name: _from_arrow(file.read_row_groups(groups, [name], use_threads=False)[name])
            for name in file.schema_arrow.names
        }
    return kind(**columns)


def read_columns(path: Path, *names: str) -> list[NDArray[Any]]:
    """Some columns of a stored table, each of which has one value a row."""
    with pq.ParquetFile(path) as file:
        return [_from_arrow(column) for column in file.read(list(names)).columns]


def line_numbers(path: Path) -> list[int]:
    """The flight lines in a stored table, without reading it."""
    with pq.ParquetFile(path) as file:
        return _line_numbers(file)


def write_record(record: Any, path: Path) -> None:
    """Write a dataclass of plain values, such as a System."""
    path.write_bytes(_adapter(type(record)).dump_json([record]) + b"\n")


def read_record(kind: type[Record], path: Path) -> Record:
    """Read what ``write_record`` wrote."""
    return _adapter(kind).validate_json(path.read_bytes())[0]


def write_model_set(model_set: ModelSet, folder: Path) -> None:
    write_table(model_set.models, folder / "models.parquet")
    about = (model_set.kind, model_set.thickness.tolist(), model_set.total_residual)
    document = _adapter(_ModelSetHeader).dump_json([(*about, model_set.system)])
    (folder / "model_set.json").write_bytes(document + b"\n")


def read_model_set(folder: Path) -> ModelSet:
    document = (folder / "model_set.json").read_bytes()
    kind, thickness, total_residual, system = _adapter(_ModelSetHeader).validate_json(document)[0]
    return ModelSet(
        kind=kind,
        thickness=np.array(thickness),
        models=read_table(Models, folder / "models.parquet"),
        total_residual=total_residual,
        system=system,
    )


_ModelSetHeader = tuple[str, list[float], float, System | None]


def _adapter(kind: Any) -> TypeAdapter[Any]:
    # Only an adapter of a container takes a config, which NaN and infinity need to survive.
    return TypeAdapter(list[kind], config=ConfigDict(ser_json_inf_nan="constants"))


def _line_numbers(file: pq.ParquetFile) -> list[int]:
    groups = (file.metadata.row_group(group) for group in range(file.num_row_groups))
    return [group.column(0).statistics.min for group in groups if group.num_rows]


# Arrow's own conversions import pandas, which would cost every job half a second.


def _to_arrow(table: Table) -> pa.Table:
    columns = {}
    for name, values in table.columns().items():
        content = values.ravel()
        content = np.packbits(content, bitorder="little") if values.dtype == bool else content
        buffers = [None, pa.py_buffer(np.ascontiguousarray(content))]
        flat = pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, buffers)
        is_flat = values.ndim == 1
        columns[name] = (
            flat if is_flat else pa.FixedSizeListArray.from_arrays(flat, values.shape[1])
        )
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _from_arrow(column: pa.ChunkedArray) -> NDArray[Any]:
    array = column.combine_chunks()
    if pa.types.is_fixed_size_list(array.type):
        return _from_arrow(pa.chunked_array([array.flatten()])).reshape(-1, array.type.list_size)
    content, rows = array.buffers()[1] or b"", slice(array.offset, array.offset + len(array))
    if pa.types.is_boolean(array.type):
        return np.unpackbits(np.frombuffer(content, np.uint8), bitorder="little")[rows].view(bool)
    return np.frombuffer(content, DTYPES.get(array.type, str(array.type)), rows.stop)[rows].copy()
