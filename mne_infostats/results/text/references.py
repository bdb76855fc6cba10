"""The works that a methods paragraph may cite, by the text that cites them."""

REFERENCES = {
    "Benjamini and Hochberg, 1995": "Benjamini Y, Hochberg Y (1995). J R Stat Soc B 57, 289-300.",
    "Celotto et al., 2023": "Celotto M et al. (2023). Adv Neural Inf Process Syst 36.",
    "Combrisson et al., 2022": "Combrisson E et al. (2022). NeuroImage 258, 119347.",
    "Eichler, 2006": "Eichler M (2006). Biol Cybern 94, 469-482.",
    "Freedman and Lane, 1983": "Freedman D, Lane D (1983). J Bus Econ Stat 1, 292-298.",
    "Gramfort et al., 2013": "Gramfort A et al. (2013). Front Neurosci 7, 267.",
    "Haufe et al., 2013": (
        "Haufe S, Nikulin VV, Müller KR, Nolte G (2013). NeuroImage 64, 120-133."
    ),
    "Ince et al., 2017": "Ince RAA et al. (2017). Hum Brain Mapp 38, 1541-1573.",
    "Maris and Oostenveld, 2007": "Maris E, Oostenveld R (2007). J Neurosci Methods 164, 177-190.",
    "Pernet et al., 2015": "Pernet CR et al. (2015). J Neurosci Methods 250, 85-93.",
    "Sassenhagen and Draschkow, 2019": (
        "Sassenhagen J, Draschkow D (2019). Psychophysiology 56, e13335."
    ),
    "Schelter et al., 2005": "Schelter B et al. (2005). J Neurosci Methods 152, 210-219.",
    "Schelter et al., 2009": (
        "Schelter B, Timmer J, Eichler M (2009). J Neurosci Methods 179, 121-130."
    ),
    "Smith and Nichols, 2009": "Smith SM, Nichols TE (2009). NeuroImage 44, 83-98.",
    "Székely et al., 2007": "Székely GJ, Rizzo ML, Bakirov NK (2007). Ann Stat 35, 2769-2794.",
}
