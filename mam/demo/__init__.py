"""The demonstration: made-up files in the real layouts, taken through the real services.

`world` makes the data up and `files` writes it. `loading.STEPS` lists what is then done with it.
To show a new feature, add a step to `loading` and its label to `marks.STEP_LABELS`.
"""
