"""The register's views, forms, tables and routes."""
