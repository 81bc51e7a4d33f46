"""The demonstration: made-up files in the real layouts, taken through the real services.

`world` makes the data up and `files` writes it. `loading.STEPS` lists
what is then done with it, and a feature shows itself by adding a step there.
"""
