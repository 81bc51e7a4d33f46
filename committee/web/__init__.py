"""Every view, form and route, by subject."""
