"""The methodology's settings, by subject.

A setting's default is what a methodology approved before it existed goes on doing, and `styles`
names the house styles that differ.
"""
