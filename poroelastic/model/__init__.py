"""From a checked case to an assembled system: mesh, materials, forms, conditions and fields."""
