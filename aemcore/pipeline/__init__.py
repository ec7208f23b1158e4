"""Joins formats and physics into content-addressed stages that Snakemake runs."""
