"""How two releases, or two sets of models, differ."""
