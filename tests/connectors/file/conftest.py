import pytest

from fluewatch_connectors.file.index import parquet_table, text_table


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a small file has many blocks."""
    monkeypatch.setattr(text_table, "BLOCK_BYTES", 2048)
    monkeypatch.setattr(text_table, "_SMALL_BLOCK_BYTES", 256)
    monkeypatch.setattr(parquet_table, "BLOCK_ROWS", 64)
