"""Every view, form, table, route and template tag, by subject."""
