"""Django's database backends, with what MaM adds to each."""
