"""Writing code. It needs sympy, and runs only when the cache has no answer."""
