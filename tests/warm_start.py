"""What each of the `quick_children` would do first. The process that they are copies of does it once, on import."""

import gc
from functools import cache
from importlib import import_module, metadata

from companion.estimation.plugins.registry import Registry

for name in ("runs", "comparing", "looking_back", "warning_trials", "plugin_list"):
    import_module(f"companion.live.estimation.{name}")
for name in ("pytest", "companion.files.reading", "tests.support"):
    import_module(name)

metadata.entry_points = cache(metadata.entry_points)
registry = Registry.discover()
for plugin in (*registry.estimators().values(), *registry.forecasters().values()):
    plugin()  # It reads its coefficients.
gc.freeze()
