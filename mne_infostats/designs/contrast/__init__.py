"""The four cluster tests of ``mne.stats``."""
