"""A result as plots.

Start at `plot_specs`, which says what each plot shows. `drawer` draws them for print.
"""
