def measured(what, value):
    """Pass a figure through, and show it under `pytest -s`: docs/validation.md quotes these."""
    print(f"\n{what}: {value:.3g}", end="")
    return value
