"""Credit events of performing paper: redemptions, fees, repricings, deferrals and exchanges."""
