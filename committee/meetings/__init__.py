"""Seats, meetings and the calendar of duties."""
