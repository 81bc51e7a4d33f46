"""The pages that rank marks against their estimates."""
