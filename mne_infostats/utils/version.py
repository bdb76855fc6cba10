"""The version. It lies here so that no module needs to import the whole package."""

__version__ = "0.2.0"
