"""`aemcore init` and `inspect`: what a folder of delivered files holds."""
