"""Our own formats: instances, plans, scenarios and presets, and the overrides that apply to them."""
