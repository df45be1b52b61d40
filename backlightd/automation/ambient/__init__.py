"""The level follows the light around the panel."""
