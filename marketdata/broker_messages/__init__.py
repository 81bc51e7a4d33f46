"""Reading a broker's message or sheet as it came. Desks call it a run.

`parts` turns its bytes into lines, `tokens` finds what each line names, `phrases` and `grids` say
what each figure is about, `checks` makes quotes of them, and `reader` goes through the whole.
"""
