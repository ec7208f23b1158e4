"""Which stages a survey has, and what each depends on. Imports nothing heavy."""
