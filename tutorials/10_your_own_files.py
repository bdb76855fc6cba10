"""
Your own files
==============

From a folder of ``-epo.fif`` files to a table, a saved result and a report. Run it as
``python 10_your_own_files.py FOLDER COLUMN``, where ``COLUMN`` names the predictor in
the metadata. Without arguments, it writes simulated files to read.
"""

# %%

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
# Files are read one at a time. Channels are aligned by name, and bad ones left out.

files = sorted(folder.glob("*-epo.fif"))
result = mis.info_permutation_cluster_test(files, column, nan_policy="omit", rng=0)
result.plot(show=False)
result

# %%
# Keep the table, the result, and a report with the figures and the methods.

result.to_data_frame().to_csv(output / "clusters.csv")
result.save(output / "information-stat.h5", overwrite=True)
report = mne.Report(title="Information")
result.add_to_report(report, f"Information about {column}")
report.save(output / "report.html", overwrite=True, open_browser=False)
print(mis.read_result(output / "information-stat.h5"))
