"""Text for the parameters that the functions of connectivity share."""

CONNECTIVITY_TEXT = {
    "series": """
data : Epochs | ndarray, shape (n_epochs, n_signals, n_times) | list of ndarray
    Epochs (or their path), an array, or label time courses. Signals come before
    times here, as in ``epochs.get_data()``. An ``xarray.DataArray`` is read by the
    names of its axes, and its coordinates give the signals' names and the times.""",
    "series_options": """
sfreq : float | None
    For arrays, the sampling rate in Hz.
names : list of str | list of mne.Label | None
    For arrays, the signals' names.
first_time : float
    For arrays, the time of the first sample, in s.
picks : str | list | slice | None
    Channels, as in MNE; None takes the data channels, or the ``misc`` ones if there
    are none, as with the sources of an ICA. Bad ones are always left out.""",
    "edge_roi": """
roi : dict | DataFrame | path | list of these | str | None
    The region of each channel, as in :func:`~mne_infostats.info_permutation_cluster_test`.
    Nodes, also those of `indices`, are then regions. Each pair of channels in two
    different regions is measured, and a subject's pairs are averaged for each edge, with
    their direction. Channels without a region are left out.""",
    "indices": """
indices : tuple of two lists | None
    Seeds and targets, by name or by position among the signals that are used. None
    takes all pairs, in both directions for a directed measure.""",
    "window": """
window, step : float | None
    The length of sliding windows and the step between them, in s. None takes the
    whole epoch; the default step is half a window. Times are the windows' centres.""",
    "delays": """
delays : tuple of float | None
    For ``"te"`` and ``"fit"``, the shortest and longest delay in s; the measure is
    averaged over them. None is one sample to 0.05 s.""",
    "order": """
order : int | "aic" | "bic" | "hq" | "fpe"
    The number of lags, or the criterion that chooses one for all windows: Akaike's, the
    Bayesian, Hannan and Quinn's, or the final prediction error.""",
    "fitting": """
solver : "ols" | "ridge" | "vieira-morf"
    Least squares; ridge, which also takes signals of deficient rank; or the lattice
    of Vieira and Morf, whose models are always stable.
ridge : float
    For ``"ridge"``, the penalty as a share of each lagged signal's variance.
max_order : int | None
    The highest order to try. None is 20, or less if the data are short.
remove_evoked : bool
    Whether to subtract the mean over trials first.""",
    "var_method": """
method : str
    Magnitudes, not squared: partial directed coherence (``"pdc"``) and its generalised
    form (``"gpdc"``); the directed transfer function (``"dtf"``) and its full-frequency
    (``"ffdtf"``) and direct (``"ddtf"``) forms; coherence (``"coh"``) and partial
    coherence (``"pcoh"``). Signed: imaginary coherency (``"imcoh"``), positive if the seed
    leads. Quadratic: renormalised PDC (``"rpdc"``), Geweke's Granger causality (``"ggc"``,
    in nats), the same given all other signals, which shows direct links alone (``"cgc"``),
    and the power spectral density (``"psd"``, one-sided, per Hz).
freqs : array-like of float
    The frequencies in Hz, rising, from 0 to Nyquist.""",
    "estimator": """
estimator : callable
    Any function from ``Epochs`` to a container of mne-connectivity; that of
    :func:`var_estimator` is far faster here. It gets a copy of the picked channels,
    of any type. Per-trial output is averaged, and complex values become magnitudes.""",
    "z_threshold": """
threshold : float | dict | "tfce" | None
    The z beyond which points form clusters; negative for ``tail=-1``. None takes the
    95th percentile of the null's absolute z. A dict or ``"tfce"`` gives threshold-free
    cluster enhancement (TFCE).""",
    "ranges": """
tmin, tmax, fmin, fmax : float | None
    The times (s) and frequencies (Hz) of the estimator's output to test.""",
}
