"""The views, forms, tables and routes of market data."""
