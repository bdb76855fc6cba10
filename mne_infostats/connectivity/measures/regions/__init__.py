"""Regions that subjects share, found from sources that they do not share."""
