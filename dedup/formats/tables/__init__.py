"""Rows and columns: CSV, TSV, spreadsheets and Parquet."""
