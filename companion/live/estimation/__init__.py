"""Running plugins in a child process. `runs` and `cache` live in the child, the rest in the app."""
