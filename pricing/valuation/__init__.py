"""From a day's prices to each fund's net assets and quota."""
