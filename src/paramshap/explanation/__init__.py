"""Which parameters does the result depend on? Their game, its result, and what people ask next."""
