"""
Your own files
==============

How do you get from a folder of ``-epo.fif`` files to a table, a saved result and a
report?

This script is a template for the test of :doc:`01_first_steps`. Run it as ``python
10_your_own_files.py FOLDER COLUMN``, where ``COLUMN`` names the predictor in the
metadata. Without arguments, it writes simulated files to read. If your predictors are
in separate tables, see :doc:`12_lab_folder`.
"""

# %%
# The files
# ---------
# You need one file for each subject, with a montage, from which the test learns which
# channels are neighbours.

import sys
import tempfile
from pathlib import Path

import mne

import mne_infostats as mis

mne.set_log_level("warning")
if len(sys.argv) == 3:
    folder, column, output = Path(sys.argv[1]), sys.argv[2], Path.cwd()
else:
    scratch = tempfile.TemporaryDirectory()
    folder, column, output = Path(scratch.name), "reward", Path(scratch.name)
    for number, epochs in enumerate(mis.simulation.simulate_eeg(rng=0).epochs):
        epochs.save(folder / f"sub-{number:02d}-epo.fif")

# %%
# The test
# --------
# Pass paths in place of loaded epochs, so that files are read one at a time. Channels
# are aligned by name, and bad ones are left out. Real metadata have gaps, as when a
# subject did not respond. ``nan_policy="omit"`` drops those trials and tells you how
# many; the default is an error, so that none is lost unnoticed.

files = sorted(folder.glob("*-epo.fif"))
result = mis.info_permutation_cluster_test(files, column, nan_policy="omit", rng=0)
result.plot(show=False)
result

# %%
# How to read the result
# ----------------------
# The test measured mutual information, in bits, in each subject, and tested it across
# subjects (random effects, RFX). Each row is a cluster of neighbouring channels and
# times. Its p is already corrected for all of them, so a row with p ≤ 0.05 shows that
# the signal carries information about the predictor. Its times and channels describe
# the cluster, and are no estimate of the effect's limits.
#
# What to keep
# ------------
# The table is for your paper, and the report, with figures and methods, is for your
# co-authors. The saved result lets you draw and tabulate again without running the
# test.

result.to_data_frame().to_csv(output / "clusters.csv")
result.save(output / "information-stat.h5", overwrite=True)
report = mne.Report(title="Information")
result.add_to_report(report, f"Information about {column}")
report.save(output / "report.html", overwrite=True, open_browser=False)
print(mis.read_result(output / "information-stat.h5"))
